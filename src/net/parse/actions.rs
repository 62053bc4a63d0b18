//! Actions, expressions and the variables in them.

use super::Parser;
use super::types::Unknown;
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::net::action::{Action, Expr, Operation, Output, Syntax, Type};
use crate::net::id::VariableId;
use crate::net::lexer::{Kind, Parsed, Place, Token};

/// The most operations and parentheses in one expression, which bounds all recursion on it.
const LARGEST: usize = 200;

/// An expression, with its type and place.
pub struct Typed {
    pub expr: Expr,
    pub kind: Unknown,
    pub place: Place,
}

/// A variable of the rule that is being read. It may be used before its agent or `let` is reached.
pub struct Variable<'a> {
    /// Where it is first mentioned.
    pub token: Token<'a>,
    pub kind: Unknown,
    pub is_bound: bool,
    /// Whether the action has used it, after which a `let` comes too late.
    is_read: bool,
}

/// The error for what INC would have passed to another compiler.
pub fn foreign(token: Token) -> Diagnostic {
    if matches!(token.kind, Kind::unclosed | Kind::EOI) {
        return token.unexpected("`}`");
    }
    let label = format!("{} is not part of the action language", quoted(token.text));
    token
        .error("mlcc's nets hold no C or JavaScript", label)
        .note(
            "an action holds comments and the statements `name`, `when`, `let`, `beta`, `silent`, \
         `left`, `print` and `write`; data are integers, names, terms and contexts, with no declared types",
        )
}

impl<'a> Parser<'a> {
    /// Reads an action with its braces, and gives any name that it gives the rule.
    pub(super) fn action(&mut self) -> Parsed<(Action, Option<String>)> {
        self.lexer.expect("{")?;
        for variable in &mut self.scope.variables {
            variable.is_read = false;
        }
        let (mut action, mut name) = (Action::default(), None);
        while !self.lexer.eat("}") {
            let word = self.lexer.take();
            let is_repeated = match word.text {
                "name" => {
                    let string = self.lexer.expect_kind(Kind::string, "a string")?;
                    name.replace(unquote(string)?).is_some()
                }
                "when" if !action.lets.is_empty() => {
                    return Err(word.error("a guard comes before every `let`", "move this up"));
                }
                "when" => action.guard.replace(self.guard(word)?).is_some(),
                "let" => {
                    action.lets.push(self.definition()?);
                    false
                }
                "beta" => std::mem::replace(&mut action.beta, true),
                "silent" => {
                    self.check_available(word, false)?;
                    std::mem::replace(&mut action.silent, true)
                }
                "left" => {
                    self.check_available(word, false)?;
                    std::mem::replace(&mut action.left, true)
                }
                "print" | "write" => action.output.replace(self.output(word)?).is_some(),
                _ => return Err(foreign(word)),
            };
            if is_repeated {
                let message = format!("an action has at most one `{}`", word.text);
                return Err(word.error(message, "this is the second"));
            }
            self.lexer.expect(";")?;
        }
        Ok((action, name))
    }

    fn guard(&mut self, word: Token) -> Parsed<Expr> {
        let guard = self.typed(Type::Integer)?;
        if guard.has(&|operation| operation == Operation::Random) {
            let error = Diagnostic::error("a guard cannot use `random`");
            return Err(error.at(self.lexer.since(word), "it may be tested more than once"));
        }
        Ok(guard)
    }

    fn definition(&mut self) -> Parsed<(VariableId, Expr)> {
        let name = self.lexer.expect_kind(Kind::name, "a variable")?;
        self.lexer.expect("=")?;
        let value = self.expression()?;
        let index = self.bind(name)?;
        let variable = &self.scope.variables[index];
        if variable.is_read {
            let message = format!("{} is used before its `let`", quoted(name.text));
            return Err(name.error(message, "defined here"));
        }
        self.types.unify(value.kind, variable.kind, &value.place)?;
        Ok((index, value.expr))
    }

    fn output(&mut self, word: Token) -> Parsed<Output> {
        self.check_available(word, word.text == "write")?;
        self.lexer.expect("(")?;
        let output = match word.text {
            "print" => Output::Print(self.typed(Type::Term)?),
            _ if self.lexer.eat("abstraction") => Output::Abstraction,
            _ if self.lexer.eat("application") => Output::Application,
            _ => Output::Variable(self.typed(Type::Term)?),
        };
        self.lexer.expect(")")?;
        Ok(output)
    }

    /// Each kind of system has its own way to read a result back.
    fn check_available(&self, word: Token, is_for_directed: bool) -> Parsed<()> {
        let (kind, others) = match (self.is_directed, is_for_directed) {
            (true, false) => ("with", "`write`"),
            (false, true) => ("without", "`print` and contexts"),
            _ => return Ok(()),
        };
        let message = format!("a system {kind} directions has no `{}`", word.text);
        Err(match word.text {
            "silent" | "left" | "random" | "stage" => {
                word.error(message, "it is reduced on demand")
            }
            _ => word.error(message, format!("it reads back by {others}")),
        })
    }

    fn variable(&mut self, token: Token<'a>) -> VariableId {
        let variables = &mut self.scope.variables;
        *self
            .scope
            .variable_ids
            .entry(token.text)
            .or_insert_with(|| {
                variables.push(Variable {
                    token,
                    kind: self.types.unknown(),
                    is_bound: false,
                    is_read: false,
                });
                VariableId::new(variables.len() - 1)
            })
    }

    /// Declares a variable, as a datum of a rule's agent or by `let`.
    pub(super) fn bind(&mut self, token: Token<'a>) -> Parsed<VariableId> {
        let name = quoted(token.text);
        if Operation::spelled(token.text).any(|(operation, _)| !operation.needs_parentheses()) {
            return Err(token.error(format!("{name} is an operation"), "choose another name"));
        }
        let index = self.variable(token);
        if std::mem::replace(&mut self.scope.variables[index].is_bound, true) {
            return Err(token.error(format!("{name} is bound twice"), "the second time"));
        }
        Ok(index)
    }

    fn typed(&mut self, wanted: Type) -> Parsed<Expr> {
        let value = self.expression()?;
        self.types.require(value.kind, wanted, &value.place)?;
        Ok(value.expr)
    }

    pub(super) fn expression(&mut self) -> Parsed<Typed> {
        let mut room = LARGEST;
        let value = self.infix(0, &mut room)?;
        match self.lexer.peek() {
            next if next.kind == Kind::name || [".", "[", "?"].contains(&next.text) => {
                Err(foreign(next))
            }
            _ => Ok(value),
        }
    }

    /// Reads an expression whose operators bind at least as tightly as the `level`.
    fn infix(&mut self, level: u8, room: &mut usize) -> Parsed<Typed> {
        let first = self.lexer.peek();
        let mut left = self.operand(room)?;
        while let Some((operation, Syntax::Infix(own))) =
            Operation::spelled(self.lexer.peek().text).next()
            && own >= level
        {
            self.lexer.take();
            let right = self.infix(own + 1, room)?;
            if matches!(operation, Operation::Equal | Operation::Unequal) {
                self.types.unify(right.kind, left.kind, &right.place)?;
                self.types.compare(left.kind, left.place);
            } else {
                self.types.require(left.kind, Type::Integer, &left.place)?;
                self.types
                    .require(right.kind, Type::Integer, &right.place)?;
            }
            left = self.result(operation.of([left.expr, right.expr]), Type::Integer, first);
        }
        Ok(left)
    }

    fn result(&mut self, expr: Expr, kind: Type, first: Token) -> Typed {
        let place = self.lexer.since(first);
        let kind = self.types.known(kind, place.clone());
        Typed { expr, kind, place }
    }

    fn operand(&mut self, room: &mut usize) -> Parsed<Typed> {
        let token = self.lexer.take();
        *room = room.checked_sub(1).ok_or_else(|| {
            let message = format!("an expression has at most {LARGEST} parts");
            token.error(message, "split it with `let`")
        })?;
        let spelled = Operation::spelled(token.text).last();
        let spelled = spelled.filter(|(operation, _)| {
            !operation.needs_parentheses() || self.lexer.peek().text == "("
        });
        let (expr, kind) = match (token.kind, spelled) {
            (Kind::integer, _) => (integer(token, "")?, Type::Integer),
            (Kind::string, _) => (Expr::Name(self.name(unquote(token)?)), Type::Name),
            (_, Some((Operation::Negate, _))) if self.lexer.peek().kind == Kind::integer => {
                (integer(self.lexer.take(), "-")?, Type::Integer)
            }
            (_, Some((operation, Syntax::Prefix))) => {
                let value = self.operand(room)?;
                self.types
                    .require(value.kind, Type::Integer, &value.place)?;
                (operation.of([value.expr]), Type::Integer)
            }
            (_, Some((operation, Syntax::Function(wanted, result)))) => {
                if !matches!(operation, Operation::Free | Operation::Fresh) {
                    self.check_available(token, false)?;
                }
                (Expr::Call(operation, self.operands(wanted, room)?), result)
            }
            (Kind::name, _) if self.lexer.peek().text == "(" => return Err(foreign(token)),
            (Kind::name, _) => {
                let index = self.variable(token);
                let variable = &mut self.scope.variables[index];
                variable.is_read = true;
                return Ok(Typed {
                    expr: Expr::Variable(index),
                    kind: variable.kind,
                    place: token.place(),
                });
            }
            _ if token.text == "(" => {
                let inner = self.infix(0, room)?;
                self.lexer.expect(")")?;
                return Ok(inner);
            }
            _ => return Err(token.unexpected("an expression")),
        };
        Ok(self.result(expr, kind, token))
    }

    /// Reads a function's operands. One that has none needs no parentheses.
    fn operands(&mut self, wanted: &[Type], room: &mut usize) -> Parsed<Box<[Expr]>> {
        let mut operands = Vec::new();
        if !wanted.is_empty() || self.lexer.peek().text == "(" {
            self.lexer.expect("(")?;
            for &kind in wanted {
                if !operands.is_empty() {
                    self.lexer.expect(",")?;
                }
                let value = self.infix(0, room)?;
                self.types.require(value.kind, kind, &value.place)?;
                operands.push(value.expr);
            }
            self.lexer.expect(")")?;
        }
        Ok(operands.into())
    }

    fn name(&mut self, text: String) -> u32 {
        let names = &mut self.system.names;
        *self.name_ids.entry(text).or_insert_with_key(|text| {
            names.push(text.clone());
            names.len() as u32 - 1
        })
    }
}

fn integer(digits: Token, sign: &str) -> Parsed<Expr> {
    let value = format!("{sign}{}", digits.text).parse();
    let error = |_| digits.error("this integer does not fit in 64 bits", "too large");
    value.map(Expr::Integer).map_err(error)
}

/// The text that a string stands for.
fn unquote(string: Token) -> Parsed<String> {
    let mut text = String::new();
    let mut characters = string.text[1..string.text.len() - 1].chars();
    while let Some(character) = characters.next() {
        text.push(match character {
            '\\' => characters
                .next()
                .filter(|c| "\\\"".contains(*c))
                .ok_or_else(|| {
                    string.error(
                        "a string's only escapes are `\\\\` and `\\\"`",
                        "in this string",
                    )
                })?,
            other => other,
        });
    }
    match text.is_empty() {
        true => Err(string.error("a name cannot be empty", "an empty string")),
        false => Ok(text),
    }
}
