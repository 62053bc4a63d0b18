//! Renders a term's sites as a plain interaction system, for `--emit inet` and `--emit dot`.
//!
//! The rules are the [actions](super::rule) that native code and bytecode carry out, with their shortcuts
//! spelt out: an abstraction takes one argument at a time, and a reference count is a tree of `\amb` and `\s`
//! agents. The rules that every term needs are in `shared.in`. Among the rules for the site of `x: f x x`,
//! whose one capture is `f`, are these:
//!
//! ```text
//! \p[x1, result] { beta; } \lambda0[x0],              // \p applies it to x1
//!     x1_1 = \amb(y1_1, \s(x1, x1'), x1'),            // x1 is shared between two uses
//!     x0 = \p(x1_1, \p(y1_1, result));                // f is applied to both
//! \epsilon {} \lambda0[\epsilon];                     // \epsilon erases it
//! ```
//!
//! In a rule, `\a[…]` and `\b[…]` are the active pair with their auxiliary ports, the braces hold its side
//! effects, and the equations after the comma are the net that replaces it. `docs/nets.md` has the whole
//! language. A site's *slots* are its variables, by number.
//!
//! | agent | what it is |
//! |---|---|
//! | `\p(argument, result)` | an application |
//! | `\amb`, `\s` | a shared value: `\amb` lets whichever use comes first reach `\s`, which holds the value |
//! | `\c`, `\epsilon` | copies a value, and erases one |
//! | `\delay`, `\force` | wraps a thunk, and runs it |
//! | `\r_{C}` | the reader, which does read-back; `C` is the term so far, with a `hole` for the rest |
//! | `\a_{M}` | an atom, which holds a term `M` that has been read back |

use std::collections::BTreeSet;

use super::rule::SiteAction;
use super::site::{Build, ConstantId, Operand, Site, SiteId, Sites};
use crate::net::builder::{ActionStatement, AgentUse, SystemBuilder, TypedExpr};
use crate::net::span::{Checked, Span};
use crate::net::system::Side;
use crate::net::{Operation, System, Tree, parse_rules};

/// The span of all generated rules. Sites do not record where in the source they come from.
const NOWHERE: Span = 0..0;

/// The rules of the sites, and the first net of the first root. `free` lists the term's free variables, as
/// indices into `names`. The only errors are the limits of the rule language.
pub fn system(sites: &Sites, names: &[String], free: &[u32]) -> Checked<System> {
    let mut renderer = SiteRenderer {
        builder: SystemBuilder::default(),
        sites,
        names,
        unmentioned: free.iter().copied().collect(),
        constants: BTreeSet::new(),
        has_environment: false,
    };
    let shared = include_str!("shared.in");
    parse_rules(shared, &mut renderer.builder)?;
    renderer.builder.keep_text(shared);
    for id in sites.sites.ids() {
        renderer.site_rules(id)?;
    }
    if renderer.has_environment {
        parse_rules(include_str!("environment.in"), &mut renderer.builder)?;
    }
    renderer.constant_rules()?;
    renderer.first_net()?;
    renderer.builder.finish()
}

struct SiteRenderer<'a> {
    builder: SystemBuilder,
    sites: &'a Sites,
    names: &'a [String],
    /// The free variables that nothing in the system mentions yet.
    unmentioned: BTreeSet<u32>,
    /// The constants (closed abstractions) that have captures and that rules have mentioned. Each needs an
    /// agent and rules of its own.
    constants: BTreeSet<ConstantId>,
    /// Whether a rule uses a linked environment, whose rules are in `environment.in`.
    has_environment: bool,
}

/// For each slot of a site, the names of the wires that are left for its uses. Each use takes one.
type SlotWires = [Vec<String>];

/// The name of the agent of a site that has `taken` some of its arguments.
fn agent_name(id: SiteId, site: &Site, taken: usize) -> String {
    match (site.arity, taken) {
        (0, _) => format!("delay{id}"),
        (_, 0) => format!("lambda{id}"),
        _ => format!("lambda{id}_{taken}"),
    }
}

impl SiteRenderer<'_> {
    /// Adds the rules of each agent of a site. The ports of such an agent are the wires `x0`, `x1`, ….
    fn site_rules(&mut self, id: SiteId) -> Checked<()> {
        let site = &self.sites.sites[id];
        for taken in 0..site.arity.max(1) {
            let (agent, arity) = (agent_name(id, site, taken), site.captures + taken);
            if site.arity == 0 {
                let result = self.wire("result")?;
                let force = self.side("force", &[result])?;
                self.body(site)?;
                self.end_rule(force, &agent, arity)?;
            } else {
                self.apply_rule(id, taken)?;
                self.read_back_rule(&agent, arity)?;
                self.copy_rule(&agent, arity)?;
            }
            self.erase_rule(&agent, arity)?;
        }
        Ok(())
    }

    /// An abstraction takes one more argument. If that is its last, the rule builds the site's body.
    fn apply_rule(&mut self, id: SiteId, taken: usize) -> Checked<()> {
        let site = &self.sites.sites[id];
        let arity = site.captures + taken;
        let argument = self.wire(&format!("x{arity}"))?;
        let result = if taken + 1 == site.arity {
            self.body(site)?;
            self.wire("result")?
        } else {
            self.node_on_wires(&agent_name(id, site, taken + 1), 'x', arity + 1)?
        };
        let apply = self.side("p", &[argument, result])?;
        self.builder.statement(ActionStatement::Beta, NOWHERE)?;
        self.end_rule(apply, &agent_name(id, site, taken), arity)
    }

    /// An abstraction is read back by applying it to a fresh variable:
    /// `\r_{C}[result] { let y = fresh; } \f[x0], \f(x0) = \p(\a_{y}, \r_{abstraction(C, y)}(result));`
    fn read_back_rule(&mut self, agent: &str, arity: usize) -> Checked<()> {
        let mut reader = AgentUse::new("r", NOWHERE);
        reader.data.push(self.builder.bind("C", NOWHERE)?);
        let result = self.wire("result")?;
        let reader = self.builder.side(reader, &[result])?;
        let fresh = self.builder.call(Operation::Fresh, Vec::new(), NOWHERE)?;
        self.builder
            .statement(ActionStatement::Let("y", fresh), NOWHERE)?;

        let function = self.node_on_wires(agent, 'x', arity)?;
        let variable = self.builder.variable("y", NOWHERE);
        let argument = self.node_with_datum("a", variable, &[])?;
        let operands = ["C", "y"].map(|name| self.builder.variable(name, NOWHERE));
        let context = self
            .builder
            .call(Operation::Abstraction, operands.into(), NOWHERE)?;
        let result = self.wire("result")?;
        let body_reader = self.node_with_datum("r", context, &[result])?;
        let apply = self.node("p", &[argument, body_reader])?;
        self.builder.equation(function, apply);
        self.end_rule(reader, agent, arity)
    }

    /// An abstraction is copied, and the two copies share what is on its ports.
    fn copy_rule(&mut self, agent: &str, arity: usize) -> Checked<()> {
        let first = self.node_on_wires(agent, 'y', arity)?;
        let second = self.node_on_wires(agent, 'z', arity)?;
        let copy = self.side("c", &[first, second])?;
        for port in 0..arity {
            self.share(
                &format!("x{port}"),
                &format!("y{port}"),
                &format!("z{port}"),
            )?;
        }
        self.end_rule(copy, agent, arity)
    }

    fn erase_rule(&mut self, agent: &str, arity: usize) -> Checked<()> {
        let erasers = (0..arity).map(|_| self.node("epsilon", &[]));
        let erasers = erasers.collect::<Checked<Vec<_>>>()?;
        let sides = [self.side("epsilon", &[])?, self.side(agent, &erasers)?];
        self.builder.end_rule(sides, NOWHERE)
    }

    /// Adds the rules of the constants that have been mentioned. Forcing a constant builds its closure,
    /// whose captures may mention further constants.
    fn constant_rules(&mut self) -> Checked<()> {
        let mut done = BTreeSet::new();
        while let Some(id) = self.constants.pop_first() {
            if done.insert(id) {
                let (constant, agent) = (&self.sites.constants[id], format!("constant{id}"));
                let value = self.closure(constant.site, &constant.captures, &mut [])?;
                let force = self.side("force", &[value])?;
                self.end_rule(force, &agent, 0)?;
                self.erase_rule(&agent, 0)?;
            }
        }
        Ok(())
    }

    /// Adds the net `\r_{hole}(\print) = root`.
    fn first_net(&mut self) -> Checked<()> {
        let hole = self.builder.call(Operation::Hole, Vec::new(), NOWHERE)?;
        let print = self.node("print", &[])?;
        let reader = self.node_with_datum("r", hole, &[print])?;
        let root = self.closure(self.sites.roots[0], &[], &mut [])?;
        self.builder.first_net_equation(reader, root)?;
        // The printer gives no binder the name of a free variable, even of one that was simplified away.
        // So the net mentions each such variable, and erases it at once.
        for name in self.unmentioned.clone() {
            let eraser = self.node("epsilon", &[])?;
            let atom = self.operand(Operand::Free(name), &mut [])?;
            self.builder.first_net_equation(eraser, atom)?;
        }
        self.builder.end_first_nets(NOWHERE)
    }

    /// Adds the equations of a site's body. Slot n is the wire `xn`, and the value goes to `result`.
    fn body(&mut self, site: &Site) -> Checked<()> {
        let mut slots = Vec::new();
        for action in site.rule() {
            match action {
                SiteAction::DupOrDrop { slot, references } => {
                    slots.push(self.fan_out(slot, references)?)
                }
                SiteAction::Build {
                    slot,
                    build,
                    references,
                } => {
                    self.build(slot, build, &mut slots)?;
                    slots.push(self.fan_out(slot, references)?);
                }
                SiteAction::Call(head, args) => {
                    let head = self.operand(head, &mut slots)?;
                    let mut continuation = self.wire("result")?;
                    for &arg in args.iter().rev() {
                        let arg = self.operand(arg, &mut slots)?;
                        continuation = self.node("p", &[arg, continuation])?;
                    }
                    self.builder.equation(head, continuation);
                }
            }
        }
        Ok(())
    }

    /// Shares a slot among its `uses`, or erases it if it has none. Returns a wire's name for each use.
    fn fan_out(&mut self, slot: usize, uses: usize) -> Checked<Vec<String>> {
        let (mut rest, mut wires) = (format!("x{slot}"), Vec::new());
        if uses == 0 {
            let (value, eraser) = (self.wire(&rest)?, self.node("epsilon", &[])?);
            self.builder.equation(value, eraser);
            return Ok(wires);
        }
        for index in 1..uses {
            let (wire, others) = (format!("x{slot}_{index}"), format!("y{slot}_{index}"));
            self.share(&rest, &wire, &others)?;
            wires.push(wire);
            rest = others;
        }
        wires.push(rest);
        Ok(wires)
    }

    /// Shares the wire `from` between two others: `first = \amb(second, \s(from, from'), from')`.
    fn share(&mut self, from: &str, first: &str, second: &str) -> Checked<()> {
        let other_use = format!("{from}'");
        let ports = [self.wire(from)?, self.wire(&other_use)?];
        let ports = [
            self.wire(second)?,
            self.node("s", &ports)?,
            self.wire(&other_use)?,
        ];
        let (first, amb) = (self.wire(first)?, self.node("amb", &ports)?);
        self.builder.equation(first, amb);
        Ok(())
    }

    /// Adds the equation that fills a slot.
    fn build(&mut self, slot: usize, build: &Build, slots: &mut SlotWires) -> Checked<()> {
        self.has_environment |= !matches!(build, Build::Closure(..));
        let wire = self.wire(&format!("x{slot}"))?;
        let (left, right) = match *build {
            Build::Closure(id, ref captures) => (wire, self.closure(id, captures, slots)?),
            Build::Extend(rest, value, length) => {
                let rest = match rest {
                    Some(rest) => self.operand(rest, slots)?,
                    None => self.node("empty", &[])?,
                };
                let ports = [self.operand(value, slots)?, rest];
                let length = self.builder.integer(length.into(), NOWHERE);
                (wire, self.node_with_datum("entry", length, &ports)?)
            }
            Build::Lookup(environment, number) => {
                let number = self.builder.integer(number.into(), NOWHERE);
                let find = self.node_with_datum("find", number, &[wire])?;
                (find, self.operand(environment, slots)?)
            }
            Build::Input => unreachable!("a program with input is not shown"),
        };
        self.builder.equation(left, right);
        Ok(())
    }

    /// The tree of a site's closure. A thunk is wrapped in `\delay`, whose rules force it on demand.
    fn closure(
        &mut self,
        id: SiteId,
        captures: &[Operand],
        slots: &mut SlotWires,
    ) -> Checked<Tree> {
        let site = &self.sites.sites[id];
        let ports = captures.iter().map(|&capture| self.operand(capture, slots));
        let ports = ports.collect::<Checked<Vec<_>>>()?;
        let closure = self.node(&agent_name(id, site, 0), &ports)?;
        match site.arity {
            0 => self.node("delay", &[closure]),
            _ => Ok(closure),
        }
    }

    /// The tree for one use of an operand.
    fn operand(&mut self, operand: Operand, slots: &mut SlotWires) -> Checked<Tree> {
        match operand {
            Operand::Slot(slot) => self.wire(&slots[slot].pop().expect("each use has a wire")),
            Operand::Free(name) => {
                self.unmentioned.remove(&name);
                let name = self
                    .builder
                    .string(self.names[name as usize].clone(), NOWHERE);
                let variable = self.builder.call(Operation::Free, vec![name], NOWHERE)?;
                self.node_with_datum("a", variable, &[])
            }
            Operand::Constant(id) => match &self.sites.constants[id] {
                constant if constant.captures.is_empty() => self.closure(constant.site, &[], slots),
                _ => {
                    self.constants.insert(id);
                    let constant = self.node(&format!("constant{id}"), &[])?;
                    self.node("delay", &[constant])
                }
            },
        }
    }

    /// Ends a rule whose second side is `agent[x0, x1, …]`.
    fn end_rule(&mut self, first: Side, agent: &str, arity: usize) -> Checked<()> {
        let ports = self.wires('x', arity)?;
        let second = self.side(agent, &ports)?;
        self.builder.end_rule([first, second], NOWHERE)
    }

    fn wire(&mut self, name: &str) -> Checked<Tree> {
        self.builder.wire(name, NOWHERE)
    }

    /// Wires that are named by a letter and the numbers from 0.
    fn wires(&mut self, letter: char, count: usize) -> Checked<Vec<Tree>> {
        (0..count)
            .map(|index| self.wire(&format!("{letter}{index}")))
            .collect()
    }

    fn side(&mut self, agent: &str, ports: &[Tree]) -> Checked<Side> {
        self.builder.side(AgentUse::new(agent, NOWHERE), ports)
    }

    fn node(&mut self, agent: &str, ports: &[Tree]) -> Checked<Tree> {
        self.builder.node(AgentUse::new(agent, NOWHERE), ports)
    }

    fn node_on_wires(&mut self, agent: &str, letter: char, arity: usize) -> Checked<Tree> {
        let ports = self.wires(letter, arity)?;
        self.node(agent, &ports)
    }

    fn node_with_datum(&mut self, agent: &str, datum: TypedExpr, ports: &[Tree]) -> Checked<Tree> {
        let mut agent = AgentUse::new(agent, NOWHERE);
        agent.data.push(datum);
        self.builder.node(agent, ports)
    }
}
