//! Reads terms and expressions, which share one syntax, with a stack of its own.

use super::parser::{Parser, integer, is_name};
use super::tree::{Form, TUPLES, TermId, WIDEST, WIDEST_TUPLE};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::net::Operation;
use crate::net::lexer::{NetToken, NetTokenKind};
use crate::net::span::{Checked, Span};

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
    token: NetToken<'a>,
    operation: Option<Operation>,
    level: u8,
}

fn infix(token: NetToken) -> Option<Operator> {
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
    opener: NetToken<'a>,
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
    pub(super) fn term(&mut self) -> Checked<TermId> {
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
    pub(super) fn expression(&mut self) -> Checked<TermId> {
        let term = self.term()?;
        self.check_operand(term).map(|()| term)
    }

    /// Takes a reuse annotation, if one is next. mlcc reuses cells by itself.
    pub(super) fn annotation(&mut self) -> Checked<()> {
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
    fn operand(&mut self, stacks: &mut Stacks<'a>) -> Checked<bool> {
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
            "%" => Form::Function(self.lexer.expect_kind(NetTokenKind::word, "an agent")?.text),
            _ if token.kind == NetTokenKind::digits => Form::Integer(integer(token)?),
            _ if is_name(token) => Form::Name(token.text),
            _ if is_word => match self.constants.get(token.text) {
                Some(&value) => Form::Integer(value),
                None => Form::Agent(token.text),
            },
            _ => return Err(token.unexpected("a term")),
        };
        let span = self.lexer.since(token);
        stacks.operands.push(match form {
            Form::Agent(name) => self.agent(name, &[], span)?,
            _ => self.terms.add(form, &[], span),
        });
        Ok(true)
    }

    fn open(&mut self, stacks: &mut Stacks<'a>, opener: NetToken<'a>) -> Checked<bool> {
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
    fn close(&mut self, stacks: &mut Stacks<'a>) -> Checked<()> {
        let group = stacks.groups.pop().expect("a group is open");
        let mut parts = stacks.operands.split_off(group.operands);
        let span = self.lexer.since(group.opener);
        let wrong = |message: &str| Diagnostic::error(message).at(span.clone(), "here");
        stacks.operands.push(match (group.opener.text, &parts[..]) {
            ("(", &[inner]) => inner,
            ("(", _) if parts.len() > WIDEST_TUPLE => {
                return Err(wrong("a tuple has at most 5 parts"));
            }
            ("(", _) => self.sugar(TUPLES[parts.len()], &parts, span),
            ("[", _) => {
                let tail = parts.pop_if(|_| group.has_tail);
                let tail = tail.unwrap_or_else(|| self.sugar("Nil", &[], span.clone()));
                let cons = |tail, &head| self.sugar("Cons", &[head, tail], span.clone());
                parts.iter().rfold(tail, cons)
            }
            ("rand", [_]) => self.operation(Operation::Random, &parts, span)?,
            ("rand", _) => return Err(wrong("`rand` takes one integer")),
            (name, _) => self.agent(name, &parts, span)?,
        });
        Ok(())
    }

    /// Applies the operators of the innermost group that bind before the `next`.
    fn reduce(&mut self, stacks: &mut Stacks<'a>, next: Option<Operator<'a>>) -> Checked<()> {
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
            let start = self.terms[parts[0]].span.start.min(operator.token.start);
            let span = start..self.terms[parts[count - 1]].span.end;
            stacks.operands.push(match operator.operation {
                Some(operation) => self.operation(operation, &parts, span)?,
                None => self.sugar("Cons", &parts, span),
            });
        }
        Ok(())
    }

    fn warn_of_levels(&mut self, token: NetToken) {
        let message = format!(
            "in Inpla, {} binds tighter than `==` and `!=`",
            quoted(token.text)
        );
        let warning = Diagnostic::warning(message).at(token.span(), "this is worked out first");
        self.warn(warning.note("put each comparison in parentheses to have it the other way"));
    }

    fn check_operand(&self, term: TermId) -> Checked<()> {
        let term = &self.terms[term];
        let error = Diagnostic::error("expected an integer");
        match term.form {
            Form::Name(_) | Form::Integer(_) | Form::Operation(_) => Ok(()),
            Form::Agent(_) => Err(error
                .at(term.span.clone(), "an agent")
                .note("a constant is defined before its use, as in `const N = 10;`")),
            _ => Err(error.at(term.span.clone(), "this is none")),
        }
    }

    fn operation(&mut self, operation: Operation, parts: &[TermId], span: Span) -> Checked<TermId> {
        parts
            .iter()
            .try_for_each(|&part| self.check_operand(part))?;
        let term = self
            .terms
            .add(Form::Operation(operation), parts, span.clone());
        if self.terms[term].operations > LARGEST {
            let message = format!("an expression has at most {LARGEST} operations");
            return Err(Diagnostic::error(message).at(span, "split it with `where`"));
        }
        Ok(term)
    }

    /// An agent that was written with brackets or `:`.
    pub(super) fn sugar(&mut self, name: &'a str, parts: &[TermId], span: Span) -> TermId {
        self.agents.note_sugar(name);
        self.terms.add(Form::Agent(name), parts, span)
    }

    /// An agent that was written by its name.
    pub(super) fn agent(&mut self, name: &'a str, parts: &[TermId], span: Span) -> Checked<TermId> {
        if parts.len() > WIDEST {
            let message = format!("an agent has at most {WIDEST} ports");
            return Err(Diagnostic::error(message).at(span, "this has more"));
        }
        if let Some(warning) = self.agents.note((name, parts.len()), &span) {
            self.warn(warning);
        }
        Ok(self.terms.add(Form::Agent(name), parts, span))
    }
}
