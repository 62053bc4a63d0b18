//! The program that the machine runs, and its assembler.

use super::library::Operation;

/// Each block with its label. A number is pushed, `@` loads, `!` stores, `>label` jumps, `?label`
/// jumps if the word that it pops is not 0, and any other word calls an operation.
///
/// The program fills a table with hashed pseudo-random numbers, sorts it by insertion on a computed
/// rank, and digests it. The cells 0 to 3 hold the seed or the digest, two places in the table, and
/// the entry in hand. The table starts at 256.
const BLOCKS: [(&str, &str); 7] = [
    ("start", "1 0 !  256 1 !  >fill"),
    (
        "fill",
        "0 @ 25173 Multiply 15129 Add 0 !
         0 @  0 @ 1 @ 40503 Routine77 Xor  0 @ Routine191 Add  1 @ !
         1 @ 1 Add 1 !  1 @ 512 Less ?fill
         257 1 !  >pick",
    ),
    ("pick", "1 @ @ 3 !  1 @ 2 !  >compare"),
    (
        "compare",
        "3 @  3 @ Routine140 Xor  2 @ 1 Subtract @  2 @ 1 Subtract @ Routine140 Xor  Less
         256 2 @ Less And ?shift
         3 @ 2 @ !
         1 @ 1 Add 1 !  1 @ 512 Less ?pick
         256 1 !  >digest",
    ),
    (
        "shift",
        "2 @ 1 Subtract @ 2 @ !  2 @ 1 Subtract 2 !  >compare",
    ),
    (
        "digest",
        "0 @ 31 Multiply  1 @ @ Add
         1 @ @ Routine191 Xor  1 @ @ 0 @ 1 @ Routine230 Add  0 !
         1 @ 1 Add 1 !  1 @ 512 Less ?digest  >finish",
    ),
    ("finish", "0 @"),
];

#[derive(Clone, Copy)]
pub enum Instruction {
    Push(u16),
    Load,
    Store,
    /// Of the operation with this number.
    Call(usize),
    /// To the block with this number.
    Goto(usize),
    When(usize),
}

pub fn assemble(library: &[Operation]) -> Vec<Vec<Instruction>> {
    let block = |label| BLOCKS.iter().position(|block| block.0 == label);
    let operation = |name| library.iter().position(|operation| operation.name == name);
    let instruction = |word: &'static str| {
        let instruction = match word.split_at(1) {
            ("@", "") => Some(Instruction::Load),
            ("!", "") => Some(Instruction::Store),
            (">", label) => block(label).map(Instruction::Goto),
            ("?", label) => block(label).map(Instruction::When),
            _ => match word.parse() {
                Ok(number) => Some(Instruction::Push(number)),
                Err(_) => operation(word).map(Instruction::Call),
            },
        };
        instruction.expect(word)
    };
    let blocks = BLOCKS.map(|(_, code)| code.split_whitespace().map(instruction).collect());
    blocks.into()
}
