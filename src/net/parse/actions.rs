//! Parses the statements between a rule's braces, and expressions, by precedence climbing.

use super::NetParser;
use super::foreign::foreign_code;
use crate::net::action::{Fixity, Operation};
use crate::net::builder::limits::{MAX_EXPRESSION_PARTS, expression_too_large};
use crate::net::builder::{ActionStatement, TypedExpr};
use crate::net::lexer::{NetToken, NetTokenKind};
use crate::net::span::Checked;

impl NetParser<'_> {
    /// Parses an action with its braces.
    pub(super) fn action(&mut self) -> Checked<()> {
        self.lexer.expect("{")?;
        while !self.lexer.eat("}") {
            let keyword = self.lexer.take();
            let mut span = keyword.span();
            let statement = match keyword.text {
                "name" => {
                    let string = self.lexer.expect_kind(NetTokenKind::string, "a string")?;
                    ActionStatement::Name(unquote(string)?)
                }
                "when" => ActionStatement::When(self.expression()?),
                "let" => {
                    let name = self.lexer.expect_kind(NetTokenKind::name, "a variable")?;
                    span = name.span();
                    self.lexer.expect("=")?;
                    ActionStatement::Let(name.text, self.expression()?)
                }
                "beta" => ActionStatement::Beta,
                "silent" => ActionStatement::Silent,
                "left" => ActionStatement::Left,
                "print" | "write" => self.output(keyword)?,
                _ => return Err(foreign_code(keyword)),
            };
            self.builder.statement(statement, span)?;
            self.lexer.expect(";")?;
        }
        Ok(())
    }

    /// Parses the parentheses after the `keyword` `print` or `write`.
    fn output(&mut self, keyword: NetToken) -> Checked<ActionStatement<'static>> {
        self.lexer.expect("(")?;
        let statement = match keyword.text {
            "print" => ActionStatement::Print(self.expression()?),
            _ if self.lexer.eat("abstraction") => ActionStatement::WriteAbstraction,
            _ if self.lexer.eat("application") => ActionStatement::WriteApplication,
            _ => ActionStatement::WriteVariable(self.expression()?),
        };
        self.lexer.expect(")")?;
        Ok(statement)
    }

    pub(super) fn expression(&mut self) -> Checked<TypedExpr> {
        let mut parts_left = MAX_EXPRESSION_PARTS;
        let value = self.infix(0, &mut parts_left)?;
        match self.lexer.peek() {
            // Only C or JavaScript would go on like this after an expression.
            next if next.kind == NetTokenKind::name || [".", "[", "?"].contains(&next.text) => {
                Err(foreign_code(next))
            }
            _ => Ok(value),
        }
    }

    /// Parses an expression whose infix operators all have at least the precedence `lowest`.
    fn infix(&mut self, lowest: u8, parts_left: &mut usize) -> Checked<TypedExpr> {
        let first = self.lexer.peek();
        let mut left = self.operand(parts_left)?;
        // Of the two operations that are spelled `-`, the first is the infix one.
        while let Some((operation, Fixity::Infix(precedence))) =
            Operation::spelled(self.lexer.peek().text).next()
            && precedence >= lowest
        {
            self.lexer.take();
            let right = self.infix(precedence + 1, parts_left)?;
            left = self
                .builder
                .call(operation, vec![left, right], self.lexer.since(first))?;
        }
        Ok(left)
    }

    /// Parses an operand of an infix operator. Each call uses up one of `parts_left`, which starts as
    /// [`MAX_EXPRESSION_PARTS`] and so bounds the depth of the recursion.
    fn operand(&mut self, parts_left: &mut usize) -> Checked<TypedExpr> {
        let token = self.lexer.take();
        *parts_left = (parts_left.checked_sub(1))
            .ok_or_else(|| expression_too_large(&token.span(), "split it with `let`"))?;
        // Of the two operations that are spelled `-`, the last is the prefix one.
        let spelled = Operation::spelled(token.text).last();
        let spelled = spelled
            .filter(|(operation, _)| !operation.is_soft_keyword() || self.lexer.peek().text == "(");
        match (token.kind, spelled) {
            (NetTokenKind::integer, _) => {
                Ok(self.builder.integer(integer("", token)?, token.span()))
            }
            (NetTokenKind::string, _) => Ok(self.builder.string(unquote(token)?, token.span())),
            // The sign is part of the literal, or the least integer could not be written.
            (_, Some((Operation::Negate, _)))
                if self.lexer.peek().kind == NetTokenKind::integer =>
            {
                let value = integer("-", self.lexer.take())?;
                Ok(self.builder.integer(value, self.lexer.since(token)))
            }
            (_, Some((operation, Fixity::Prefix))) => {
                let operands = vec![self.operand(parts_left)?];
                self.builder
                    .call(operation, operands, self.lexer.since(token))
            }
            (_, Some((operation, Fixity::Function(parameters, _)))) => {
                let operands = self.arguments(parameters.len(), parts_left)?;
                self.builder
                    .call(operation, operands, self.lexer.since(token))
            }
            (NetTokenKind::name, _) if self.lexer.peek().text == "(" => Err(foreign_code(token)),
            (NetTokenKind::name, _) => Ok(self.builder.variable(token.text, token.span())),
            _ if token.text == "(" => {
                let inner = self.infix(0, parts_left)?;
                self.lexer.expect(")")?;
                Ok(inner)
            }
            _ => Err(token.unexpected("an expression")),
        }
    }

    /// Parses the `count` arguments of a function. One that takes none needs no parentheses.
    fn arguments(&mut self, count: usize, parts_left: &mut usize) -> Checked<Vec<TypedExpr>> {
        let mut arguments = Vec::new();
        if count > 0 || self.lexer.peek().text == "(" {
            self.lexer.expect("(")?;
            for index in 0..count {
                if index > 0 {
                    self.lexer.expect(",")?;
                }
                arguments.push(self.infix(0, parts_left)?);
            }
            self.lexer.expect(")")?;
        }
        Ok(arguments)
    }
}

fn integer(sign: &str, digits: NetToken) -> Checked<i64> {
    let value = format!("{sign}{}", digits.text).parse();
    value.map_err(|_| digits.error("this integer does not fit in 64 bits", "too large"))
}

/// The text that a string literal stands for.
fn unquote(string: NetToken) -> Checked<String> {
    let bad_escape = || {
        string.error(
            "a string's only escapes are `\\\\` and `\\\"`",
            "in this string",
        )
    };
    let mut text = String::new();
    let mut characters = string.text[1..string.text.len() - 1].chars();
    while let Some(character) = characters.next() {
        text.push(match character {
            '\\' => (characters.next().filter(|c| "\\\"".contains(*c))).ok_or_else(bad_escape)?,
            other => other,
        });
    }
    match text.is_empty() {
        true => Err(string.error("a name cannot be empty", "an empty string")),
        false => Ok(text),
    }
}
