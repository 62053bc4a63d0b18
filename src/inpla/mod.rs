//! The language of Inpla, as a front end: a program is translated to the rule language, and read as that.

mod agents;
mod parser;
mod rules;
mod scope;
mod statements;
mod terms;
mod tree;
mod write;

use crate::base::diagnostic::Diagnostic;
use crate::base::source::File;
use crate::net::lexer::NetTokenKind;
use crate::net::span::{Checked, Span};
use crate::net::system::Verb;
use crate::net::{self, System};
use parser::{Parser, lexer};
use rules::Staged;
use tree::{Body, Statement};
use write::Writer;

/// Whether a file that is named as a net is in this language. It is if it has none of INC's signs.
pub fn is_no_inc(text: &str) -> bool {
    let mut lexer = lexer(text, 0);
    let tokens =
        std::iter::from_fn(|| Some(lexer.take()).filter(|token| token.kind != NetTokenKind::EOI));
    let mut tokens = tokens.peekable();
    tokens.peek().is_some() && tokens.all(|token| !matches!(token.text, "\\" | "$"))
}

/// Whether a text is well formed in this language, up to the end of a rule.
pub fn starts_with_rule(text: &str) -> bool {
    let mut parser = Parser::new(lexer(text, 0));
    let next = || {
        parser
            .statement()
            .ok()
            .filter(|it| !matches!(it, Statement::End))
    };
    text.contains("><") && std::iter::from_fn(next).any(|it| matches!(it, Statement::Rule(_)))
}

/// The path and the span of each file that one reads with `use`, as far as it is well formed.
pub fn uses(file: &File) -> Vec<(String, Span)> {
    let (mut parser, mut uses) = (Parser::new(lexer(&file.text, file.base)), Vec::new());
    if !file.text.contains("use") {
        return uses;
    }
    loop {
        match parser.statement() {
            Ok(Statement::Use(string)) => {
                let path = &string.text[1..string.text.len() - 1];
                uses.push((
                    path.replace("\\\"", "\"").replace("\\\\", "\\"),
                    string.span(),
                ));
            }
            Ok(Statement::End | Statement::Exit) | Err(_) => break,
            Ok(_) => {}
        }
    }
    uses
}

/// A net or a command.
enum Step<'a> {
    /// With its ports.
    Net(Body<'a>, Vec<&'a str>),
    Command(Verb, Vec<&'a str>),
}

#[derive(Default)]
struct Program<'a> {
    rules: Vec<Staged<'a>>,
    steps: Vec<Step<'a>>,
    /// How many nets the translation has so far. A command before the first follows an empty one.
    stages: usize,
}

/// Reads a program. After its file come those that it [`uses`], in the order in which they are reached.
pub fn parse(files: &[File], warnings: &mut Vec<Diagnostic>) -> Checked<System> {
    let text = translate(files, warnings)?;
    // What is left to go wrong is a limit of the rule language.
    net::parse(&text, 0).map_err(|error| {
        let start = files[0].base..files[0].base;
        Diagnostic::error(error.message()).at(start, "in this program, once it is translated")
    })
}

fn translate(files: &[File], warnings: &mut Vec<Diagnostic>) -> Checked<String> {
    let mut parser = Parser::new(lexer(include_str!("built_in.in"), 0));
    parser.agents.are_built_in = true;
    let built_in = read(&mut parser, &[]).expect("the built-in rules are well formed");
    (parser.lexer, parser.agents.are_built_in) = (lexer(&files[0].text, files[0].base), false);
    let program = read(&mut parser, &files[1..]);
    warnings.append(&mut parser.warnings);
    let Program { rules, steps, .. } = program?;

    let mut writer = Writer::new(&parser.terms, &parser.agents);
    let (mut text, mut roots) = (String::new(), Vec::new());
    for (index, step) in steps.iter().enumerate() {
        match step {
            Step::Net(body, ports) => {
                (writer.net(body, ports)?.iter()).for_each(|link| text.extend([link, ";\n"]));
                roots.extend(body.roots());
                if !matches!(steps.get(index + 1), Some(Step::Command(..))) {
                    text.extend([Verb::Reduce.word(), ";\n"]);
                }
            }
            Step::Command(verb, ports) => {
                text += verb.word();
                ports
                    .iter()
                    .for_each(|port| text.extend([" ", &agents::wire(port)]));
                text += ";\n";
            }
        }
    }
    rules::write(
        &mut writer,
        (&parser.terms, &parser.agents),
        &built_in.rules,
        &rules,
        &roots,
    )?;
    if !steps
        .iter()
        .any(|step| matches!(step, Step::Command(Verb::Show | Verb::Count, _)))
    {
        let warning = Diagnostic::warning(format!("{} prints nothing", files[0].name));
        warnings
            .push(warning.note(
                "after a net, `x;` prints what is on `x`, and `ifce;` what is on every port",
            ));
    }
    Ok(format!("{}$$\n{text}", writer.rules))
}

/// Reads and checks statements, and those of the `used` files in their places.
fn read<'a>(parser: &mut Parser<'a>, used: &'a [File]) -> Checked<Program<'a>> {
    let (mut program, mut used, mut outer) = (Program::default(), used.iter(), Vec::new());
    loop {
        match parser.statement()? {
            Statement::Rule(rule) => {
                let checked = scope::check_rule(&parser.terms, rule)?;
                program.rules.push((program.stages, checked));
            }
            Statement::Net(body) => {
                let ports = scope::check_net(&parser.terms, &body)?;
                program.steps.push(Step::Net(body, ports));
                program.stages += 1;
            }
            Statement::Command(verb, ports) => {
                program.steps.push(Step::Command(verb, ports));
                program.stages = program.stages.max(1);
            }
            Statement::Use(path) => {
                let file = used
                    .next()
                    .ok_or_else(|| path.error("this file was not read", "here"))?;
                outer.push(std::mem::replace(
                    &mut parser.lexer,
                    lexer(&file.text, file.base),
                ));
            }
            Statement::Nothing => {}
            Statement::End if let Some(lexer) = outer.pop() => parser.lexer = lexer,
            Statement::End | Statement::Exit => return Ok(program),
        }
    }
}
