//! Parses terms and integer expressions, which share one syntax.
//!
//! A term may be millions deep, so this is the shunting-yard algorithm, with explicit stacks of operands,
//! operators and open brackets. It removes the sugar as it goes: `:` and `[…]` make lists, and `(…, …)` makes
//! a tuple.
//!
//! ```text
//! f(n + 1 : [a], (b, c))        f(Cons(n + 1, Cons(a, Nil)), Tuple2(b, c))
//! ```

use super::ast::{InplaTermId, MAX_PORTS, MAX_TUPLE_PARTS, TUPLES, TermRoot};
use super::parser::{InplaParser, integer, is_name};
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::net::Operation;
use crate::net::lexer::{NetToken, NetTokenKind};
use crate::net::span::{Checked, Span};

/// The most operations in one expression. It bounds the recursion on an expression, and keeps it well within
/// the rule language's limit on the size of an expression.
const MAX_OPERATIONS: usize = 48;

/// The precedences of Inpla's operators, from the loosest. Unlike in C, `==` is looser than `&&` and `||`,
/// and those two are equal.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum InplaPrecedence {
    /// `:`, the only operator that associates to the right.
    Cons,
    Equality,
    Logic,
    /// The prefix `!` or `not`.
    Not,
    Comparison,
    Sum,
    Product,
    /// The prefix `-`.
    Minus,
}

/// An operator that waits on the stack for its last operand.
#[derive(Clone, Copy)]
struct StackedOperator<'a> {
    token: NetToken<'a>,
    /// `None` for `:`, which builds an agent.
    operation: Option<Operation>,
    precedence: InplaPrecedence,
}

/// The infix operator that a token is, if any.
fn infix(token: NetToken) -> Option<StackedOperator> {
    use InplaPrecedence::{Comparison, Cons, Equality, Logic, Product, Sum};
    use Operation::*;
    let (operation, precedence) = match token.text {
        ":" => (None, Cons),
        "==" => (Some(Equal), Equality),
        "!=" => (Some(Unequal), Equality),
        "&&" | "and" => (Some(And), Logic),
        "||" | "or" => (Some(Or), Logic),
        "<" | "<=" | ">" | ">=" => (Some(Operation::spelled(token.text).next()?.0), Comparison),
        "+" => (Some(Add), Sum),
        "-" => (Some(Subtract), Sum),
        "*" | "/" | "%" => (Some(Operation::spelled(token.text).next()?.0), Product),
        _ => return None,
    };
    Some(StackedOperator {
        token,
        operation,
        precedence,
    })
}

/// A bracket that is not closed yet, with a list of terms in it.
struct OpenGroup<'a> {
    /// `(`, `[`, or the name before a `(`.
    opener: NetToken<'a>,
    /// The height of the stack of operands at the opener.
    operands: usize,
    /// The height of the stack of operators at the opener.
    operators: usize,
    /// Whether the list has had the `|` of `[head | tail]`.
    has_tail: bool,
}

#[derive(Default)]
struct TermStacks<'a> {
    operands: Vec<InplaTermId>,
    operators: Vec<StackedOperator<'a>>,
    groups: Vec<OpenGroup<'a>>,
}

impl<'a> InplaParser<'a> {
    pub(super) fn term(&mut self) -> Checked<InplaTermId> {
        let mut stacks = TermStacks::default();
        loop {
            while !self.operand(&mut stacks)? {}
            // Close groups until an infix operator, a `,` or a `|` asks for another operand.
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

    /// Parses a term that must be an integer expression.
    pub(super) fn expression(&mut self) -> Checked<InplaTermId> {
        let term = self.term()?;
        self.check_operand(term).map(|()| term)
    }

    /// Skips `(*L)` or `(*R)`, if one is next. Those tell Inpla to reuse a cell, which mlcc does unasked.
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

    /// Parses one step towards an operand. Returns `true` if that completes an operand, and `false` if it
    /// was a prefix operator or an opening bracket.
    fn operand(&mut self, stacks: &mut TermStacks<'a>) -> Checked<bool> {
        self.annotation()?;
        let token = self.lexer.take();
        let mut prefix = |operation, precedence| {
            stacks.operators.push(StackedOperator {
                token,
                operation: Some(operation),
                precedence,
            });
            Ok(false)
        };
        let is_word = is_name(token) || self.is_agent(token);
        let root = match token.text {
            "-" => return prefix(Operation::Negate, InplaPrecedence::Minus),
            "!" | "not" => return prefix(Operation::Not, InplaPrecedence::Not),
            "(" | "[" => return self.open(stacks, token),
            "rand" => {
                return self
                    .lexer
                    .expect("(")
                    .and_then(|()| self.open(stacks, token));
            }
            _ if is_word && self.lexer.eat("(") => return self.open(stacks, token),
            "int" => TermRoot::Attribute(self.name()?.text),
            "%" => TermRoot::Function(self.lexer.expect_kind(NetTokenKind::word, "an agent")?.text),
            _ if token.kind == NetTokenKind::digits => TermRoot::Integer(integer(token)?),
            _ if is_name(token) => TermRoot::Name(token.text),
            _ if is_word => match self.constants.get(token.text) {
                Some(&value) => TermRoot::Integer(value),
                None => TermRoot::Agent(token.text),
            },
            _ => return Err(token.unexpected("a term")),
        };
        let span = self.lexer.since(token);
        stacks.operands.push(match root {
            TermRoot::Agent(name) => self.agent(name, &[], span)?,
            _ => self.terms.add(root, &[], span),
        });
        Ok(true)
    }

    /// Starts a group. Returns whether the group is empty, and so is already a complete operand.
    fn open(&mut self, stacks: &mut TermStacks<'a>, opener: NetToken<'a>) -> Checked<bool> {
        stacks.groups.push(OpenGroup {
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

    /// Ends the innermost group, and replaces its terms by one operand.
    fn close(&mut self, stacks: &mut TermStacks<'a>) -> Checked<()> {
        let group = stacks.groups.pop().expect("a group is open");
        let mut parts = stacks.operands.split_off(group.operands);
        let span = self.lexer.since(group.opener);
        let wrong = |message: &str| Diagnostic::error(message).at(span.clone(), "here");
        stacks.operands.push(match (group.opener.text, &parts[..]) {
            ("(", &[inner]) => inner,
            ("(", _) if parts.len() > MAX_TUPLE_PARTS => {
                return Err(wrong(&format!(
                    "a tuple has at most {MAX_TUPLE_PARTS} parts"
                )));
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

    /// Applies the stacked operators of the innermost group that bind at least as tightly as the `next`
    /// operator, or all of them if there is none.
    fn reduce(
        &mut self,
        stacks: &mut TermStacks<'a>,
        next: Option<StackedOperator<'a>>,
    ) -> Checked<()> {
        // The operators below this height belong to outer groups.
        let floor = stacks.groups.last().map_or(0, |group| group.operators);
        // A `:` leaves an earlier `:` on the stack, which makes it associate to the right.
        let precedence = next.map_or(InplaPrecedence::Cons, |next| {
            next.precedence.max(InplaPrecedence::Equality)
        });
        while let Some(&operator) = stacks.operators[floor..]
            .last()
            .filter(|it| it.precedence >= precedence)
        {
            stacks.operators.pop();
            let before = stacks.operators[floor..].last().copied();
            if operator.precedence == InplaPrecedence::Logic
                && before
                    .into_iter()
                    .chain(next)
                    .any(|it| it.precedence == InplaPrecedence::Equality)
            {
                self.warn_of_precedence(operator.token);
            }
            let count = if matches!(
                operator.precedence,
                InplaPrecedence::Not | InplaPrecedence::Minus
            ) {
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

    /// Warns of `&&` or `||` beside `==` or `!=`, which a reader who knows C would group the other way.
    fn warn_of_precedence(&mut self, token: NetToken) {
        let message = format!(
            "in Inpla, {} binds tighter than `==` and `!=`",
            quoted(token.text)
        );
        let warning = Diagnostic::warning(message).at(token.span(), "this is worked out first");
        self.warn(warning.note("put each comparison in parentheses to have it the other way"));
    }

    /// Checks that a term can be an integer. Whether a name is one is left to [`scope`](super::scope).
    fn check_operand(&self, term: InplaTermId) -> Checked<()> {
        let term = &self.terms[term];
        let error = Diagnostic::error("expected an integer");
        match term.root {
            TermRoot::Name(_) | TermRoot::Integer(_) | TermRoot::Operation(_) => Ok(()),
            TermRoot::Agent(_) => Err(error
                .at(term.span.clone(), "an agent")
                .note("a constant is defined before its use, as in `const N = 10;`")),
            _ => Err(error.at(term.span.clone(), "this is none")),
        }
    }

    fn operation(
        &mut self,
        operation: Operation,
        parts: &[InplaTermId],
        span: Span,
    ) -> Checked<InplaTermId> {
        parts
            .iter()
            .try_for_each(|&part| self.check_operand(part))?;
        let term = self
            .terms
            .add(TermRoot::Operation(operation), parts, span.clone());
        if self.terms[term].operations > MAX_OPERATIONS {
            let message = format!("an expression has at most {MAX_OPERATIONS} operations");
            return Err(Diagnostic::error(message).at(span, "split it with `where`"));
        }
        Ok(term)
    }

    /// Adds an agent that was written with brackets or `:`.
    pub(super) fn sugar(
        &mut self,
        name: &'a str,
        parts: &[InplaTermId],
        span: Span,
    ) -> InplaTermId {
        self.agents.record_sugar(name);
        self.terms.add(TermRoot::Agent(name), parts, span)
    }

    /// Adds an agent that was written by its name.
    pub(super) fn agent(
        &mut self,
        name: &'a str,
        parts: &[InplaTermId],
        span: Span,
    ) -> Checked<InplaTermId> {
        if parts.len() > MAX_PORTS {
            let message = format!("an agent has at most {MAX_PORTS} ports");
            return Err(Diagnostic::error(message).at(span, "this has more"));
        }
        if let Some(warning) = self.agents.record(name, parts.len(), &span) {
            self.warn(warning);
        }
        Ok(self.terms.add(TermRoot::Agent(name), parts, span))
    }
}
