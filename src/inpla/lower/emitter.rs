//! The layer between the lowering and the [`SystemBuilder`]: it emits one rule, tree or expression.
//!
//! It calls the builder in the order in which the pieces would stand in a text of the rule language. So the
//! text of `--emit inet` numbers its agents, wires and variables as the program does, and compiles to the
//! same code.
//!
//! A rule's *sides* are its two agents. An *auxiliary agent* is one that the lowering invents, to carry out
//! one of Inpla's rules in several steps. A *case* is one of the bodies that such a rule chooses between.

use rustc_hash::FxHashSet;

use crate::inpla::agents::{InplaAgent, mangle};
use crate::inpla::ast::{Connections, InplaRule, InplaTermId, TermRoot};
use crate::inpla::fold::FoldedTerms;
use crate::inpla::program::InplaProgram;
use crate::net::builder::{ActionStatement, AgentUse, SystemBuilder, TypedExpr};
use crate::net::span::{Checked, Span};
use crate::net::system::Side;
use crate::net::{Operation, Tree};

/// The variable that holds the outcome of a condition with `rand`. No name of a program starts with `_`.
pub const DRAWN: &str = "_0";

/// An agent with the name of a variable for each datum, and of a wire for each port. It can be emitted as a
/// side of a rule, which binds the variables, or as a node, which uses them.
#[derive(Clone)]
pub struct AgentPattern {
    pub agent: String,
    pub data: Vec<String>,
    pub ports: Vec<String>,
}

impl AgentPattern {
    /// An agent with no data and no ports.
    pub fn bare(agent: impl Into<String>) -> Self {
        Self {
            agent: agent.into(),
            data: Vec::new(),
            ports: Vec::new(),
        }
    }

    /// `\go@`, the partner of an auxiliary agent that has nothing to wait for. A rule needs an active pair.
    pub fn go() -> Self {
        Self::bare("go@")
    }
}

#[derive(Clone, Copy)]
pub enum RuleKind<'a> {
    /// An interaction of the program, with its name in `--stats` and traces.
    Named(&'a str),
    /// A rule that the lowering has invented, which is neither counted nor traced.
    Silent,
    /// The same, but it fires only if its first agent is on the left of the equation.
    SilentLeft,
}

/// One of the tests that a guard joins with `&&`.
#[derive(Clone, Copy)]
pub enum Conjunct {
    /// `stage() >= n`: at least `n` nets have run before the present one.
    FromStage(usize),
    /// A condition as it was written.
    Condition(InplaTermId),
    /// The variable [`DRAWN`], which holds the outcome of this condition.
    Drawn(InplaTermId),
}

/// How to tell which terms of a connection are integers, and what their data are.
#[derive(Clone, Copy)]
pub enum IntegerTerms<'a> {
    /// In a rule, these names are integer variables, and expressions are computed at run time.
    Variables(&'a FxHashSet<&'a str>),
    /// In a first net, all integers have been folded to constants.
    Folded(&'a FoldedTerms),
}

/// The name of an integer variable in the rule language, where a few names are taken by operations. Such a
/// name gets a leading `_`.
pub fn variable_name(name: &str) -> String {
    let is_taken = Operation::spelled(name).next().is_some();
    format!("{}{}", if is_taken { "_" } else { "" }, mangle(name))
}

pub struct RuleEmitter<'p> {
    pub program: &'p InplaProgram<'p>,
    pub builder: SystemBuilder,
    /// The part of the user's source that is being lowered. It is the span of whatever has none of its own.
    pub span: Span,
    /// The number of auxiliary agents so far.
    auxiliaries: usize,
}

impl<'p> RuleEmitter<'p> {
    pub fn new(program: &'p InplaProgram<'p>) -> Self {
        Self {
            program,
            builder: SystemBuilder::default(),
            span: Span::default(),
            auxiliaries: 0,
        }
    }

    /// Sets [`span`](Self::span) to the head of a rule, unless the rule is built in.
    pub fn point_at_rule(&mut self, rule: &InplaRule) {
        if self.program.own_span(rule.sides[0]).is_some() {
            self.span = rule.head_span(&self.program.terms);
        }
    }

    /// Where an error about a term should point.
    pub fn span_of(&self, term: InplaTermId) -> Span {
        self.program.own_span(term).unwrap_or(&self.span).clone()
    }

    /// A name for a new auxiliary agent. A result prints a name only up to its `@`, so it shows this agent as
    /// the one that it `stands_for`.
    pub fn auxiliary_name(&mut self, stands_for: &str) -> String {
        self.auxiliaries += 1;
        let shown = stands_for.split('@').next().unwrap_or(stands_for);
        format!("{shown}@_{}", self.auxiliaries)
    }

    /// The pattern of an agent. `name` names each port by its index, or an integer's one datum.
    pub fn pattern(&self, agent: InplaAgent, name: impl Fn(usize) -> String) -> AgentPattern {
        AgentPattern {
            agent: self.program.agents.lowered_name(agent),
            data: Vec::from_iter((agent == InplaAgent::Integer).then(|| name(0))),
            ports: (0..agent.arity()).map(name).collect(),
        }
    }

    /// The pattern of an agent whose ports are named by a letter and a number: `a0`, `a1`, ….
    pub fn lettered(&self, agent: InplaAgent, letter: char) -> AgentPattern {
        self.pattern(agent, |port| format!("{letter}{port}"))
    }

    /// The two sides of a rule, with the ports `a0`, `a1`, … and `b0`, `b1`, ….
    pub fn lettered_sides(&self, [left, right]: [InplaAgent; 2]) -> [AgentPattern; 2] {
        [self.lettered(left, 'a'), self.lettered(right, 'b')]
    }

    /// Emits a rule with no `let`. `equations` adds its equations.
    pub fn rule(
        &mut self,
        sides: &[AgentPattern; 2],
        kind: RuleKind,
        guard: &[Conjunct],
        equations: impl FnOnce(&mut Self) -> Checked<()>,
    ) -> Checked<()> {
        let left = self.begin_rule(&sides[0], kind, guard)?;
        let right = self.side(&sides[1])?;
        equations(self)?;
        self.end_rule([left, right], guard)
    }

    /// Emits a rule whose body is a written `case`. Of the names that the sides bind, `integers` are
    /// variables, and the others are wires.
    pub fn case_rule(
        &mut self,
        sides: &[AgentPattern; 2],
        kind: RuleKind,
        guard: &[Conjunct],
        case: &Connections<'p>,
        integers: &FxHashSet<&'p str>,
    ) -> Checked<()> {
        let left = self.begin_rule(&sides[0], kind, guard)?;
        let mut integers = integers.clone();
        for &(name, value) in &case.lets {
            let (span, value) = (self.span_of(value), self.expression(value)?);
            self.builder
                .statement(ActionStatement::Let(&variable_name(name.text), value), span)?;
            integers.insert(name.text);
        }
        let right = self.side(&sides[1])?;
        let integers = IntegerTerms::Variables(&integers);
        for &[left, right] in &case.pairs {
            let (left, right) = (self.tree(left, integers)?, self.tree(right, integers)?);
            self.builder.equation(left, right);
        }
        self.end_rule([left, right], guard)
    }

    /// Emits a rule's first side, and its action up to any `let`.
    fn begin_rule(
        &mut self,
        first: &AgentPattern,
        kind: RuleKind,
        guard: &[Conjunct],
    ) -> Checked<Side> {
        let side = self.side(first)?;
        let mut statements = match kind {
            RuleKind::Named(name) => vec![ActionStatement::Name(name.to_owned())],
            RuleKind::Silent => vec![ActionStatement::Silent],
            RuleKind::SilentLeft => vec![ActionStatement::Silent, ActionStatement::Left],
        };
        let mut conjunction = None;
        for conjunct in guard {
            let (test, span) = (
                self.conjunct(*conjunct)?,
                self.conjunct_span(Some(conjunct)),
            );
            conjunction = Some(match conjunction {
                Some(earlier) => self
                    .builder
                    .call(Operation::And, vec![earlier, test], span)?,
                None => test,
            });
        }
        statements.extend(conjunction.map(ActionStatement::When));
        for statement in statements {
            self.builder.statement(statement, self.span.clone())?;
        }
        Ok(side)
    }

    /// Ends a rule. The cases of one written rule differ in their last conditions, so an error about a case
    /// points at the last of its `guard`.
    fn end_rule(&mut self, sides: [Side; 2], guard: &[Conjunct]) -> Checked<()> {
        self.builder
            .end_rule(sides, self.conjunct_span(guard.last()))
    }

    fn conjunct_span(&self, conjunct: Option<&Conjunct>) -> Span {
        match conjunct {
            Some(&(Conjunct::Condition(term) | Conjunct::Drawn(term))) => self.span_of(term),
            Some(Conjunct::FromStage(_)) | None => self.span.clone(),
        }
    }

    fn conjunct(&mut self, conjunct: Conjunct) -> Checked<TypedExpr> {
        let span = self.conjunct_span(Some(&conjunct));
        match conjunct {
            Conjunct::FromStage(first) => {
                let stage = self
                    .builder
                    .call(Operation::Stage, Vec::new(), span.clone())?;
                let first = self.builder.integer(first as i64, span.clone());
                self.builder
                    .call(Operation::AtLeast, vec![stage, first], span)
            }
            Conjunct::Condition(term) => self.expression(term),
            Conjunct::Drawn(_) => Ok(self.builder.variable(DRAWN, span)),
        }
    }

    fn side(&mut self, pattern: &AgentPattern) -> Checked<Side> {
        let mut agent = AgentUse::new(&pattern.agent, self.span.clone());
        for datum in &pattern.data {
            agent
                .data
                .push(self.builder.bind(datum, self.span.clone())?);
        }
        let ports = self.wires(&pattern.ports)?;
        self.builder.side(agent, &ports)
    }

    pub fn wire(&mut self, name: &str) -> Checked<Tree> {
        self.builder.wire(name, self.span.clone())
    }

    fn wires(&mut self, names: &[String]) -> Checked<Vec<Tree>> {
        names.iter().map(|name| self.wire(name)).collect()
    }

    pub fn node(&mut self, pattern: &AgentPattern) -> Checked<Tree> {
        self.extended_node(pattern, None, None)
    }

    /// The node of a pattern, with perhaps one more datum and one more port than the pattern has.
    pub fn extended_node(
        &mut self,
        pattern: &AgentPattern,
        datum: Option<TypedExpr>,
        port: Option<Tree>,
    ) -> Checked<Tree> {
        let mut agent = AgentUse::new(&pattern.agent, self.span.clone());
        let variables =
            (pattern.data.iter()).map(|name| self.builder.variable(name, self.span.clone()));
        agent.data = variables.chain(datum).collect();
        let mut ports = self.wires(&pattern.ports)?;
        ports.extend(port);
        self.builder.node(agent, &ports)
    }

    /// Adds the equation `node = wire` to the rule in hand.
    pub fn join(&mut self, node: &AgentPattern, wire: &str) -> Checked<()> {
        let (node, wire) = (self.node(node)?, self.wire(wire)?);
        self.builder.equation(node, wire);
        Ok(())
    }

    /// Adds the equation `node = \go@` to the rule in hand, so that the node's rule can fire.
    pub fn activate(&mut self, node: Tree) -> Checked<()> {
        let go = self.node(&AgentPattern::go())?;
        self.builder.equation(node, go);
        Ok(())
    }

    /// The tree of a term. A term may be millions deep, so this is a post-order walk with an explicit stack.
    pub fn tree(&mut self, term: InplaTermId, integers: IntegerTerms) -> Checked<Tree> {
        let program = self.program;
        // Each term comes with whether the trees on its ports are already at the end of `finished`.
        let (mut stack, mut finished) = (vec![(term, false)], Vec::new());
        while let Some((term, has_ports)) = stack.pop() {
            let tree = match InplaAgent::of(&program.terms, term) {
                None | Some(InplaAgent::Integer) => self.leaf(term, integers)?,
                Some(_) if !has_ports => {
                    stack.push((term, true));
                    stack.extend(
                        program
                            .terms
                            .parts(term)
                            .iter()
                            .rev()
                            .map(|&port| (port, false)),
                    );
                    continue;
                }
                Some(agent) => {
                    let name = program.agents.lowered_name(agent);
                    let first_port = finished.len() - agent.arity();
                    let agent = AgentUse::new(&name, self.span_of(term));
                    let node = self.builder.node(agent, &finished[first_port..])?;
                    finished.truncate(first_port);
                    node
                }
            };
            finished.push(tree);
        }
        Ok(finished[0])
    }

    /// The tree of a name or an expression: a wire, or an `\int`.
    fn leaf(&mut self, term: InplaTermId, integers: IntegerTerms) -> Checked<Tree> {
        let span = self.span_of(term);
        let datum = match (integers, self.program.terms[term].root) {
            (IntegerTerms::Folded(folded), _) if let Some(&value) = folded.get(&term) => {
                self.builder.integer(value, span.clone())
            }
            (IntegerTerms::Variables(names), TermRoot::Name(name)) if names.contains(name) => {
                self.expression(term)?
            }
            (_, TermRoot::Name(name)) => return self.builder.wire(&mangle(name), span),
            _ => self.expression(term)?,
        };
        let name = &self.program.agents.lowered_name(InplaAgent::Integer);
        let data = vec![datum];
        self.builder.node(AgentUse { name, data, span }, &[])
    }

    pub fn expression(&mut self, term: InplaTermId) -> Checked<TypedExpr> {
        let (terms, span) = (&self.program.terms, self.span_of(term));
        match terms[term].root {
            TermRoot::Integer(value) => Ok(self.builder.integer(value, span)),
            TermRoot::Name(name) => Ok(self.builder.variable(&variable_name(name), span)),
            TermRoot::Operation(operation) => {
                let operands = terms
                    .parts(term)
                    .iter()
                    .map(|&operand| self.expression(operand));
                let operands = operands.collect::<Checked<_>>()?;
                self.builder.call(operation, operands, span)
            }
            _ => unreachable!("the parser has checked each operand"),
        }
    }
}
