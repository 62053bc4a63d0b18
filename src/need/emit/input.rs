//! The built-in agents of a program that reads input: the lazy list of the input, and the function
//! [`RECOGNISE`], which writes a byte of the input to the output in one step.
//!
//! Output is spelt in [`signal`]s, which are reserved free variables of the normal form; each of the 256
//! bytes has one. An *atom* is the cell of such a variable. An agent's *entries* are the steps that run when
//! it is called, one for each number of arguments. `b` is the builder of the step being written.

use super::cells::{Cells, RECOGNISER, SMALLEST_THUNK, kind_of};
use super::common::{CommonSteps, Entries};
use super::primitives::{fill, retain, return_value};
use crate::contract::abi::signal;
use crate::ir::{Assembler, Builder, Expr, FunctionId, Hint, Image, Safepoint, Word};
use crate::need::sites::{InputParts, Operand, SiteAgent, SiteId};
use crate::need::term::io::RECOGNISE;

/// The number of arguments in `RECOGNISE spell byte rest`. `spell` is the function that writes a byte bit by
/// bit, and `rest` is the output that follows.
const RECOGNISE_ARITY: usize = 3;

/// The words through which the steps find the input's constants. The steps name no other address in the image, as
/// those of a profiling run serve all programs.
#[derive(Clone, Copy)]
enum InputWord {
    Nil,
    /// The array that has, for each value of a byte, its element of the list.
    Elements,
    /// The first of the elements' own cells.
    Cells,
    /// How many bytes those cells take.
    CellBytes,
    /// The descriptor of a list's cell, if that is anonymous.
    Descriptor,
}

impl InputWord {
    fn load(self, b: &mut Builder, words: u64) -> Expr {
        b.load(Expr::Image(words).word(self as usize))
    }
}

/// Adds room for each [`InputWord`] to the image, and returns the offset of the first.
pub fn reserve(image: &mut Image) -> u64 {
    image.append([Word::Plain(0); InputWord::Descriptor as usize + 1])
}

/// Adds the input's constants to the image, and fills in the `words` that were [reserved](reserve).
pub fn place(image: &mut Image, cells: &mut Cells, parts: &InputParts, words: u64) {
    cells.define(RECOGNISE, RECOGNISER, image);
    let whole = |byte| cells.place(Operand::Free(signal::WHOLE as u32 + byte), image);
    let signals: Vec<u64> = (0..256).map(whole).collect();
    // The 256 constant bytes lie side by side, so that one comparison of addresses recognises them. Each is
    // followed by the address of its signal's atom.
    let first = image.end();
    let mut elements = Vec::new();
    for (&element, signal) in parts.elements.iter().zip(signals) {
        elements.push(Word::Pointer(
            cells.reserve(Operand::Constant(element), image),
        ));
        image.append([Word::Pointer(signal)]);
    }
    let cell_bytes = image.end() - first;
    let nil = cells.place(Operand::Constant(parts.nil), image);
    let descriptor = cells.build(SiteAgent::new(parts.cell)).descriptor;
    for (word, value) in [
        (InputWord::Nil, Word::Pointer(nil)),
        (InputWord::Elements, Word::Pointer(image.append(elements))),
        (InputWord::Cells, Word::Pointer(first)),
        (InputWord::CellBytes, Word::Plain(cell_bytes)),
        (
            InputWord::Descriptor,
            descriptor.map_or(Word::Plain(0), Word::Pointer),
        ),
    ] {
        image.set(words + 8 * word as u64, value);
    }
}

/// Writes the steps of the input's thunk and of [`RECOGNISE`], and stores their entries in `kinds`. `list` is the
/// site of a list's cell.
pub fn define(
    assembler: &mut Assembler,
    common: CommonSteps,
    cells: &Cells,
    list: SiteId,
    words: u64,
    kinds: &mut [Entries],
) {
    // Forcing the input gives nil at the end of the file, and otherwise a list cell with the next byte's
    // constant and a new thunk.
    let step = assembler.step("input", 1);
    let shape = cells.shape(SiteAgent::new(list));
    assembler.define(step, |b, params| {
        b.pass_safepoint(Safepoint::default());
        let old = b.load(&params[0]);
        let byte = b.read(|b| {
            common.start_thunk(b, &params[0], &old, SMALLEST_THUNK as u64);
            let nil = InputWord::Nil.load(b, words);
            retain(b, &nil, 1);
            return_value(b, &nil);
        });
        common.start_thunk(b, &params[0], &old, SMALLEST_THUNK as u64);
        let elements = InputWord::Elements.load(b, words);
        let element = b.load(elements.index(byte));
        retain(b, &element, 1);
        let rest = b.allocate(SMALLEST_THUNK as u64);
        b.store(&rest, cells.input_header());
        let cell = b.allocate(shape.size as u64);
        let descriptor = shape
            .descriptor
            .map(|_| InputWord::Descriptor.load(b, words));
        let ports: Vec<Expr> = descriptor.into_iter().chain([element, rest]).collect();
        fill(b, &cell, shape.header, &ports);
        return_value(b, &cell);
    });
    kinds[cells.input as usize] = common.thunk(step);
    let step = recognise(assembler, common, cells.indirection, words, shape.size);
    // The [wrapper](crate::need::term::io) never calls `RECOGNISE` with fewer arguments, so any step does for
    // those entries.
    kinds[RECOGNISER as usize] = common.function(RECOGNISE_ARITY, step, |_| step);
}

/// Writes the rule of [`RECOGNISE`]. A constant byte becomes its signal, any other value is passed to
/// `spell`, and a thunk is forced and then tried again. `indirection` is the kind of an evaluated thunk,
/// below which all kinds are values. `size` is the words of a constant byte's cell.
fn recognise(
    assembler: &mut Assembler,
    common: CommonSteps,
    indirection: u64,
    words: u64,
    size: usize,
) -> FunctionId {
    let (step, retry) = (
        assembler.step("output", 1 + RECOGNISE_ARITY),
        assembler.step("output-retry", 1),
    );
    assembler.define(step, |b, params| {
        let [_, spell, byte, rest] = [0, 1, 2, 3].map(|at| params[at].clone());
        b.pass_safepoint(Safepoint::default());
        let [first, length] =
            [InputWord::Cells, InputWord::CellBytes].map(|word| word.load(b, words));
        let is_constant = (&byte - first).below(length);
        b.when(is_constant, Hint::Even, |b| {
            let signal = b.load(byte.word(size));
            common.release(b, &spell);
            common.release(b, &byte);
            common.enter(b, &signal, std::slice::from_ref(&rest));
        });
        let header = b.load(&byte);
        b.when(kind_of(&header).below(indirection), Hint::Even, |b| {
            common.enter(b, &spell, &params[2..]);
        });
        b.push(&[spell, rest, Expr::Code(retry)]);
        common.enter(b, &byte, &[]);
    });
    assembler.define(retry, |b, params| {
        // From the top of the stack, the frame is this step's address, `rest` and `spell`.
        let [spell, rest] = [2, 1].map(|depth| b.peek(depth));
        b.discard(3);
        // The step ignores its first parameter, which is the function itself.
        b.jump(step, &[0.into(), spell, params[0].clone(), rest]);
    });
    step
}
