//! The front end for the language of Inpla, an interpreter of interaction nets (docs/inpla.md). It lowers a
//! program to a [`System`].
//!
//! | pass | what it does |
//! |---|---|
//! | [`parser`], [`statements`], [`terms`] | parse one statement to the [`ast`] |
//! | [`scope`] | tells wires from integers in that statement, and checks that each wire has two ends |
//! | [`program`] | runs those two over all statements, through any `use` |
//! | [`fold`] | evaluates the arithmetic in nets |
//! | [`dispatch`] | decides which rule each pair of agents gets |
//! | [`lower`] | builds the rules and nets of the system |
//!
//! The vocabulary of this folder, besides that of [`crate::net`]. In Inpla, `a >< b => …` is a rule for two
//! agents.
//!
//! | word | meaning |
//! |---|---|
//! | term | a wire's name, an agent with terms on its ports, or an integer expression |
//! | connection | `t ~ u`, which becomes an equation |
//! | attribute | a port that a rule declares to hold an integer: `n` in `f(r, int n)` |
//! | wildcard | a bare name as one side of a rule, which matches any agent: `x` in `f(r) >< x` |
//! | case | one of the bodies that a rule chooses between, by guards or by `if` |
//! | auxiliary agent | an agent that the lowering invents, to carry out one rule in several steps |

mod agents;
mod ast;
mod dispatch;
mod fold;
mod lower;
mod parser;
mod program;
mod scope;
mod statements;
mod terms;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::File;
use crate::net::System;
use crate::net::lexer::NetTokenKind;
use crate::net::span::{Checked, Span};
use ast::InplaStatement;
use parser::{InplaParser, lexer};
use program::InplaProgram;

/// Compiles a program. `files` holds its own file, and then those that it [`uses`], in the order in which
/// their `use` statements are reached.
pub fn parse(files: &[File], warnings: &mut Vec<Diagnostic>) -> Checked<System> {
    let program = InplaProgram::parse(files, warnings)?;
    let constants = fold::nets(&program)?;
    let rules = dispatch::rules(&program)?;
    if !program.prints() {
        let warning = Diagnostic::warning(format!("{} prints nothing", files[0].name));
        let hint = "after a net, `x;` prints what is on `x`, and `ifce;` what is on every port";
        warnings.push(warning.note(hint));
    }
    lower::system(&program, &rules, &constants).map_err(|error| {
        error.note(
            "the program is translated to the rule language, where each case of a rule is a rule of its \
             own, guarded by all the conditions that lead to it",
        )
    })
}

/// Whether a `.in` file is in Inpla's language rather than in mlcc's rule language. It is if it has some
/// token, but no `\` or `$` outside comments and strings.
pub fn is_inpla_file(text: &str) -> bool {
    let mut lexer = lexer(text, 0);
    let next = || Some(lexer.take()).filter(|token| token.kind != NetTokenKind::EOI);
    let mut tokens = std::iter::from_fn(next).peekable();
    tokens.peek().is_some() && tokens.all(|token| !matches!(token.text, "\\" | "$"))
}

/// Whether a text is well formed in this language up to the end of its first rule.
pub fn starts_with_rule(text: &str) -> bool {
    let mut parser = InplaParser::new(lexer(text, 0));
    let next = || (parser.statement().ok()).filter(|it| !matches!(it, InplaStatement::End));
    text.contains("><") && std::iter::from_fn(next).any(|it| matches!(it, InplaStatement::Rule(_)))
}

/// The path and the span of each `use` in a file, up to its first syntax error. The caller loads those
/// files before it calls [`parse`], as this folder does no I/O.
pub fn uses(file: &File) -> Vec<(String, Span)> {
    let mut uses = Vec::new();
    if !file.text.contains("use") {
        return uses;
    }
    let mut parser = InplaParser::new(lexer(&file.text, file.base));
    loop {
        match parser.statement() {
            Ok(InplaStatement::Use(string)) => {
                // Strips the quotes, and below undoes the escapes.
                let path = &string.text[1..string.text.len() - 1];
                uses.push((
                    path.replace("\\\"", "\"").replace("\\\\", "\\"),
                    string.span(),
                ));
            }
            Ok(InplaStatement::End | InplaStatement::Exit) | Err(_) => return uses,
            Ok(_) => {}
        }
    }
}
