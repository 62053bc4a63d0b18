//! Reads rules, nets and commands.

use super::parser::{Parser, integer, is_name};
use super::tree::{Body, Choice, Rule, Statement, TUPLES, TermId};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::net::lexer::{NetToken, NetTokenKind};
use crate::net::span::Checked;
use crate::net::system::Verb;

/// How deep conditions may be nested.
const DEEPEST: usize = 32;

impl<'a> Parser<'a> {
    pub(super) fn name(&mut self) -> Checked<NetToken<'a>> {
        let token = self.lexer.take();
        (is_name(token).then_some(token)).ok_or_else(|| token.unexpected("a name"))
    }

    fn names(&mut self) -> Vec<&'a str> {
        let next = || is_name(self.lexer.peek()).then(|| self.lexer.take().text);
        std::iter::from_fn(next).collect()
    }

    pub fn statement(&mut self) -> Checked<Statement<'a>> {
        let (first, second) = (self.lexer.peek(), self.lexer.peek_after(1));
        let statement = match first.text {
            _ if first.kind == NetTokenKind::EOI => return Ok(Statement::End),
            ";" => Statement::Nothing,
            "free" | "ifce" | "interface" | "prnat" | "exit" | "use" | "const" | "memstat" => {
                self.command()?
            }
            _ if is_name(first) && (second.text == ";" || is_name(second)) => {
                Statement::Command(Verb::Show, self.names())
            }
            "let" | "{" | "<<" => Statement::Net(self.body()?),
            _ => match self.term()? {
                left if self.lexer.eat("><") => Statement::Rule(self.rule(left)?),
                left => Statement::Net(self.plain_body(Some(left))?),
            },
        };
        self.lexer.expect(";").map(|()| statement)
    }

    fn command(&mut self) -> Checked<Statement<'a>> {
        let word = self.lexer.take();
        Ok(match word.text {
            "free" if self.lexer.eat("ifce") || self.lexer.eat("interface") => {
                Statement::Command(Verb::Free, Vec::new())
            }
            "free" if self.lexer.peek().text == ";" => Statement::Nothing,
            "free" => {
                Statement::Command(Verb::Free, [vec![self.name()?.text], self.names()].concat())
            }
            "ifce" | "interface" => Statement::Command(Verb::Show, Vec::new()),
            "prnat" => Statement::Command(Verb::Count, vec![self.name()?.text]),
            "use" => Statement::Use(
                self.lexer
                    .expect_kind(NetTokenKind::string, "a file's name in quotes")?,
            ),
            "const" => self.constant().map(|()| Statement::Nothing)?,
            "exit" => Statement::Exit,
            _ => {
                let error = word.error(
                    "`memstat` cannot be compiled",
                    "it is about Inpla's own heap",
                );
                return Err(error.note("the executable's `--stats` gives its memory"));
            }
        })
    }

    fn constant(&mut self) -> Checked<()> {
        let name = self.lexer.take();
        if !self.is_agent(name) {
            return Err(name.unexpected("a name that starts with a capital"));
        }
        self.lexer.expect("=")?;
        let sign = if self.lexer.eat("-") { -1 } else { 1 };
        let value = sign * integer(self.lexer.expect_kind(NetTokenKind::digits, "an integer")?)?;
        let first = *self.constants.entry(name.text).or_insert(value);
        if first != value {
            let message = format!("{} stays {first}", quoted(name.text));
            self.warn(Diagnostic::warning(message).at(name.span(), "a constant is defined once"));
        }
        Ok(())
    }

    /// Reads what follows `><`.
    fn rule(&mut self, left: TermId) -> Checked<Rule<'a>> {
        let sides = [left, self.term()?];
        if self.lexer.peek().text != "|" {
            self.lexer.expect("=>")?;
        }
        let choice = match self.lexer.peek().text {
            ";" => Choice::default(),
            _ => self.choice(0)?,
        };
        Ok(Rule { sides, choice })
    }

    /// Reads guards, `if` or a body. Where the last case has more of them, they join the list.
    fn choice(&mut self, depth: usize) -> Checked<Choice<'a>> {
        if depth > DEEPEST {
            let message = format!("conditions are nested at most {DEEPEST} deep");
            return Err(self.lexer.peek().error(message, "one level more"));
        }
        let mut arms = Vec::new();
        loop {
            if self.lexer.eat("if") {
                let condition = self.expression()?;
                self.lexer.expect("then")?;
                arms.push((condition, self.choice(depth + 1)?));
                self.lexer.expect("else")?;
            } else if self.lexer.eat("|") {
                while !self.lexer.eat("_") {
                    let condition = self.expression()?;
                    self.lexer.expect("=>")?;
                    arms.push((condition, self.choice(depth + 1)?));
                    let bar = self.lexer.expect("|");
                    bar.map_err(|error| error.note("the last guard of a rule is `| _ =>`"))?;
                }
                self.lexer.expect("=>")?;
            } else {
                let otherwise = self.body()?;
                return Ok(Choice { arms, otherwise });
            }
        }
    }

    fn body(&mut self) -> Checked<Body<'a>> {
        let Some(closer) = [("let", "in"), ("{", "}")]
            .into_iter()
            .find_map(|(opener, closer)| self.lexer.eat(opener).then_some(closer))
        else {
            return self.plain_body(None);
        };
        let mut lets = Vec::new();
        while !self.lexer.eat(closer) {
            lets.push(self.definition()?);
            self.lexer.eat(";");
        }
        let links = self.links(None)?;
        if closer == "in" {
            self.lexer.expect("end")?;
        }
        Ok(Body { lets, links })
    }

    /// Reads connections and any `where`. Their `first` term may have been read.
    fn plain_body(&mut self, first: Option<TermId>) -> Checked<Body<'a>> {
        let (links, mut lets) = (self.links(first)?, Vec::new());
        if self.lexer.eat("where") {
            while is_name(self.lexer.peek()) {
                lets.push(self.definition()?);
            }
        }
        Ok(Body { lets, links })
    }

    fn definition(&mut self) -> Checked<(NetToken<'a>, TermId)> {
        let name = self.name()?;
        self.lexer.expect("=")?;
        Ok((name, self.expression()?))
    }

    fn links(&mut self, first: Option<TermId>) -> Checked<Vec<[TermId; 2]>> {
        let (mut links, mut before) = (Vec::new(), Vec::from_iter(first));
        loop {
            if before.is_empty() && self.lexer.peek().text != "<<" {
                before.push(self.term()?);
            }
            let token = self.lexer.take();
            match (token.text, &before[..]) {
                ("~", &[left]) => links.push([left, self.term()?]),
                ("<<", _) => links.push(self.call(&before)?),
                (",", _) => {
                    before.push(self.term()?);
                    continue;
                }
                (_, [_]) => return Err(token.unexpected("`~` or `<<`")),
                _ => return Err(token.unexpected("`<<`")),
            }
            before.clear();
            if !self.lexer.eat(",") {
                return Ok(links);
            }
        }
    }

    /// Reads what follows `<<`. The agent gets the results and all its arguments but one, which it faces.
    fn call(&mut self, results: &[TermId]) -> Checked<[TermId; 2]> {
        self.annotation()?;
        let name = self.lexer.take();
        if !is_name(name) && !self.is_agent(name) {
            return Err(name.unexpected("an agent"));
        }
        self.lexer.expect("(")?;
        let mut arguments = vec![self.term()?];
        while self.lexer.has_more(")")? {
            arguments.push(self.term()?);
        }
        let span = self.lexer.since(name);
        match (name.text, &arguments[..]) {
            ("Merger", [_, _]) => arguments = vec![self.sugar(TUPLES[2], &arguments, span.clone())],
            ("Append", [_, _, ..]) => arguments.swap(0, 1),
            _ => {}
        }
        let faced = arguments.pop().expect("there is an argument");
        Ok([
            self.agent(name.text, &[results, &arguments].concat(), span)?,
            faced,
        ])
    }
}
