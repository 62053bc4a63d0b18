//! Reads terms and expressions, which share one syntax, with a stack of its own.

use super::parser::{Parser, integer, is_name};
use super::tree::{Form, TUPLES, TermId, WIDEST, WIDEST_TUPLE};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::net::Operation;
use crate::net::lexer::{Kind, Parsed, Place, Token};

/// The most operations in one expression.
const LARGEST: usize = 48;

/// Inpla's levels, from the loosest. Unlike C's, its `==` is looser than `&&` and `||`, which are level.
const CONS: u8 = 1;
const EQUALITY: u8 = 2;
const LOGIC: u8 = 3;
const NOT: u8 = 4;
const MINUS: u8 = 8;

/// An operator that waits for its last operand. `:` has no operation.
#[derive(Clone, Copy)]
struct Operator<'a> {
    token: Token<'a>,
    operation: Option<Operation>,
    level: u8,
}

fn infix(token: Token) -> Option<Operator> {
    use Operation::*;
    let (operation, level) = match token.text {
        ":" => (None, CONS),
        "==" => (Some(Equal), EQUALITY),
        "!=" => (Some(Unequal), EQUALITY),
        "&&" | "and" => (Some(And), LOGIC),
        "||" | "or" => (Some(Or), LOGIC),
        "<" | "<=" | ">" | ">=" => (Some(Operation::spelled(token.text).next()?.0), 5),
        "+" => (Some(Add), 6),
        "-" => (Some(Subtract), 6),
        "*" | "/" | "%" => (Some(Operation::spelled(token.text).next()?.0), 7),
        _ => return None,
    };
    Some(Operator {
        token,
        operation,
        level,
    })
}

/// A list of terms that is open.
struct Group<'a> {
    /// `(`, `[`, or the name before a `(`.
    opener: Token<'a>,
    /// How many operands and operators there were before it.
    operands: usize,
    operators: usize,
    /// Whether it has had the `|` of `[head | tail]`.
    has_tail: bool,
}

#[derive(Default)]
struct Stacks<'a> {
    operands: Vec<TermId>,
    operators: Vec<Operator<'a>>,
    groups: Vec<Group<'a>>,
}

impl<'a> Parser<'a> {
    pub(super) fn term(&mut self) -> Parsed<TermId> {
        let mut stacks = Stacks::default();
        loop {
            while !self.operand(&mut stacks)? {}
            loop {
                let next = infix(self.lexer.peek());
                self.reduce(&mut stacks, next)?;
                if let Some(operator) = next {
                    self.lexer.take();
                    stacks.operators.push(operator);
                    break;
                }
                let Some(group) = stacks.groups.last_mut() else {
                    return Ok(stacks.operands[0]);
                };
                let is_list = group.opener.text == "[";
                if group.has_tail {
                    self.lexer.expect("]")?;
                } else if is_list && self.lexer.eat("|") {
                    group.has_tail = true;
                    break;
                } else if self.lexer.has_more(if is_list { "]" } else { ")" })? {
                    break;
                }
                self.close(&mut stacks)?;
            }
        }
    }

    /// A term that is an integer.
    pub(super) fn expression(&mut self) -> Parsed<TermId> {
        let term = self.term()?;
        self.check_operand(term).map(|()| term)
    }

    /// Takes a reuse annotation, if one is next. mlcc reuses cells by itself.
    pub(super) fn annotation(&mut self) -> Parsed<()> {
        if self.lexer.peek().text == "(" && self.lexer.peek_after(1).text == "*" {
            let [_, _, side] = [(); 3].map(|()| self.lexer.take());
            if !matches!(side.text, "L" | "R") {
                return Err(side.unexpected("`L` or `R`"));
            }
            self.lexer.expect(")")?;
        }
        Ok(())
    }

    /// Reads an operand and says so, or reads what may come before one.
    fn operand(&mut self, stacks: &mut Stacks<'a>) -> Parsed<bool> {
        self.annotation()?;
        let token = self.lexer.take();
        let mut prefix = |operation, level| {
            stacks.operators.push(Operator {
                token,
                operation: Some(operation),
                level,
            });
            Ok(false)
        };
        let is_word = is_name(token) || self.is_agent(token);
        let form = match token.text {
            "-" => return prefix(Operation::Negate, MINUS),
            "!" | "not" => return prefix(Operation::Not, NOT),
            "(" | "[" => return self.open(stacks, token),
            "rand" => {
                return self
                    .lexer
                    .expect("(")
                    .and_then(|()| self.open(stacks, token));
            }
            _ if is_word && self.lexer.eat("(") => return self.open(stacks, token),
            "int" => Form::Attribute(self.name()?.text),
            "%" => Form::Function(self.lexer.expect_kind(Kind::word, "an agent")?.text),
            _ if token.kind == Kind::digits => Form::Integer(integer(token)?),
            _ if is_name(token) => Form::Name(token.text),
            _ if is_word => match self.constants.get(token.text) {
                Some(&value) => Form::Integer(value),
                None => Form::Agent(token.text),
            },
            _ => return Err(token.unexpected("a term")),
        };
        let place = self.lexer.since(token);
        stacks.operands.push(match form {
            Form::Agent(name) => self.agent(name, &[], place)?,
            _ => self.terms.add(form, &[], place),
        });
        Ok(true)
    }

    fn open(&mut self, stacks: &mut Stacks<'a>, opener: Token<'a>) -> Parsed<bool> {
        stacks.groups.push(Group {
            opener,
            operands: stacks.operands.len(),
            operators: stacks.operators.len(),
            has_tail: false,
        });
        let is_empty = self.lexer.eat(if opener.text == "[" { "]" } else { ")" });
        if is_empty {
            self.close(stacks)?;
        }
        Ok(is_empty)
    }

    /// Makes an operand of the innermost group.
    fn close(&mut self, stacks: &mut Stacks<'a>) -> Parsed<()> {
        let group = stacks.groups.pop().expect("a group is open");
        let mut parts = stacks.operands.split_off(group.operands);
        let place = self.lexer.since(group.opener);
        let wrong = |message: &str| Diagnostic::error(message).at(place.clone(), "here");
        stacks.operands.push(match (group.opener.text, &parts[..]) {
            ("(", &[inner]) => inner,
            ("(", _) if parts.len() > WIDEST_TUPLE => {
                return Err(wrong("a tuple has at most 5 parts"));
            }
            ("(", _) => self.sugar(TUPLES[parts.len()], &parts, place),
            ("[", _) => {
                let tail = parts.pop_if(|_| group.has_tail);
                let tail = tail.unwrap_or_else(|| self.sugar("Nil", &[], place.clone()));
                let cons = |tail, &head| self.sugar("Cons", &[head, tail], place.clone());
                parts.iter().rfold(tail, cons)
            }
            ("rand", [_]) => self.operation(Operation::Random, &parts, place)?,
            ("rand", _) => return Err(wrong("`rand` takes one integer")),
            (name, _) => self.agent(name, &parts, place)?,
        });
        Ok(())
    }

    /// Applies the operators of the innermost group that bind before the `next`.
    fn reduce(&mut self, stacks: &mut Stacks<'a>, next: Option<Operator<'a>>) -> Parsed<()> {
        let floor = stacks.groups.last().map_or(0, |group| group.operators);
        let level = next.map_or(0, |next| next.level.max(CONS + 1));
        while let Some(&operator) = stacks.operators[floor..]
            .last()
            .filter(|it| it.level >= level)
        {
            stacks.operators.pop();
            let before = stacks.operators[floor..].last().copied();
            if operator.level == LOGIC
                && before
                    .into_iter()
                    .chain(next)
                    .any(|it| it.level == EQUALITY)
            {
                self.warn_of_levels(operator.token);
            }
            let count = if matches!(operator.level, NOT | MINUS) {
                1
            } else {
                2
            };
            let parts = stacks.operands.split_off(stacks.operands.len() - count);
            let start = self.terms[parts[0]].place.start.min(operator.token.start);
            let place = start..self.terms[parts[count - 1]].place.end;
            stacks.operands.push(match operator.operation {
                Some(operation) => self.operation(operation, &parts, place)?,
                None => self.sugar("Cons", &parts, place),
            });
        }
        Ok(())
    }

    fn warn_of_levels(&mut self, token: Token) {
        let message = format!(
            "in Inpla, {} binds tighter than `==` and `!=`",
            quoted(token.text)
        );
        let warning = Diagnostic::warning(message).at(token.place(), "this is worked out first");
        self.warn(warning.note("put each comparison in parentheses to have it the other way"));
    }

    fn check_operand(&self, term: TermId) -> Parsed<()> {
        let term = &self.terms[term];
        let error = Diagnostic::error("expected an integer");
        match term.form {
            Form::Name(_) | Form::Integer(_) | Form::Operation(_) => Ok(()),
            Form::Agent(_) => Err(error
                .at(term.place.clone(), "an agent")
                .note("a constant is defined before its use, as in `const N = 10;`")),
            _ => Err(error.at(term.place.clone(), "this is none")),
        }
    }

    fn operation(
        &mut self,
        operation: Operation,
        parts: &[TermId],
        place: Place,
    ) -> Parsed<TermId> {
        parts
            .iter()
            .try_for_each(|&part| self.check_operand(part))?;
        let term = self
            .terms
            .add(Form::Operation(operation), parts, place.clone());
        if self.terms[term].operations > LARGEST {
            let message = format!("an expression has at most {LARGEST} operations");
            return Err(Diagnostic::error(message).at(place, "split it with `where`"));
        }
        Ok(term)
    }

    /// An agent that was written with brackets or `:`.
    pub(super) fn sugar(&mut self, name: &'a str, parts: &[TermId], place: Place) -> TermId {
        self.agents.note_sugar(name);
        self.terms.add(Form::Agent(name), parts, place)
    }

    /// An agent that was written by its name.
    pub(super) fn agent(
        &mut self,
        name: &'a str,
        parts: &[TermId],
        place: Place,
    ) -> Parsed<TermId> {
        if parts.len() > WIDEST {
            let message = format!("an agent has at most {WIDEST} ports");
            return Err(Diagnostic::error(message).at(place, "this has more"));
        }
        if let Some(warning) = self.agents.note((name, parts.len()), &place) {
            self.warn(warning);
        }
        Ok(self.terms.add(Form::Agent(name), parts, place))
    }
}
