//! Prints the IR for `--emit ir`. The text is for people, and nothing parses it. The [folder's
//! comment](super) has an example.

use std::fmt::{self, Write};

use super::code::{Callee, Expr, Hint, Op, Stmt, Variable, WORD_BYTES};
use super::image::Word;
use super::module::{Allocation, Engine, Module};
use super::state::{FUEL, SP};

/// How many words of the image are printed on a line. Four keep a line within about 90 columns.
const WORDS_PER_ROW: usize = 4;
/// The smallest constant that is printed in hexadecimal. Smaller ones are mostly counts and offsets, and
/// larger ones masks.
const FIRST_HEXADECIMAL: u64 = 4096;

pub fn print(module: &Module) -> String {
    let mut printer = IrPrinter::default();
    printer
        .module(module)
        .expect("writing to a string cannot fail");
    printer.out
}

#[derive(Default)]
struct IrPrinter {
    out: String,
    /// How many blocks are open.
    depth: usize,
}

impl IrPrinter {
    fn line(&mut self, text: fmt::Arguments) -> fmt::Result {
        writeln!(self.out, "{:1$}{text}", "", 4 * self.depth)
    }

    fn module(&mut self, module: &Module) -> fmt::Result {
        for (number, job) in module.jobs.iter().enumerate() {
            let starts = job
                .starts
                .iter()
                .map(|start| start.map_or("-".to_owned(), word));
            self.line(format_args!("job {number} starts at {}", list(starts)))?;
        }
        module
            .engines
            .iter()
            .try_for_each(|engine| self.engine(engine))
    }

    fn engine(&mut self, engine: &Engine) -> fmt::Result {
        let Engine {
            algorithm,
            schedule,
            registers,
            entry,
            largest_bound,
            ..
        } = engine;
        self.line(format_args!("\nengine {algorithm:?}: {schedule:?}, {registers} registers, entered at {entry}, allocates {largest_bound}\n"))?;
        for (number, safepoint) in engine.safepoints.iter_enumerated() {
            let rule = safepoint
                .rule
                .as_ref()
                .map_or("no rule".to_owned(), |name| format!("{name:?}"));
            let fused = safepoint
                .fused
                .iter()
                .map(|name| format!("{name:?}, then "));
            let rule = String::from_iter(fused) + &rule;
            let (betas, bound) = (safepoint.betas, engine.bounds[number]);
            self.line(format_args!(
                "safepoint {number}: {rule}, {betas} β, allocates {bound}"
            ))?;
        }
        for (id, table) in engine.tables.iter_enumerated() {
            self.line(format_args!("{id} = [{}]", list(table)))?;
        }
        for (id, function) in engine.functions.iter_enumerated() {
            let kind = match (function.helper, function.sequel) {
                (true, _) => "helper",
                (_, true) => "sequel",
                _ => "step",
            };
            let cold = if function.cold { " cold" } else { "" };
            let params = list((0..function.params).map(Expr::Param));
            self.line(format_args!(
                "\n{kind} {id} {:?}({params}){cold} {{",
                function.name
            ))?;
            self.block(&function.body)?;
            self.line(format_args!("}}"))?;
        }
        self.line(format_args!("\nimage:"))?;
        let words = Vec::from_iter(engine.image.iter());
        for (row, words) in words.chunks(WORDS_PER_ROW).enumerate() {
            self.line(format_args!(
                "{:8}: {}",
                (row * WORDS_PER_ROW) as u64 * WORD_BYTES,
                list(words.iter().copied().map(word))
            ))?;
        }
        Ok(())
    }

    fn block(&mut self, statements: &[Stmt]) -> fmt::Result {
        self.depth += 1;
        statements
            .iter()
            .try_for_each(|each| self.statement(each))?;
        self.depth -= 1;
        Ok(())
    }

    fn statement(&mut self, statement: &Stmt) -> fmt::Result {
        let text = match statement {
            Stmt::Set(variable, value) => format!("{variable} = {value}"),
            Stmt::Load(variable, address) => format!("{variable} = [{address}]"),
            Stmt::LoadByte(variable, address) => format!("{variable} = byte [{address}]"),
            Stmt::Acquire(variable, address) => format!("{variable} = acquire [{address}]"),
            Stmt::Release(address, value) => format!("release [{address}] = {value}"),
            Stmt::Prefetch(address) => format!("prefetch [{address}]"),
            Stmt::Store(address, value) => format!("[{address}] = {value}"),
            Stmt::If(condition, hint, yes, no) => {
                let hint = match hint {
                    Hint::Even => "",
                    Hint::Likely => "likely ",
                    Hint::Unlikely => "unlikely ",
                    Hint::Cold => "cold ",
                };
                self.line(format_args!("if {hint}{condition} {{"))?;
                self.block(yes)?;
                if !no.is_empty() {
                    self.line(format_args!("}} else {{"))?;
                    self.block(no)?;
                }
                "}".to_owned()
            }
            Stmt::Switch(value, arms, other) => {
                self.line(format_args!("switch {value} {{"))?;
                for (values, arm) in arms {
                    self.line(format_args!("case {}:", list(values)))?;
                    self.block(arm)?;
                }
                self.line(format_args!("else:"))?;
                self.block(other)?;
                "}".to_owned()
            }
            Stmt::Loop(body) => {
                self.line(format_args!("loop {{"))?;
                self.block(body)?;
                "}".to_owned()
            }
            Stmt::Break => "break".to_owned(),
            Stmt::Call(helper, arguments) => format!("call {helper}({})", list(arguments)),
            Stmt::Jump(Callee::Direct(step), arguments) => {
                format!("jump {step}({})", list(arguments))
            }
            Stmt::Jump(Callee::Computed(step), arguments) => {
                format!("jump *{step}({})", list(arguments))
            }
            Stmt::Return(Some(exit)) => format!("return {exit}"),
            Stmt::Return(None) => "return".to_owned(),
        };
        self.line(format_args!("{text}"))
    }
}

/// The items, with commas between them.
fn list(items: impl IntoIterator<Item: ToString>) -> String {
    let texts: Vec<String> = items.into_iter().map(|item| item.to_string()).collect();
    texts.join(", ")
}

fn word(word: Word) -> String {
    match word {
        Word::Plain(bits) => Expr::Const(bits).to_string(),
        Word::Pointer(offset) => Expr::Image(offset).to_string(),
    }
}

impl fmt::Display for Allocation {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(
            f,
            "heap {}, stack {}, tokens {}",
            self.heap, self.stack, self.tokens
        )
    }
}

impl fmt::Display for Variable {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Variable::Local(local) => local.fmt(f),
            _ if *self == FUEL.variable() => f.write_str("fuel"),
            _ if *self == SP.variable() => f.write_str("sp"),
            Variable::Register(register) => register.fmt(f),
        }
    }
}

impl fmt::Display for Expr {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let operand = |expr: &Expr| match expr {
            Expr::Binary(..) => format!("({expr})"),
            _ => expr.to_string(),
        };
        match self {
            Expr::Const(value @ ..FIRST_HEXADECIMAL) => write!(f, "{value}"),
            Expr::Const(value) => write!(f, "{value:#x}"),
            Expr::Param(index) => write!(f, "p{index}"),
            Expr::Variable(variable) => variable.fmt(f),
            Expr::State(offset) => write!(f, "state+{offset}"),
            Expr::Image(offset) => write!(f, "image+{offset}"),
            Expr::Table(table) => table.fmt(f),
            Expr::Code(step) => step.fmt(f),
            Expr::Binary(op, left, right) => {
                let symbol = match op {
                    Op::Add => "+",
                    Op::Sub => "-",
                    Op::Mul => "*",
                    Op::Div => "/",
                    Op::Rem => "%",
                    Op::And => "&",
                    Op::Or => "|",
                    Op::Shl => "<<",
                    Op::Shr => ">>",
                    Op::Sar => "sar",
                    Op::Eq => "==",
                    Op::Ne => "!=",
                    Op::Below => "below",
                    Op::Less => "<",
                    Op::AddOverflows => "+overflows",
                    Op::SubOverflows => "-overflows",
                    Op::MulOverflows => "*overflows",
                };
                write!(f, "{} {symbol} {}", operand(left), operand(right))
            }
        }
    }
}
