//! The generated rules in the rule language, for `--emit inet` and `--emit dot`.
//!
//! These are the [actions](super::rule) that code and tables carry out, with what those fuse spelt
//! out: an abstraction takes one argument at a time, and a count of owners is a tree of `amb` and `s`.

use std::collections::BTreeSet;

use super::rule::Action;
use super::site::{Build, ConstantId, Operand, Site, SiteId, Sites};

/// The rules and the first net.
pub fn text(sites: &Sites, names: &[String], free: &[u32]) -> String {
    let mut writer = Writer {
        sites,
        names,
        unwritten: free.iter().copied().collect(),
        constants: BTreeSet::new(),
        has_environment: false,
    };
    let mut text = include_str!("shared.in").to_owned();
    for id in sites.sites.ids() {
        text += &format!("\n{}", writer.site(id));
    }
    if writer.has_environment {
        text += include_str!("environment.in");
    }
    let mut written = BTreeSet::new();
    while let Some(id) = writer.constants.pop_first() {
        if written.insert(id) {
            let constant = &sites.constants[id];
            let value = writer.closure(constant.site, &constant.captures, &mut []);
            text += &format!("\n\\force[{value}] {{ }} \\constant{id};\n");
            text += &format!("\\epsilon {{ }} \\constant{id};\n");
        }
    }
    let root = writer.closure(sites.roots[0], &[], &mut []);
    text += &format!("\n$$\n\n\\r_{{hole}}(\\print) = {root};\n");
    // A name that the compiler has simplified away still keeps binders from taking it.
    for name in writer.unwritten.clone() {
        text += &format!(
            "\\epsilon = {};\n",
            writer.tree(Operand::Free(name), &mut [])
        );
    }
    text
}

struct Writer<'a> {
    sites: &'a Sites,
    names: &'a [String],
    unwritten: BTreeSet<u32>,
    /// The constants with ports that need rules.
    constants: BTreeSet<ConstantId>,
    has_environment: bool,
}

/// An agent with its ports between two brackets, or with none.
fn with_ports(agent: &str, brackets: &str, ports: impl IntoIterator<Item = String>) -> String {
    let ports: Vec<String> = ports.into_iter().collect();
    match ports.is_empty() {
        true => agent.to_owned(),
        false => format!(
            "{agent}{}{}{}",
            &brackets[..1],
            ports.join(", "),
            &brackets[1..]
        ),
    }
}

fn wires(letter: char, count: usize) -> impl Iterator<Item = String> {
    (0..count).map(move |slot| format!("{letter}{slot}"))
}

/// The equation that shares the wire `from` between two others.
fn share(from: &str, first: &str, second: &str) -> String {
    format!(",\n    {first} = \\amb({second}, \\s({from}, {from}'), {from}')")
}

/// The agent of a site that has taken so many arguments.
fn agent(id: SiteId, site: &Site, taken: usize) -> String {
    match (site.arity, taken) {
        (0, _) => format!("\\delay{id}"),
        (_, 0) => format!("\\lambda{id}"),
        _ => format!("\\lambda{id}_{taken}"),
    }
}

impl Writer<'_> {
    fn site(&mut self, id: SiteId) -> String {
        let site = &self.sites.sites[id];
        let mut rules = String::new();
        for taken in 0..site.arity.max(1) {
            let (name, count) = (agent(id, site, taken), site.captures + taken);
            let side = with_ports(&name, "[]", wires('x', count));
            let tree = |letter| with_ports(&name, "()", wires(letter, count));
            if site.arity == 0 {
                rules += &format!("\\force[result] {{ }} {side}{};\n", self.body(site));
            } else {
                rules += &if taken + 1 == site.arity {
                    format!(
                        "\\p[x{count}, result] {{ beta; }} {side}{};\n",
                        self.body(site)
                    )
                } else {
                    let next = with_ports(&agent(id, site, taken + 1), "()", wires('x', count + 1));
                    format!("\\p[x{count}, {next}] {{ beta; }} {side};\n")
                };
                rules += &format!(
                    "\\r_{{C}}[result] {{ let y = fresh; }} {side},\n    \
                     {} = \\p(\\a_{{y}}, \\r_{{abstraction(C, y)}}(result));\n",
                    tree('x'),
                );
                let copy = |at| share(&format!("x{at}"), &format!("y{at}"), &format!("z{at}"));
                let copies: String = (0..count).map(copy).collect();
                rules += &format!("\\c[{}, {}] {{ }} {side}{copies};\n", tree('y'), tree('z'));
            }
            let erased = with_ports(&name, "[]", vec!["\\epsilon".to_owned(); count]);
            rules += &format!("\\epsilon {{ }} {erased};\n");
        }
        rules
    }

    /// The equations of a site's body, each after a comma.
    fn body(&mut self, site: &Site) -> String {
        let mut equations = String::new();
        // For each slot, a wire for each use.
        let mut ends: Vec<Vec<String>> = Vec::new();
        for action in site.rule() {
            let (slot, owners) = match action {
                Action::Own { slot, owners } => (slot, owners),
                Action::Build {
                    slot,
                    build,
                    owners,
                } => {
                    equations += &format!(",\n    {}", self.build(slot, build, &mut ends));
                    (slot, owners)
                }
                Action::Call(head, args) => {
                    let head = self.tree(head, &mut ends);
                    let apply =
                        |result, &arg| format!("\\p({}, {result})", self.tree(arg, &mut ends));
                    let consumer = args.iter().rev().fold("result".to_owned(), apply);
                    equations += &format!(",\n    {head} = {consumer}");
                    break;
                }
            };
            let (mut rest, mut wires) = (format!("x{slot}"), Vec::new());
            for index in 1..owners {
                let (wire, others) = (format!("x{slot}_{index}"), format!("y{slot}_{index}"));
                equations += &share(&rest, &wire, &others);
                wires.push(wire);
                rest = others;
            }
            if owners == 0 {
                equations += &format!(",\n    {rest} = \\epsilon");
            }
            wires.push(rest);
            ends.push(wires);
        }
        equations
    }

    /// The equation that fills a slot.
    fn build(&mut self, slot: usize, build: &Build, ends: &mut [Vec<String>]) -> String {
        self.has_environment |= !matches!(build, Build::Closure(..));
        match *build {
            Build::Closure(id, ref captures) => {
                format!("x{slot} = {}", self.closure(id, captures, ends))
            }
            Build::Extend(shorter, value, length) => {
                let shorter = shorter.map_or("\\empty".to_owned(), |rest| self.tree(rest, ends));
                format!(
                    "x{slot} = \\entry_{{{length}}}({}, {shorter})",
                    self.tree(value, ends)
                )
            }
            Build::Lookup(environment, number) => {
                format!(
                    "\\find_{{{number}}}(x{slot}) = {}",
                    self.tree(environment, ends)
                )
            }
            Build::Input => unreachable!("a program with input is not shown"),
        }
    }

    fn closure(&mut self, id: SiteId, captures: &[Operand], ends: &mut [Vec<String>]) -> String {
        let site = &self.sites.sites[id];
        let ports = captures.iter().map(|&capture| self.tree(capture, ends));
        let tree = with_ports(&agent(id, site, 0), "()", ports);
        if site.arity == 0 {
            format!("\\delay({tree})")
        } else {
            tree
        }
    }

    fn tree(&mut self, operand: Operand, ends: &mut [Vec<String>]) -> String {
        match operand {
            Operand::Slot(slot) => ends[slot].pop().expect("each use has a wire"),
            Operand::Free(name) => {
                self.unwritten.remove(&name);
                format!(
                    "\\a_{{free({})}}",
                    crate::net::string(&self.names[name as usize])
                )
            }
            Operand::Constant(id) => match &self.sites.constants[id] {
                constant if constant.captures.is_empty() => self.closure(constant.site, &[], ends),
                _ => {
                    self.constants.insert(id);
                    format!("\\delay(\\constant{id})")
                }
            },
        }
    }
}
