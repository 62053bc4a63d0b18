//! The machine, its library and its program as one source in MLC.

use super::library::{Body, Expression, Operation};
use super::program::Instruction;

pub fn source(library: &[Operation], program: &[Vec<Instruction>]) -> String {
    let mut text = format!("{}\n", include_str!("machine.mlc"));
    let mut entries = Vec::new();
    for Operation { name, arity, body } in library {
        if let Body::Routine(body) = body {
            let parameters: Vec<_> = (0..*arity).map(|level| format!("v{level}")).collect();
            let body = expression(library, body, *arity);
            text += &format!("{name} = {}: {body};\n", parameters.join(", "));
        }
        entries.push(format!("(Takes{arity} {name})"));
    }
    text += &format!("Library = {};\n\n", tree(entries));
    let mut blocks = Vec::new();
    for (number, code) in program.iter().enumerate() {
        let cells = code.iter().map(|&it| format!("(Cons {} ", instruction(it)));
        let (cells, ends) = (cells.collect::<String>(), ")".repeat(code.len()));
        text += &format!("Block{number} = {cells}Nil{ends};\n");
        blocks.push(format!("Block{number}"));
    }
    text + &format!(
        "Program = {};\n\nChurch (Run Library Program)\n",
        tree(blocks)
    )
}

/// The tree in which a byte leads to the entry of that number. Its root tests the lowest bit.
fn tree(mut entries: Vec<String>) -> String {
    for half in (0..u8::BITS).rev().map(|bit| 1 << bit) {
        let ones = entries.split_off(half.min(entries.len()));
        for (at, zero) in entries.iter_mut().enumerate() {
            *zero = format!("(Pair {zero} {})", ones.get(at).map_or("Nil", |one| one));
        }
    }
    entries.concat()
}

/// A `Byte` or a `Word` with these hexadecimal digits.
fn number(kind: &str, digits: String) -> String {
    let digits: String = digits.chars().flat_map(|digit| [' ', 'X', digit]).collect();
    format!("({kind}{digits})")
}

fn word(value: u16) -> String {
    number("Word", format!("{value:04x}"))
}

fn instruction(instruction: Instruction) -> String {
    let keyed = |name, key: usize| format!("({name} {})", number("Byte", format!("{key:02x}")));
    match instruction {
        Instruction::Push(value) => format!("(Push {})", word(value)),
        Instruction::Load => "Load".to_owned(),
        Instruction::Store => "Store".to_owned(),
        Instruction::Call(key) => keyed("Call", key),
        Instruction::Goto(key) => keyed("Goto", key),
        Instruction::When(key) => keyed("When", key),
    }
}

/// An atom for `whole`, under `depth` variables.
fn expression(library: &[Operation], whole: &Expression, depth: usize) -> String {
    let under = |part, more: usize| expression(library, part, depth + more);
    let apply = |function: &str, parts: &[Expression]| {
        let arguments: Vec<_> = parts
            .iter()
            .map(|it| expression(library, it, depth))
            .collect();
        format!("({function} {})", arguments.join(" "))
    };
    match whole {
        Expression::Variable(level) => format!("v{level}"),
        Expression::Constant(value) => word(*value),
        Expression::Call(number, arguments) => apply(&library[*number].name, arguments),
        Expression::Let(parts) => {
            apply(&format!("(v{depth}: {})", under(&parts[1], 1)), &parts[..1])
        }
        Expression::IfOdd(parts) => apply("IsOdd", &parts[..]),
        Expression::IfBelow(parts) => apply("IsBelow", &parts[..]),
        Expression::Loop(parts) => {
            let [counter, total] = [depth, depth + 1].map(|level| format!("v{level}"));
            let again = format!("again (Halve {counter}) {}", under(&parts[2], 2));
            let step = format!("again, {counter}, {total}: IsZero {counter} {total} ({again})");
            apply(&format!("Y ({step})"), &parts[..2])
        }
    }
}
