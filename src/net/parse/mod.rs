//! Reads and checks the rule language.

mod actions;
mod directions;
mod nesting;
mod nets;
mod overlap;
mod trees;
mod types;

use index_vec::{IndexVec, index_vec};
use rustc_hash::FxHashMap;

use super::id::{AgentId, NodeId, VariableId, WireId};
use super::lexer::{Kind, Lexer, Parsed, Place};
use super::system::{AMB, Agent, Form, Net, Rule, System};
use crate::base::diagnostic::{Diagnostic, quoted};
use actions::{Variable, foreign};
use overlap::Overlaps;
use trees::Usage;
use types::Types;

/// Reads the declarations and the rules.
fn rules(text: &str, base: u32) -> Parsed<Parser<'_>> {
    let mut parser = Parser::new(text, base);
    while let Some(role) = directions::role(parser.lexer.peek().text) {
        parser.lexer.take();
        parser.declaration(role)?;
    }
    let mut overlaps = Overlaps::default();
    loop {
        let first = parser.lexer.peek();
        if first.text == "$$" || first.kind == Kind::EOI {
            parser.system.text = text[..(first.start - base) as usize].to_owned();
            return Ok(parser);
        }
        let rule = parser.rule()?;
        overlaps.add(&rule, &parser.lexer.since(first))?;
        parser.system.rules.push(rule);
    }
}

/// Reads rules, `$$` and the first nets, from a text that starts at the position `base`.
pub fn parse(text: &str, base: u32) -> Result<System, Diagnostic> {
    nesting::check(text, base)?;
    let mut parser = rules(text, base)?;
    parser.first_nets()?;
    parser.finish()
}

impl System {
    /// The system in one of mlcc's own rule files, with no first net yet.
    pub fn built_in(text: &str) -> System {
        let system = rules(text, 0).and_then(Parser::finish);
        system.expect("mlcc's own rules are well formed")
    }
}

struct Parser<'a> {
    lexer: Lexer<'a>,
    system: System,
    is_directed: bool,
    agent_ids: FxHashMap<&'a str, AgentId>,
    name_ids: FxHashMap<String, u32>,
    /// For each agent.
    usages: IndexVec<AgentId, Usage>,
    types: Types,
    scope: Scope<'a>,
}

/// The rule or first net that is being read.
#[derive(Default)]
struct Scope<'a> {
    net: Net,
    /// The place of each node.
    nodes: IndexVec<NodeId, Place>,
    wire_ids: FxHashMap<&'a str, WireId>,
    /// The places of each wire's ends.
    wires: IndexVec<WireId, (Place, Option<Place>)>,
    variable_ids: FxHashMap<&'a str, VariableId>,
    variables: IndexVec<VariableId, Variable<'a>>,
}

impl Scope<'_> {
    /// The wires that occur once.
    fn loose_wires(&self) -> impl Iterator<Item = WireId> {
        (0..self.net.wires)
            .map(WireId::new)
            .filter(|&wire| self.wires[wire].1.is_none())
    }

    fn check_no_loose_wires(&self, label: &str) -> Parsed<()> {
        let Some(wire) = self.loose_wires().next() else {
            return Ok(());
        };
        let name = quoted(&self.net.wire_names[wire]);
        let error = Diagnostic::error(format!("the wire {name} has only one end"));
        Err(error.at(self.wires[wire].0.clone(), label))
    }

    fn check_variables(&self) -> Parsed<()> {
        let Some(variable) = self.variables.iter().find(|variable| !variable.is_bound) else {
            return Ok(());
        };
        let message = format!("the variable {} is not bound", quoted(variable.token.text));
        let label = "not a datum of a rule's agent, and not from a `let`";
        Err(variable.token.error(message, label))
    }
}

impl<'a> Parser<'a> {
    fn new(text: &'a str, base: u32) -> Self {
        Self {
            lexer: Lexer::new(Kind::batch, text, base),
            system: System {
                text: String::new(),
                agents: index_vec![Agent::new("amb", 3)],
                rules: Vec::new(),
                nets: Vec::new(),
                commands: Vec::new(),
                names: Vec::new(),
            },
            is_directed: false,
            agent_ids: [("\\amb", AMB)].into_iter().collect(),
            name_ids: FxHashMap::default(),
            usages: index_vec![Usage {
                place: Place::default(),
                data: Some(Default::default()),
            }],
            types: Types::new(),
            scope: Scope::default(),
        }
    }

    fn rule(&mut self) -> Parsed<Rule> {
        let first = self.lexer.peek();
        if first.text == "$" {
            return Err(foreign(first));
        }
        if directions::role(first.text).is_some() {
            return Err(first.error("declarations come before all rules", "move this up"));
        }
        let (sides, (action, name));
        if self.lexer.eat("merge") {
            let pattern = self.tree(true)?;
            (sides, (action, name)) = (None, self.action()?);
            self.scope.net.interface = vec![pattern, self.tree(false)?];
        } else {
            let left = self.side()?;
            (action, name) = self.action()?;
            sides = Some([left, self.side()?]);
            while self.lexer.eat(",") {
                self.equation()?;
            }
        }
        self.lexer.expect(";")?;
        self.scope.check_variables()?;
        self.scope
            .check_no_loose_wires("in a rule, each wire occurs twice")?;

        let place = self.lexer.since(first);
        let (form, sides) = match sides {
            Some(sides) => (Form::Pair, sides),
            None => self.merge(&action, &place)?,
        };
        if self.is_directed && form == Form::Pair {
            self.check_pair(&sides, &action, &place)?;
        }
        let [left, right] = sides
            .each_ref()
            .map(|side| &self.system.agents[side.agent].name);
        let prefix = if form == Form::Pair { "" } else { "merge-" };
        let scope = std::mem::take(&mut self.scope);
        let variables = scope.variables.iter();
        Ok(Rule {
            name: name.unwrap_or_else(|| format!("{prefix}{left}-{right}")),
            form,
            sides,
            action,
            body: scope.net,
            variables: variables
                .map(|variable| variable.token.text.to_owned())
                .collect(),
        })
    }

    fn equation(&mut self) -> Parsed<()> {
        let left = self.tree(false)?;
        self.lexer.expect("=")?;
        let right = self.tree(false)?;
        self.scope.net.equations.push([left, right]);
        Ok(())
    }

    fn finish(mut self) -> Parsed<System> {
        self.types.check_comparisons()?;
        for (agent, usage) in self.system.agents.iter_mut().zip(&self.usages) {
            let kinds = usage.data.iter().flat_map(|(kinds, _)| kinds);
            agent.data = kinds.map(|&kind| self.types.solution(kind)).collect();
        }
        Ok(self.system)
    }
}
