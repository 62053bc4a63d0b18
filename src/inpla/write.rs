//! Writes rules and nets in the rule language.
//!
//! A rule there sees only its two agents, and not the integers on their ports. So a rule that computes
//! with those becomes a series of silent rules, each of which waits for one, and then the rule itself.

use rustc_hash::FxHashMap;

use super::agents::{Agent, Agents, wire};
use super::scope::{CheckedRule, Pattern};
use super::tree::{Body, Choice, Form, TermId, Terms};
use crate::base::diagnostic::Diagnostic;
use crate::contract::abi::MAX_WIDTH;
use crate::net::span::Checked;
use crate::net::{Operation, string};

/// What an agent of the translation's own faces, if it waits for nothing.
const GO: &str = "go@";
/// The datum that says how a condition with `rand` came out.
const DRAWN: &str = "_0";

/// An agent with variables for its data, and wires on its ports.
#[derive(Clone, Default)]
pub struct Side {
    pub agent: String,
    pub data: Vec<String>,
    pub ports: Vec<String>,
}

impl Side {
    fn bare(agent: &str) -> Self {
        Self {
            agent: agent.to_owned(),
            ..Self::default()
        }
    }

    fn text(&self, [open, close]: [&str; 2]) -> String {
        let list = |open, items: &[String], close| match items {
            [] => String::new(),
            _ => format!("{open}{}{close}", items.join(", ")),
        };
        let (data, ports) = (list("_{", &self.data, "}"), list(open, &self.ports, close));
        format!("\\{}{data}{ports}", self.agent)
    }

    pub fn tree(&self) -> String {
        self.text(["(", ")"])
    }
}

/// What the names that are integers are written as.
type Integers<'a> = FxHashMap<&'a str, String>;

fn variable(name: &str) -> String {
    let is_taken = Operation::spelled(name).next().is_some();
    format!("{}{}", if is_taken { "_" } else { "" }, wire(name))
}

pub struct Writer<'a, 'p> {
    terms: &'p Terms<'a>,
    agents: &'p Agents<'a>,
    pub rules: String,
    /// How many agents it has made up.
    made_up: usize,
}

impl<'a, 'p> Writer<'a, 'p> {
    pub fn new(terms: &'p Terms<'a>, agents: &'p Agents<'a>) -> Self {
        Self {
            terms,
            agents,
            rules: String::new(),
            made_up: 0,
        }
    }

    /// An agent with a name for each port, or for its integer.
    pub fn side(&self, agent: Agent, name: impl Fn(usize) -> String) -> Side {
        Side {
            agent: self.agents.spell(agent),
            data: Vec::from_iter((agent == Agent::Integer).then(|| name(0))),
            ports: (0..agent.arity()).map(name).collect(),
        }
    }

    /// Adds a rule. It is silent if it has no `name`.
    pub fn rule(
        &mut self,
        head: &[Side; 2],
        name: Option<&str>,
        guard: &[String],
        statements: &str,
        links: &[String],
    ) {
        let name = name.map_or("silent;".to_owned(), |name| {
            format!("name {};", string(name))
        });
        let guard = match guard {
            [] => String::new(),
            _ => format!(" when {};", guard.join(" && ")),
        };
        let [left, right] = head.each_ref().map(|side| side.text(["[", "]"]));
        self.rules += &format!("{left} {{ {name}{guard}{statements} }} {right}");
        links
            .iter()
            .for_each(|link| self.rules.extend([",\n    ", link]));
        self.rules += ";\n";
    }

    /// A new agent, which a result would show by the name of another.
    fn make_up(&mut self, after: &str) -> String {
        self.made_up += 1;
        format!(
            "{}@_{}",
            after.split('@').next().unwrap_or(after),
            self.made_up
        )
    }

    /// A new agent with all the data and wires of a rule's two.
    fn gather(&mut self, [left, right]: &[Side; 2]) -> Side {
        Side {
            agent: self.make_up(&left.agent),
            data: [&left.data[..], &right.data].concat(),
            ports: [&left.ports[..], &right.ports].concat(),
        }
    }

    fn pattern(&self, agent: Agent, pattern: &Pattern) -> Side {
        let spell = if agent == Agent::Integer {
            variable
        } else {
            wire
        };
        self.side(agent, |port| spell(pattern.names[port]))
    }

    /// Adds a rule of the program for two agents, under a `guard`.
    pub fn defined(&mut self, checked: &CheckedRule<'a>, agents: [Agent; 2], guard: Vec<String>) {
        let mut head = [0, 1].map(|side| self.pattern(agents[side], &checked.sides[side]));
        // Of two equal agents, Inpla takes the one on the right of `~` for the rule's first.
        if agents[0] == agents[1] {
            head.reverse();
        }
        self.wait_for_integers(checked, head, &agents.map(Agent::title).join("-"), guard);
    }

    /// Adds a rule that has a wildcard, and gives the agent that carries it out.
    pub fn wildcard(&mut self, checked: &CheckedRule<'a>, agent: Agent) -> String {
        let mut sides = checked.sides.each_ref();
        sides.sort_by_key(|side| side.agent.is_none());
        let mut proxy = self.pattern(agent, sides[0]);
        proxy.agent = self.make_up(&proxy.agent);
        proxy.ports.push(wire(sides[1].names[0]));
        let (name, title) = (
            proxy.agent.clone(),
            format!("{}-{}", agent.title(), sides[1].names[0]),
        );
        self.wait_for_integers(checked, [proxy, Side::bare(GO)], &title, Vec::new());
        name
    }

    /// Adds the rule by which an agent hands another to the `proxy` of its wildcard. It may be only for
    /// when the agent is on the `left`.
    pub fn match_wildcard(
        &mut self,
        agents: [Agent; 2],
        proxy: &str,
        guard: &[String],
        left: bool,
    ) {
        let head = [(0, "a"), (1, "b")]
            .map(|(side, letter)| self.side(agents[side], |port| format!("{letter}{port}")));
        let mut proxy = Side::bare(proxy);
        proxy.ports = [&head[0].ports[..], &[head[1].tree()]].concat();
        self.rule(
            &head,
            None,
            guard,
            if left { " left;" } else { "" },
            &[format!("{} = \\{GO}", proxy.tree())],
        );
    }

    fn wait_for_integers(
        &mut self,
        checked: &CheckedRule<'a>,
        mut head: [Side; 2],
        name: &str,
        mut guard: Vec<String>,
    ) {
        let names = checked.sides.iter().flat_map(|side| &side.names);
        let mut integers = Integers::default();
        for &integer in names.filter(|name| checked.integers.contains(*name)) {
            integers.insert(integer, variable(integer));
            let port = wire(integer);
            if head.iter().any(|side| side.ports.contains(&port)) {
                let mut waiter = self.gather(&head);
                waiter.ports.retain(|other| *other != port);
                let link = format!("{} = {port}", waiter.tree());
                self.rule(&head, None, &std::mem::take(&mut guard), "", &[link]);
                head = [waiter, self.side(Agent::Integer, |_| variable(integer))];
            }
        }
        let choice = &checked.rule.choice;
        self.choose(
            &head,
            (&choice.arms, &choice.otherwise),
            name,
            &guard,
            &integers,
        );
    }

    /// Adds a rule for each way through a choice. Each has the conditions that hold on its way, as those
    /// that fail are the guards of the rules before it.
    fn choose(
        &mut self,
        head: &[Side; 2],
        (arms, otherwise): (&[(TermId, Choice<'a>)], &Body<'a>),
        name: &str,
        guard: &[String],
        integers: &Integers<'a>,
    ) {
        let (mut head, mut guard) = (head.clone(), guard.to_vec());
        let mut tested = rustc_hash::FxHashSet::default();
        for (condition, choice) in arms {
            let mut test = self.expression(*condition, integers);
            // A guard cannot draw a number, so a rule before it does.
            if self.terms.draws(&[*condition]) {
                let mut tester = self.gather(&head);
                tester.data.retain(|datum| datum != DRAWN);
                tester.data.push(test);
                let link = format!("{} = \\{GO}", tester.tree());
                self.rule(&head, None, &std::mem::take(&mut guard), "", &[link]);
                tester.data.pop();
                tester.data.push(DRAWN.to_owned());
                (head, test) = ([tester, Side::bare(GO)], DRAWN.to_owned());
                tested.clear();
            }
            if tested.insert(test.clone()) {
                let guard = [&guard[..], &[test]].concat();
                self.choose(
                    &head,
                    (&choice.arms, &choice.otherwise),
                    name,
                    &guard,
                    integers,
                );
            }
        }
        let (lets, links) = self.body(otherwise, integers.clone());
        self.rule(&head, Some(name), &guard, &lets, &links);
    }

    fn body(&self, body: &Body<'a>, mut integers: Integers<'a>) -> (String, Vec<String>) {
        let mut lets = String::new();
        for &(name, value) in &body.lets {
            lets += &format!(
                " let {} = {};",
                variable(name.text),
                self.expression(value, &integers)
            );
            integers.insert(name.text, variable(name.text));
        }
        let datum = |term| match self.terms[term].form {
            Form::Name(name) => integers.get(name).cloned(),
            _ => Some(self.expression(term, &integers)),
        };
        (lets, self.links(body, &datum))
    }

    /// The equations of a net that has these `ports`. One with `rand` is built by a rule.
    pub fn net(&mut self, body: &Body<'a>, ports: &[&str]) -> Checked<Vec<String>> {
        if self.terms.draws(&body.roots()) {
            if ports.len() > MAX_WIDTH {
                let error =
                    Diagnostic::error(format!("a net with `rand` has at most {MAX_WIDTH} ports"));
                return Err(error.at(
                    self.terms[body.links[0][0]].span.clone(),
                    "this one has more",
                ));
            }
            let mut builder = Side::bare(&self.make_up("net"));
            builder.ports = ports.iter().map(|port| wire(port)).collect();
            let (start, (lets, links)) = (builder.tree(), self.body(body, Integers::default()));
            self.rule(&[builder, Side::bare(GO)], None, &[], &lets, &links);
            return Ok(vec![format!("{start} = \\{GO}")]);
        }
        let (mut named, mut values) = (FxHashMap::default(), FxHashMap::default());
        for &(name, value) in &body.lets {
            named.insert(name.text, self.value(value, &named)?);
        }
        for (term, is_operand) in self.terms.within(&body.links.concat()) {
            let is_integer = match self.terms[term].form {
                Form::Name(name) => named.contains_key(name),
                form => matches!(form, Form::Integer(_) | Form::Operation(_)),
            };
            if is_integer && !is_operand {
                values.insert(term, self.value(term, &named)?);
            }
        }
        Ok(self.links(body, &|term| values.get(&term).map(i64::to_string)))
    }

    /// `datum` gives the text of a name or an expression that is an integer.
    fn links(&self, body: &Body<'a>, datum: &dyn Fn(TermId) -> Option<String>) -> Vec<String> {
        let link = |&[left, right]: &[TermId; 2]| {
            let (mut text, mut pending) =
                (String::new(), vec![(" = ", Some(right)), ("", Some(left))]);
            while let Some((punctuation, term)) = pending.pop() {
                text += punctuation;
                let Some(term) = term else { continue };
                match (self.terms[term].form, Agent::of(self.terms, term)) {
                    (Form::Agent(_) | Form::Function(_), Some(agent)) => {
                        text.extend(["\\", &self.agents.spell(agent)]);
                        if let [first, others @ ..] = self.terms.parts(term) {
                            pending.push((")", None));
                            pending.extend(others.iter().rev().map(|&part| (", ", Some(part))));
                            pending.push(("(", Some(*first)));
                        }
                    }
                    (form, _) => match (datum(term), form) {
                        (Some(datum), _) => text.extend(["\\int_{", &datum, "}"]),
                        (None, Form::Name(name)) => text += &wire(name),
                        _ => unreachable!("an expression is an integer"),
                    },
                }
            }
            text
        };
        body.links.iter().map(link).collect()
    }

    /// It is in parentheses if it has an infix operator.
    fn expression(&self, term: TermId, integers: &Integers) -> String {
        let parts = self.terms.parts(term).iter();
        let parts = Vec::from_iter(parts.map(|&part| self.expression(part, integers)));
        match (self.terms[term].form, &parts[..]) {
            (Form::Integer(value), _) => value.to_string(),
            (Form::Name(name), _) => integers[name].clone(),
            (Form::Operation(operation), [only]) => format!("{}({only})", operation.spelling().0),
            (Form::Operation(operation), [left, right]) => {
                format!("({left} {} {right})", operation.spelling().0)
            }
            _ => unreachable!("the parser has checked each operand"),
        }
    }

    /// Works out an expression of a net.
    fn value(&self, term: TermId, named: &FxHashMap<&str, i64>) -> Checked<i64> {
        use Operation::*;
        let operation = match self.terms[term].form {
            Form::Integer(value) => return Ok(value),
            Form::Name(name) => return Ok(named[name]),
            Form::Operation(operation) => operation,
            _ => unreachable!("the parser has checked each operand"),
        };
        let parts = self.terms.parts(term);
        let x = self.value(parts[0], named)?;
        let is_decided = operation == And && x == 0 || operation == Or && x != 0;
        let second = parts.get(1).filter(|_| !is_decided);
        let y = second.map_or(Ok(0), |&part| self.value(part, named))?;
        let value = match operation {
            Add => x.checked_add(y),
            Subtract => x.checked_sub(y),
            Multiply => x.checked_mul(y),
            Divide => x.checked_div(y),
            Remainder => (y != 0).then(|| x.wrapping_rem(y)),
            Negate => x.checked_neg(),
            And => Some((x != 0 && y != 0).into()),
            Or => Some((x != 0 || y != 0).into()),
            Not | Equal => Some((x == y).into()),
            Unequal => Some((x != y).into()),
            Less => Some((x < y).into()),
            AtMost => Some((x <= y).into()),
            Greater => Some((x > y).into()),
            AtLeast => Some((x >= y).into()),
            _ => unreachable!("a net that is worked out here has no other operation"),
        };
        let divides = matches!(operation, Divide | Remainder) && y == 0;
        let message = if divides {
            "division by zero"
        } else {
            "integer overflow"
        };
        value.ok_or_else(|| Diagnostic::error(message).at(self.terms[term].span.clone(), "here"))
    }
}
