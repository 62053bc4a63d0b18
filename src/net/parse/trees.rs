//! Parses trees and the sides of rules. A tree may be millions deep, so it is parsed with an explicit stack.
//!
//! ```text
//! tree = name | agent data? ("(" tree, … ")")?
//! side = agent data? ("[" tree, … "]")?
//! data = "_{" expression, … "}"
//! ```
//!
//! A *side* is one of a rule's two agents, and `x, …` is a list with commas.

use super::foreign::foreign_code;
use super::{DataSyntax, NetParser};
use crate::net::builder::limits::check_width;
use crate::net::builder::{AgentUse, TypedExpr};
use crate::net::lexer::{NetToken, NetTokenKind};
use crate::net::span::Checked;
use crate::net::system::{Side, Tree};

impl<'a> NetParser<'a> {
    pub(super) fn tree(&mut self, data: DataSyntax) -> Checked<Tree> {
        // The agents whose `(` is open, each with the index in `finished` of the tree on its first port.
        let mut open: Vec<(AgentUse, usize)> = Vec::new();
        let mut finished = Vec::new();
        loop {
            let token = self.lexer.take();
            let mut tree = match token.kind {
                NetTokenKind::name => self.builder.wire(token.text, token.span())?,
                NetTokenKind::agent => {
                    let agent = self.agent_use(token, data)?;
                    if self.lexer.eat("(") && !self.lexer.eat(")") {
                        open.push((agent, finished.len()));
                        continue;
                    }
                    self.builder.node(agent, &[])?
                }
                _ => return Err(token.unexpected("a wire or an agent")),
            };
            // Close each agent whose last port this tree completes.
            loop {
                let Some((agent, first)) = open.pop() else {
                    return Ok(tree);
                };
                finished.push(tree);
                check_width(agent.data.len() + finished.len() - first, &agent.span)?;
                if self.lexer.has_more(")")? {
                    open.push((agent, first));
                    break;
                }
                tree = self.builder.node(agent, &finished[first..])?;
                finished.truncate(first);
            }
        }
    }

    pub(super) fn side(&mut self) -> Checked<Side> {
        let token = self
            .lexer
            .expect_kind(NetTokenKind::agent, "a rule's agent")?;
        let agent = self.agent_use(token, DataSyntax::Binders)?;
        let mut ports = Vec::new();
        let mut has_more = self.lexer.eat("[") && !self.lexer.eat("]");
        while has_more {
            ports.push(self.tree(DataSyntax::Expressions)?);
            check_width(agent.data.len() + ports.len(), &agent.span)?;
            has_more = self.lexer.has_more("]")?;
        }
        if let open @ NetToken { text: "(", .. } = self.lexer.peek() {
            let label = "equations come after `$$`";
            return Err(open.error("a rule's agent has its ports in `[` and `]`", label));
        }
        self.builder.side(agent, &ports)
    }

    /// Parses any data after an agent's `token`.
    fn agent_use(&mut self, token: NetToken<'a>, data: DataSyntax) -> Checked<AgentUse<'a>> {
        let mut agent = AgentUse::new(&token.text[1..], token.span());
        let mut has_more = self.lexer.eat("_{");
        while has_more {
            agent.data.push(match data {
                DataSyntax::Binders => self.binder()?,
                DataSyntax::Expressions => self.expression()?,
            });
            check_width(agent.data.len(), &agent.span)?;
            has_more = self.lexer.has_more("}")?;
        }
        Ok(agent)
    }

    /// Parses a datum that binds a new variable.
    fn binder(&mut self) -> Checked<TypedExpr> {
        let name = self.lexer.expect_kind(NetTokenKind::name, "a variable");
        let name = name.map_err(|error| error.note("a guard tests data: `when n == 0;`"))?;
        // `int n` or `char *s` is a declaration in C.
        if self.lexer.peek().kind == NetTokenKind::name || self.lexer.peek().text == "*" {
            return Err(foreign_code(name));
        }
        self.builder.bind(name.text, name.span())
    }
}
