//! Parses Inpla's statements by recursive descent.
//!
//! ```text
//! statement   = (rule | body | command)? ";"
//! rule        = term "><" term ("=>" cases? | guards)
//! cases       = "if" term "then" cases "else" cases | guards | body
//! guards      = ("|" term "=>" cases)* "|" "_" "=>" cases
//! body        = connections ("where" definition*)?
//!             | "let" definition* "in" connections "end" | "{" definition* "}" connections
//! connections = (term "~" term | term, … "<<" agent "(" term, … ")"), …
//! ```
//!
//! `><` stands between the two agents of a rule, and `~` joins two terms. `x, …` is a list with commas.

use super::ast::{CaseTree, Connections, InplaRule, InplaStatement, InplaTermId, TUPLES};
use super::parser::{InplaParser, integer, is_name};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::net::lexer::{NetToken, NetTokenKind};
use crate::net::span::Checked;
use crate::net::system::Verb;

/// The deepest nesting of `if` and guards. It bounds the recursion on a [`CaseTree`]. The value is a round
/// guess, far above what a program that is written by hand needs.
const MAX_CASE_DEPTH: usize = 32;

impl<'a> InplaParser<'a> {
    pub(super) fn name(&mut self) -> Checked<NetToken<'a>> {
        let token = self.lexer.take();
        (is_name(token).then_some(token)).ok_or_else(|| token.unexpected("a name"))
    }

    /// Takes all the names that come next, which may be none.
    fn names(&mut self) -> Vec<&'a str> {
        let next = || is_name(self.lexer.peek()).then(|| self.lexer.take().text);
        std::iter::from_fn(next).collect()
    }

    pub fn statement(&mut self) -> Checked<InplaStatement<'a>> {
        let (first, second) = (self.lexer.peek(), self.lexer.peek_after(1));
        let statement = match first.text {
            _ if first.kind == NetTokenKind::EOI => return Ok(InplaStatement::End),
            ";" => InplaStatement::Nothing,
            "free" | "ifce" | "interface" | "prnat" | "exit" | "use" | "const" | "memstat" => {
                self.command()?
            }
            // `x y;` prints the ports `x` and `y`.
            _ if is_name(first) && (second.text == ";" || is_name(second)) => {
                InplaStatement::Command(Verb::Show, self.names())
            }
            "let" | "{" | "<<" => InplaStatement::Net(self.body()?),
            _ => match self.term()? {
                left if self.lexer.eat("><") => InplaStatement::Rule(self.rule(left)?),
                left => InplaStatement::Net(self.plain_body(Some(left))?),
            },
        };
        self.lexer.expect(";").map(|()| statement)
    }

    /// Parses a statement that starts with a keyword, up to its `;`.
    fn command(&mut self) -> Checked<InplaStatement<'a>> {
        let word = self.lexer.take();
        Ok(match word.text {
            "free" if self.lexer.eat("ifce") || self.lexer.eat("interface") => {
                InplaStatement::Command(Verb::Free, Vec::new())
            }
            "free" if self.lexer.peek().text == ";" => InplaStatement::Nothing,
            "free" => InplaStatement::Command(
                Verb::Free,
                [vec![self.name()?.text], self.names()].concat(),
            ),
            "ifce" | "interface" => InplaStatement::Command(Verb::Show, Vec::new()),
            "prnat" => InplaStatement::Command(Verb::Count, vec![self.name()?.text]),
            "use" => InplaStatement::Use(
                self.lexer
                    .expect_kind(NetTokenKind::string, "a file's name in quotes")?,
            ),
            "const" => self.constant().map(|()| InplaStatement::Nothing)?,
            "exit" => InplaStatement::Exit,
            _ => {
                let error = word.error(
                    "`memstat` cannot be compiled",
                    "it is about Inpla's own heap",
                );
                return Err(error.note("the executable's `--stats` gives its memory"));
            }
        })
    }

    /// Parses `N = 10`, after `const`. As in Inpla, the first definition of a constant stays.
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

    /// Parses the rest of a rule, after its `left` side and `><`.
    fn rule(&mut self, left: InplaTermId) -> Checked<InplaRule<'a>> {
        let sides = [left, self.term()?];
        if self.lexer.peek().text != "|" {
            self.lexer.expect("=>")?;
        }
        let cases = match self.lexer.peek().text {
            ";" => CaseTree::default(),
            _ => self.cases(0)?,
        };
        Ok(InplaRule { sides, cases })
    }

    /// Parses guards, an `if` or a body. Conditions after `else` or `| _ =>` join the same list of
    /// branches, so a long chain of `else if` adds nothing to the `depth`.
    fn cases(&mut self, depth: usize) -> Checked<CaseTree<'a>> {
        if depth > MAX_CASE_DEPTH {
            let message = format!("conditions are nested at most {MAX_CASE_DEPTH} deep");
            return Err(self.lexer.peek().error(message, "one level more"));
        }
        let mut branches = Vec::new();
        loop {
            if self.lexer.eat("if") {
                let condition = self.expression()?;
                self.lexer.expect("then")?;
                branches.push((condition, self.cases(depth + 1)?));
                self.lexer.expect("else")?;
            } else if self.lexer.eat("|") {
                while !self.lexer.eat("_") {
                    let condition = self.expression()?;
                    self.lexer.expect("=>")?;
                    branches.push((condition, self.cases(depth + 1)?));
                    let bar = self.lexer.expect("|");
                    bar.map_err(|error| error.note("the last guard of a rule is `| _ =>`"))?;
                }
                self.lexer.expect("=>")?;
            } else {
                let otherwise = self.body()?;
                return Ok(CaseTree {
                    branches,
                    otherwise,
                });
            }
        }
    }

    /// Parses connections, with their definitions before or after them.
    fn body(&mut self) -> Checked<Connections<'a>> {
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
        let pairs = self.connections(None)?;
        if closer == "in" {
            self.lexer.expect("end")?;
        }
        Ok(Connections { lets, pairs })
    }

    /// Parses connections and any `where`. The caller may already have parsed their `first` term.
    fn plain_body(&mut self, first: Option<InplaTermId>) -> Checked<Connections<'a>> {
        let (pairs, mut lets) = (self.connections(first)?, Vec::new());
        if self.lexer.eat("where") {
            while is_name(self.lexer.peek()) {
                lets.push(self.definition()?);
            }
        }
        Ok(Connections { lets, pairs })
    }

    /// Parses `name = expression`.
    fn definition(&mut self) -> Checked<(NetToken<'a>, InplaTermId)> {
        let name = self.name()?;
        self.lexer.expect("=")?;
        Ok((name, self.expression()?))
    }

    /// Parses a list of connections. The caller may already have parsed its `first` term.
    fn connections(&mut self, first: Option<InplaTermId>) -> Checked<Vec<[InplaTermId; 2]>> {
        // `before` holds the terms before the next `~` or `<<`. Only `<<` may have none, or several.
        let (mut pairs, mut before) = (Vec::new(), Vec::from_iter(first));
        loop {
            if before.is_empty() && self.lexer.peek().text != "<<" {
                before.push(self.term()?);
            }
            let token = self.lexer.take();
            match (token.text, &before[..]) {
                ("~", &[left]) => pairs.push([left, self.term()?]),
                ("<<", _) => pairs.push(self.call(&before)?),
                (",", _) => {
                    before.push(self.term()?);
                    continue;
                }
                (_, [_]) => return Err(token.unexpected("`~` or `<<`")),
                _ => return Err(token.unexpected("`<<`")),
            }
            before.clear();
            if !self.lexer.eat(",") {
                return Ok(pairs);
            }
        }
    }

    /// Parses a call after `<<`, and returns its connection: `r, s << f(x, y)` is `f(r, s, x) ~ y`.
    fn call(&mut self, results: &[InplaTermId]) -> Checked<[InplaTermId; 2]> {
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
        // The last argument goes on the agent's principal port. But as in Inpla, the built-in `Merger` gets
        // the pair of its two lists there, and `Append` gets its first list.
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
