//! The parser of the rule language (docs/nets.md), by recursive descent.
//!
//! It knows only the syntax. It hands each piece to a [`SystemBuilder`], which checks what the piece means.
//!
//! ```text
//! file        = declaration* rule* "$$" (equation ";" | command)* "$$"?
//! declaration = ("value" | "operator" | "eraser") agent ("(" ("in" | "out"), … ")")? ";"
//! rule        = side action side ("," equation)* ";" | "merge" tree action tree ";"
//! equation    = tree "=" tree
//! command     = ("show" name* | "free" name* | "count" name | "reduce") ";"
//! ```
//!
//! `x, …` is a list with commas. [`trees`] has `tree` and `side`, and [`actions`] has `action`, the
//! statements between a rule's braces.

mod actions;
mod foreign;
mod nesting;
mod trees;

use super::builder::SystemBuilder;
use super::builder::limits::check_width;
use super::lexer::{NetLexer, NetToken, NetTokenKind};
use super::span::Checked;
use super::system::{Agent, Command, Role, System, Tree, Verb};
use foreign::foreign_code;

/// Parses a whole file. The text starts at the position `base` of the sources.
pub fn parse(text: &str, base: u32) -> Checked<System> {
    nesting::check(text, base)?;
    let mut builder = SystemBuilder::default();
    let mut parser = NetParser::new(text, base, &mut builder);
    parser.declarations_and_rules()?;
    let rules_end = parser.lexer.peek().start - base;
    parser.builder.keep_text(&text[..rules_end as usize]);
    parser.first_nets()?;
    builder.finish()
}

/// Adds the declarations and rules of one of mlcc's own rule files to a builder.
pub fn parse_rules(text: &str, builder: &mut SystemBuilder) -> Checked<()> {
    NetParser::new(text, 0, builder).declarations_and_rules()
}

impl System {
    /// The system in one of mlcc's own rule files, with no first net yet.
    pub fn built_in(text: &str) -> System {
        let mut builder = SystemBuilder::default();
        let parsed = parse_rules(text, &mut builder);
        builder.keep_text(text);
        let system = parsed.and_then(|()| builder.finish());
        system.expect("mlcc's own rules are well formed")
    }
}

struct NetParser<'a> {
    lexer: NetLexer<'a>,
    builder: &'a mut SystemBuilder,
}

/// Whether the data of a tree bind new variables, as in a rule's two agents and the first tree of a `merge`,
/// or are expressions.
#[derive(Clone, Copy)]
enum DataSyntax {
    Binders,
    Expressions,
}

impl<'a> NetParser<'a> {
    fn new(text: &'a str, base: u32, builder: &'a mut SystemBuilder) -> Self {
        let lexer = NetLexer::new(NetTokenKind::chunk, text, base);
        Self { lexer, builder }
    }

    /// Parses up to `$$` or the end of the text.
    fn declarations_and_rules(&mut self) -> Checked<()> {
        while let Some(role) = Role::spelled(self.lexer.peek().text) {
            self.lexer.take();
            self.declaration(role)?;
        }
        while self.lexer.peek().text != "$$" && self.lexer.peek().kind != NetTokenKind::EOI {
            self.rule()?;
        }
        Ok(())
    }

    /// Parses `\agent(in, out);`, after the keyword that gives the role.
    fn declaration(&mut self, role: Role) -> Checked<()> {
        let token = self.lexer.expect_kind(NetTokenKind::agent, "an agent")?;
        let mut agent = Agent::new(&token.text[1..], 0);
        agent.role = Some(role);
        let mut has_more = self.lexer.eat("(");
        while has_more {
            match self.lexer.take() {
                NetToken { text: "in", .. } => {}
                NetToken { text: "out", .. } => agent.outputs.push(agent.arity),
                other => return Err(other.unexpected("`in` or `out`")),
            }
            agent.arity += 1;
            check_width(agent.arity, &token.span())?;
            has_more = self.lexer.has_more(")")?;
        }
        self.builder.declare(agent, token.span())?;
        self.lexer.expect(";")
    }

    fn rule(&mut self) -> Checked<()> {
        let first = self.lexer.peek();
        if first.text == "$" {
            return Err(foreign_code(first));
        }
        if Role::spelled(first.text).is_some() {
            return Err(first.error("declarations come before all rules", "move this up"));
        }
        if self.lexer.eat("merge") {
            let pattern = self.tree(DataSyntax::Binders)?;
            self.action()?;
            let result = self.tree(DataSyntax::Expressions)?;
            self.lexer.expect(";")?;
            return self
                .builder
                .end_merge(pattern, result, self.lexer.since(first));
        }
        let left = self.side()?;
        self.action()?;
        let right = self.side()?;
        while self.lexer.eat(",") {
            let [left, right] = self.equation()?;
            self.builder.equation(left, right);
        }
        self.lexer.expect(";")?;
        self.builder
            .end_rule([left, right], self.lexer.since(first))
    }

    fn equation(&mut self) -> Checked<[Tree; 2]> {
        let left = self.tree(DataSyntax::Expressions)?;
        self.lexer.expect("=")?;
        Ok([left, self.tree(DataSyntax::Expressions)?])
    }

    /// Parses from `$$` to the end of the text.
    fn first_nets(&mut self) -> Checked<()> {
        let divider = self.lexer.take();
        if divider.text != "$$" {
            return Err(divider.unexpected("`$$` and the equations of a net"));
        }
        while self.lexer.peek().kind != NetTokenKind::EOI && !self.lexer.eat("$$") {
            if let Some(verb) = self.peek_verb() {
                self.command(verb)?;
            } else {
                let [left, right] = self.equation()?;
                self.lexer.expect(";")?;
                self.builder.first_net_equation(left, right)?;
            }
        }
        // INC, the net compiler that this language comes from, allows C code after a second `$$`.
        let after = self.lexer.peek();
        if after.kind != NetTokenKind::EOI {
            return Err(foreign_code(after));
        }
        self.builder.end_first_nets(divider.span())
    }

    /// The verb, if a command is next. Before `=`, the word of a verb is the name of a wire.
    fn peek_verb(&mut self) -> Option<Verb> {
        let word = self.lexer.peek().text;
        let verb = Verb::ALL.into_iter().find(|verb| verb.word() == word)?;
        (self.lexer.peek_after(1).text != "=").then_some(verb)
    }

    fn command(&mut self, verb: Verb) -> Checked<()> {
        let word = self.lexer.take();
        let mut ports = Vec::new();
        if verb == Verb::Count {
            let port = self.lexer.expect_kind(NetTokenKind::name, "a port")?;
            ports.push(port.text.to_owned());
        }
        while matches!(verb, Verb::Show | Verb::Free)
            && self.lexer.peek().kind == NetTokenKind::name
        {
            ports.push(self.lexer.take().text.to_owned());
        }
        self.builder.command(Command { verb, ports }, word.span())?;
        self.lexer.expect(";")
    }
}
