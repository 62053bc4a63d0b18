//! A whole program, parsed and scope-checked, with the built-in rules of `built_in.in`.

use super::agents::AgentTable;
use super::ast::{Connections, InplaStatement, InplaTermId, InplaTerms};
use super::parser::{InplaParser, lexer};
use super::scope::{self, ScopedRule};
use crate::base::diagnostic::Diagnostic;
use crate::base::source::File;
use crate::net::span::{Checked, Span};
use crate::net::system::Verb;

pub struct InplaProgram<'a> {
    pub terms: InplaTerms<'a>,
    pub agents: AgentTable<'a>,
    pub built_in_rules: Vec<StagedRule<'a>>,
    /// The program's own rules, in the order written.
    pub rules: Vec<StagedRule<'a>>,
    pub script: Vec<ScriptItem<'a>>,
    /// The first term of the user's source. Those with lower ids belong to the built-in rules.
    first_own_term: InplaTermId,
}

/// A rule, with the stage from which it holds, which is the number of nets before it. A program may redefine
/// a rule between two nets.
pub struct StagedRule<'a> {
    pub stage: usize,
    pub rule: ScopedRule<'a>,
}

/// One of the things that a program does, in order, when it runs.
pub enum ScriptItem<'a> {
    Net(InplaNet<'a>),
    /// With the names of the ports that the command is about.
    Command(Verb, Vec<&'a str>),
}

pub struct InplaNet<'a> {
    pub body: Connections<'a>,
    /// The wires that have only one end in this net.
    pub ports: Vec<&'a str>,
}

impl<'a> InplaProgram<'a> {
    /// Parses `files[0]`. Each `use` statement includes the next of the other files.
    pub fn parse(files: &'a [File], warnings: &mut Vec<Diagnostic>) -> Checked<Self> {
        let mut parser = InplaParser::new(lexer(include_str!("built_in.in"), 0));
        parser.agents.in_built_in_rules = true;
        let built_in = parse_statements(&mut parser, &[]);
        let (built_in_rules, _) = built_in.expect("the built-in rules are well formed");
        parser.agents.in_built_in_rules = false;

        let first_own_term = parser.terms.next_id();
        parser.lexer = lexer(&files[0].text, files[0].base);
        let own = parse_statements(&mut parser, &files[1..]);
        warnings.append(&mut parser.warnings);
        let (rules, script) = own?;
        Ok(Self {
            terms: parser.terms,
            agents: parser.agents,
            built_in_rules,
            rules,
            script,
            first_own_term,
        })
    }

    pub fn nets(&self) -> impl Iterator<Item = &InplaNet<'a>> {
        self.script.iter().filter_map(|item| match item {
            ScriptItem::Net(net) => Some(net),
            ScriptItem::Command(..) => None,
        })
    }

    /// Whether some command prints.
    pub fn prints(&self) -> bool {
        let prints =
            |item: &ScriptItem| matches!(item, ScriptItem::Command(Verb::Show | Verb::Count, _));
        self.script.iter().any(prints)
    }

    /// The span of a term in the user's source. A term of a built-in rule has none.
    pub fn own_span(&self, term: InplaTermId) -> Option<&Span> {
        (term >= self.first_own_term).then(|| &self.terms[term].span)
    }
}

/// Parses and checks all statements, and returns the rules and the script. Each `use` statement includes the
/// next of the `used` files.
fn parse_statements<'a>(
    parser: &mut InplaParser<'a>,
    used: &'a [File],
) -> Checked<(Vec<StagedRule<'a>>, Vec<ScriptItem<'a>>)> {
    let (mut rules, mut script, mut used) = (Vec::new(), Vec::new(), used.iter());
    // The lexers of the files that are waiting for a `use` to end.
    let mut suspended = Vec::new();
    // The number of first nets that the system has so far, which is the stage of the next.
    let mut stage = 0;
    loop {
        match parser.statement()? {
            InplaStatement::Rule(rule) => {
                let rule = scope::check_rule(&parser.terms, rule)?;
                rules.push(StagedRule { stage, rule });
            }
            InplaStatement::Net(body) => {
                let ports = scope::check_net(&parser.terms, &body)?;
                script.push(ScriptItem::Net(InplaNet { body, ports }));
                stage += 1;
            }
            InplaStatement::Command(verb, ports) => {
                script.push(ScriptItem::Command(verb, ports));
                // A command before the first net gets an empty net to follow.
                stage = stage.max(1);
            }
            InplaStatement::Use(path) => {
                let file =
                    (used.next()).ok_or_else(|| path.error("this file was not read", "here"))?;
                suspended.push(std::mem::replace(
                    &mut parser.lexer,
                    lexer(&file.text, file.base),
                ));
            }
            InplaStatement::Nothing => {}
            InplaStatement::End if let Some(lexer) = suspended.pop() => parser.lexer = lexer,
            InplaStatement::End | InplaStatement::Exit => return Ok((rules, script)),
        }
    }
}
