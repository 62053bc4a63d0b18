//! Trees, and the agents and wires in them.

use super::Parser;
use super::actions::{Typed, foreign};
use super::types::Unknown;
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::contract::abi::{MAX_WIDTH, net::TAG};
use crate::net::action::Expr;
use crate::net::id::{AgentId, WireId};
use crate::net::lexer::{Kind, Parsed, Place, Token};
use crate::net::system::{AMB, Agent, Side, Tree};

/// A few tags are not agents'.
const MOST_AGENTS: usize = TAG as usize - 2;
/// The code for a directed system grows with the square of this.
const MOST_DIRECTED_AGENTS: usize = 32;

/// How an agent was first used.
pub struct Usage {
    /// The place that gave it its arity.
    pub place: Place,
    /// The types of its data, and the place that gave their number. A declaration does not.
    pub data: Option<(Vec<Unknown>, Place)>,
}

/// An agent with its data, before its ports.
struct Head<'a> {
    token: Token<'a>,
    data: Vec<Typed>,
}

pub fn count(number: usize, one: &str, many: &str) -> String {
    format!("{number} {}", if number == 1 { one } else { many })
}

/// Checks the number of ports and data that an agent has so far, so that a list ends at its limit.
pub fn check_width(agent: Token, width: usize) -> Parsed<()> {
    if width > MAX_WIDTH {
        let message = format!("an agent has at most {MAX_WIDTH} auxiliary ports and data");
        return Err(agent.error(message, "this has more"));
    }
    Ok(())
}

impl<'a> Parser<'a> {
    /// Reads a tree. In a pattern, each datum is a new variable.
    pub(super) fn tree(&mut self, is_pattern: bool) -> Parsed<Tree> {
        let mut open: Vec<(Head, usize)> = Vec::new();
        let mut finished = Vec::new();
        loop {
            let token = self.lexer.take();
            let mut tree = match token.kind {
                Kind::name => self.wire(token)?,
                Kind::agent => {
                    let head = self.head(token, is_pattern)?;
                    if self.lexer.eat("(") && !self.lexer.eat(")") {
                        open.push((head, finished.len()));
                        continue;
                    }
                    self.node(head, &[])?
                }
                _ => return Err(token.unexpected("a wire or an agent")),
            };
            loop {
                let Some((head, first)) = open.pop() else {
                    return Ok(tree);
                };
                finished.push(tree);
                check_width(head.token, head.data.len() + finished.len() - first)?;
                if self.lexer.has_more(")")? {
                    open.push((head, first));
                    break;
                }
                tree = self.node(head, &finished[first..])?;
                finished.truncate(first);
            }
        }
    }

    /// Reads one side of a rule, and adds the trees on its ports to the interface.
    pub(super) fn side(&mut self) -> Parsed<Side> {
        let token = self.lexer.expect_kind(Kind::agent, "a rule's agent")?;
        let head = self.head(token, true)?;
        let before = self.scope.net.interface.len();
        let mut has_more = self.lexer.eat("[") && !self.lexer.eat("]");
        while has_more {
            let tree = self.tree(false)?;
            self.scope.net.interface.push(tree);
            check_width(
                token,
                head.data.len() + self.scope.net.interface.len() - before,
            )?;
            has_more = self.lexer.has_more("]")?;
        }
        if let open @ Token { text: "(", .. } = self.lexer.peek() {
            let label = "equations come after `$$`";
            return Err(open.error("a rule's agent has its ports in `[` and `]`", label));
        }
        let agent = self.occurrence(&head, self.scope.net.interface.len() - before)?;
        if agent == AMB {
            return Err(token.error("the rule of `\\amb` is built in", "it takes no other"));
        }
        let data: Vec<Expr> = head.data.into_iter().map(|datum| datum.expr).collect();
        Ok(side(agent, &data))
    }

    fn head(&mut self, token: Token<'a>, is_pattern: bool) -> Parsed<Head<'a>> {
        let mut data = Vec::new();
        let mut has_more = self.lexer.eat("_{");
        while has_more {
            data.push(match is_pattern {
                true => self.pattern()?,
                false => self.expression()?,
            });
            check_width(token, data.len())?;
            has_more = self.lexer.has_more("}")?;
        }
        Ok(Head { token, data })
    }

    fn pattern(&mut self) -> Parsed<Typed> {
        let name = self.lexer.expect_kind(Kind::name, "a variable");
        let name = name.map_err(|error| error.note("a guard tests data: `when n == 0;`"))?;
        if self.lexer.peek().kind == Kind::name || self.lexer.peek().text == "*" {
            return Err(foreign(name));
        }
        let index = self.bind(name)?;
        Ok(Typed {
            expr: Expr::Variable(index),
            kind: self.scope.variables[index].kind,
            place: name.place(),
        })
    }

    fn node(&mut self, head: Head<'a>, ports: &[Tree]) -> Parsed<Tree> {
        let agent = self.occurrence(&head, ports.len())?;
        self.scope.nodes.push(head.token.place());
        let data = head.data.into_iter().map(|datum| datum.expr);
        Ok(self.scope.net.node(agent, data, ports))
    }

    fn wire(&mut self, token: Token<'a>) -> Parsed<Tree> {
        let scope = &mut self.scope;
        let Some(&wire) = scope.wire_ids.get(token.text) else {
            scope
                .wire_ids
                .insert(token.text, WireId::new(scope.net.wires));
            scope.net.wire_names.push(token.text.to_owned());
            scope.wires.push((token.place(), None));
            return Ok(scope.net.wire());
        };
        let (first, second) = &mut scope.wires[wire];
        match second.replace(token.place()) {
            None => Ok(Tree::Wire(wire)),
            Some(second) => {
                let message = format!("the wire {} has more than two ends", quoted(token.text));
                let error = token.error(message, "a third");
                Err(error.at(first.clone(), "one").at(second, "another"))
            }
        }
    }

    pub(super) fn add_agent(&mut self, token: Token<'a>, agent: Agent) -> Parsed<AgentId> {
        let id = AgentId::new(self.system.agents.len());
        let (most, kind) = match self.is_directed {
            true => (MOST_DIRECTED_AGENTS, "with"),
            false => (MOST_AGENTS, "without"),
        };
        if id.index() > most {
            let message = format!("a system {kind} directions has at most {most} agents");
            return Err(token.error(message, "one more"));
        }
        self.system.agents.push(agent);
        self.agent_ids.insert(token.text, id);
        self.usages.push(Usage {
            place: token.place(),
            data: None,
        });
        Ok(id)
    }

    /// Checks an agent against its other occurrences.
    fn occurrence(&mut self, Head { token, data }: &Head<'a>, arity: usize) -> Parsed<AgentId> {
        let name = || quoted(token.text);
        let id = match self.agent_ids.get(token.text) {
            Some(&AMB) if self.is_directed => {
                let message = "a system with directions has no `\\amb`";
                return Err(token.error(message, "it has two principal ports"));
            }
            Some(&id) => id,
            None if self.is_directed => {
                let label = "a system with directions declares every agent";
                return Err(token.error(format!("{} is not declared", name()), label));
            }
            None => self.add_agent(*token, Agent::new(&token.text[1..], arity))?,
        };
        let mismatch = |wanted: String, found: usize, first: &Place| -> Diagnostic {
            let error = token.error(format!("{} has {wanted}", name()), format!("{found} here"));
            match id {
                AMB => error,
                _ => error.at(first.clone(), wanted),
            }
        };
        let (wanted, usage) = (self.system.agents[id].arity, &mut self.usages[id]);
        if arity != wanted {
            let ports = count(wanted, "auxiliary port", "auxiliary ports");
            return Err(mismatch(ports, arity, &usage.place));
        }
        let kinds = || (data.iter().map(|datum| datum.kind).collect(), token.place());
        let (kinds, first) = usage.data.get_or_insert_with(kinds);
        if data.len() != kinds.len() {
            return Err(mismatch(
                count(kinds.len(), "datum", "data"),
                data.len(),
                first,
            ));
        }
        for (datum, &kind) in data.iter().zip(&*kinds) {
            self.types.unify(datum.kind, kind, &datum.place)?;
        }
        Ok(id)
    }
}

/// An agent of a pattern, whose data are variables.
pub fn side(agent: AgentId, data: &[Expr]) -> Side {
    let variable = |datum: &Expr| match *datum {
        Expr::Variable(index) => index,
        _ => unreachable!("a pattern's data are variables"),
    };
    let data = data.iter().map(variable).collect();
    Side { agent, data }
}
