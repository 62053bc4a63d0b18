//! The C back end. `prelude.h` says how the text becomes either tail calls or computed gotos.

mod compiler;
mod function;

pub use compiler::Compiler;

use std::fmt::{self, Write};

use super::data::Data;
use super::symbol::{self, ALIGNMENT, DATA, RUN, STATES};
use crate::contract::abi::{ALL_ENGINES, State};
use crate::ir::{Engine, FunctionId, Module};
use function::Writer;

/// The program, without the runtime, as one file of C.
pub fn source(program: &Module, data: &Data) -> String {
    let mut out = String::from(include_str!("prelude.h"));
    write_program(&mut out, program, data).expect("a string takes any text");
    out
}

fn write_program(out: &mut String, program: &Module, data: &Data) -> fmt::Result {
    let aligned = format!("__attribute__((aligned({ALIGNMENT})))");
    let (slots, bytes) = (ALL_ENGINES * size_of::<State>() / 8, data.bytes.len() + 1);
    writeln!(
        out,
        "\n{aligned} struct slot {STATES}[{slots}] = {{{{0}}}};"
    )?;
    writeln!(out, "extern {aligned} unsigned char {DATA}[{bytes}];")?;
    for (number, engine) in program.engines.iter().enumerate() {
        write_engine(out, number, engine, data.images[number])?;
    }
    writeln!(out, "\nword {RUN}(UNUSED word engine, word state) {{")?;
    for number in 1..program.engines.len() {
        writeln!(
            out,
            "    if (engine == {number}) return engine{number}(state);"
        )?;
    }
    writeln!(out, "    return engine0(state);\n}}")?;
    writeln!(out, "\n/* The program's description and its first nets. */")?;
    write!(out, "{aligned} unsigned char {DATA}[{bytes}] =")?;
    data.bytes
        .chunks(32)
        .for_each(|line| write_string(out, line));
    writeln!(out, ";")
}

/// Writes a string literal on a line of its own.
fn write_string(out: &mut String, bytes: &[u8]) {
    out.push_str("\n    \"");
    for (index, &byte) in bytes.iter().enumerate() {
        if (byte.is_ascii_graphic() || byte == b' ') && !b"\"\\?".contains(&byte) {
            out.push(byte.into());
            continue;
        }
        let digit_follows = bytes.get(index + 1).is_some_and(u8::is_ascii_digit);
        let digits = [byte >> 6, byte >> 3 & 7, byte & 7].map(|digit| char::from(b'0' + digit));
        let skipped = usize::from(byte < 8) + usize::from(byte < 64);
        out.push('\\');
        out.extend(&digits[if digit_follows { 0 } else { skipped }..]);
    }
    out.push('"');
}

/// Any text, made safe for a comment.
fn comment(text: &str) -> String {
    let hidden = |c: char| c.is_control() || matches!(c, '\u{200e}'..='\u{2069}' | '\u{61c}');
    let text = text.replace(hidden, " ").replace("??", "? ? ");
    format!("/* {} */", text.replace("*/", "* /").replace("/*", "/ *"))
}

/// `count` items, each made from its number, with commas between them.
fn list(count: usize, item: impl Fn(usize) -> String) -> String {
    (0..count).map(item).collect::<Vec<_>>().join(", ")
}

fn write_engine(out: &mut String, number: usize, engine: &Engine, image: u64) -> fmt::Result {
    let (registers, arguments) = (engine.registers, engine.step_params());
    let variable = |index: usize| match index.checked_sub(registers) {
        None => format!("r{index}"),
        Some(index) => format!("a{index}"),
    };
    let all = registers + arguments;
    let state = match engine.state_register() {
        Some(register) => variable(register),
        None => format!("((word){STATES} + {})", number * size_of::<State>()),
    };
    let first = |index| match engine.state_register() {
        Some(register) if register == index => "state",
        _ => "ANY",
    };
    let assign = format!("ASSIGN({})", list(arguments, |n| format!("x{n}")));
    let steps = engine.functions.iter().filter(|function| !function.helper);
    let locals = steps.map(|step| step.locals).max().unwrap_or(0);
    let step_variable = |index: usize| match index.checked_sub(arguments) {
        None => format!("p{index}"),
        Some(index) => format!("v{index}"),
    };
    let macros = [
        ("STATE", state),
        ("IMAGE", format!("((word){DATA} + {image})")),
        ("REGISTERS", list(registers, variable)),
        ("ARGUMENTS", list(arguments, |n| variable(registers + n))),
        (
            "PARAMETERS",
            list(all, |n| format!("UNUSED word {}", variable(n))),
        ),
        ("UNSET", list(all, |n| first(n).to_owned())),
        (
            "START",
            list(all, |n| format!("{} = {}", variable(n), first(n))),
        ),
        ("VARIABLES", list(arguments + locals, step_variable)),
        (&assign, list(arguments, |n| format!("a{n} = x{n}"))),
    ];
    writeln!(
        out,
        "\n{}\n",
        comment(&format!("The engine {}.", engine.algorithm))
    )?;
    for (name, text) in &macros {
        writeln!(out, "#define {name} {text}")?;
    }
    writeln!(out)?;

    let name = |id| symbol::function(number, engine, id);
    let ids = (0..engine.functions.len()).map(FunctionId);
    let (helpers, steps): (Vec<_>, Vec<_>) = ids.partition(|id| engine.functions[id.0].helper);
    let mut writer = Writer::new(out, number, engine);
    for &helper in &helpers {
        let head = writer.head(helper);
        writeln!(writer.out, "{head};")?;
    }
    helpers
        .iter()
        .try_for_each(|&helper| writer.write(helper))?;
    writeln!(writer.out)?;
    for &step in &steps {
        writeln!(writer.out, "DECLARE({})", name(step))?;
    }
    writeln!(
        writer.out,
        "\nBEGIN(engine{number}, {})",
        name(engine.entry)
    )?;
    for (index, table) in engine.tables.iter().enumerate() {
        let table_name = symbol::table(number, index);
        writeln!(
            writer.out,
            "\nstatic UNUSED void *const {table_name}[] = {{"
        )?;
        for &step in table {
            writeln!(writer.out, "    CODE({}),", name(step))?;
        }
        writeln!(writer.out, "}};")?;
    }
    steps.iter().try_for_each(|&step| writer.write(step))?;
    writeln!(out, "\nEND\n")?;
    let mut names = macros.iter().filter_map(|(name, _)| name.split('(').next());
    names.try_for_each(|name| writeln!(out, "#undef {name}"))
}
