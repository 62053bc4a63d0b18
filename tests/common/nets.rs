//! Random confluent interaction systems, and a plain reducer for their nets.

use super::generate::Random;
use std::collections::{BTreeMap, HashMap};
use std::fmt::Write;

/// A datum is a number under this, times [`LEVELS`], plus a level. Half are too large to be unboxed.
const MODULUS: i64 = (1 << 43) + 21;
const LEVELS: i64 = 16;

/// A node and one of its ports, of which 0 is the principal one.
type Port = (usize, usize);
/// The node whose ports are the interface.
const OUTSIDE: usize = usize::MAX;

#[derive(Clone, Copy)]
struct Agent {
    arity: usize,
    has_datum: bool,
}

/// Nodes, each an agent and a number, and the ports that are joined.
#[derive(Clone, Default)]
struct Graph {
    nodes: Vec<(usize, i64)>,
    wires: Vec<[Port; 2]>,
}

pub struct System {
    agents: Vec<Agent>,
    /// For two agents, the lesser first, some bodies. The datum of the last that has one chooses: the first
    /// body at level 0, and else another. New nodes are a level lower, so every net terminates.
    rules: BTreeMap<[usize; 2], Vec<Graph>>,
    net: Graph,
    pub ports: usize,
}

/// What a net comes to.
pub struct Reduced {
    /// As `show` prints its ports.
    pub shown: String,
    pub counts: BTreeMap<String, u64>,
}

impl System {
    /// One whose net has about so many nodes, and takes several interactions for each.
    pub fn random(random: &mut Random, size: usize) -> (System, Reduced) {
        loop {
            let mut system = System::with_rules(random, (size / 4).min(40));
            let mut reduce = |size: usize| {
                system.net = system.graph(random, system.ports, size);
                let reduced = system.reduce(40 * size as u64)?;
                let least = if size < 200 { size } else { 4 * size };
                (reduced.counts.values().sum::<u64>() > least as u64).then_some(reduced)
            };
            if let Some(reduced) = reduce(200).and_then(|_| reduce(size)) {
                return (system, reduced);
            }
        }
    }

    fn with_rules(random: &mut Random, ports: usize) -> System {
        let mut agents = vec![
            (0, true),
            (2, false),
            (1, false),
            (random.within(1..4), true),
        ];
        agents.extend((0..random.within(0..3)).map(|_| (random.within(0..5), random.percent(80))));
        let agents = agents
            .into_iter()
            .map(|(arity, has_datum)| Agent { arity, has_datum });
        let mut system = System {
            agents: agents.collect(),
            rules: BTreeMap::new(),
            net: Graph::default(),
            ports,
        };
        for left in 0..system.agents.len() {
            let arity = system.agents[left].arity;
            let wires = (0..arity)
                .map(|port| [(OUTSIDE, port), (OUTSIDE, arity + port)])
                .collect();
            system.rules.insert(
                [left; 2],
                vec![Graph {
                    nodes: Vec::new(),
                    wires,
                }],
            );
            for right in left + 1..system.agents.len() {
                let ports = arity + system.agents[right].arity;
                let has_datum = [left, right]
                    .iter()
                    .any(|&agent| system.agents[agent].has_datum);
                let bodies = (0..if has_datum { random.within(2..4) } else { 1 }).map(|index| {
                    let size = if index == 0 {
                        0
                    } else {
                        random.within(ports / 2..ports + 2)
                    };
                    system.graph(random, ports, size)
                });
                let bodies = bodies.collect();
                system.rules.insert([left, right], bodies);
            }
        }
        system
    }

    /// Principal ports mostly face the interface or each other, so that much happens.
    fn graph(&self, random: &mut Random, ports: usize, size: usize) -> Graph {
        let node = |random: &mut Random| {
            (
                random.within(0..self.agents.len()),
                random.within(1..999) as i64,
            )
        };
        let mut nodes: Vec<_> = (0..size).map(|_| node(random)).collect();
        if nodes
            .iter()
            .fold(ports, |sum, node| sum + 1 + self.agents[node.0].arity)
            % 2
            == 1
        {
            nodes.push((0, 7));
        }
        let mut ends: Vec<(usize, Port)> =
            (0..ports).map(|port| (2 * port, (OUTSIDE, port))).collect();
        let offset = random.within(0..ports.max(1));
        for (index, node) in nodes.iter().enumerate() {
            ends.push((
                2 * if index < ports {
                    (index + offset) % ports
                } else {
                    index
                } + 1,
                (index, 0),
            ));
            let others = 1..=self.agents[node.0].arity;
            ends.extend(others.map(|port| (random.within(1 << 30..1 << 31), (index, port))));
        }
        ends.sort_unstable();
        let wires = ends.chunks(2).map(|pair| [pair[0].1, pair[1].1]).collect();
        Graph { nodes, wires }
    }

    /// Its source, in which `before` is the start of the net.
    pub fn text(&self, before: &str) -> String {
        let mut text = String::new();
        for (&[left, right], bodies) in &self.rules {
            let datum = match [left, right].map(|agent| self.agents[agent].has_datum) {
                [_, true] => "n",
                [true, _] => "m",
                _ => "0",
            };
            for (index, body) in bodies.iter().enumerate() {
                let split = self.agents[left].arity;
                let side = |agent: usize, name: &str, first: usize| {
                    let ports =
                        (first..first + self.agents[agent].arity).map(|port| format!("p{port}"));
                    format!(
                        "{}[{}]",
                        self.head(agent, name),
                        Vec::from_iter(ports).join(", ")
                    )
                };
                let guard = match (index, bodies.len()) {
                    (_, 1) => String::new(),
                    (0, _) => format!("when {datum} % {LEVELS} == 0;"),
                    (_, all) => format!("when {datum} / {LEVELS} % {} == {};", all - 1, index - 1),
                };
                write!(
                    text,
                    "{} {{ {guard} }} {}",
                    side(left, "m", 0),
                    side(right, "n", split)
                )
                .unwrap();
                let datum = |factor| match index {
                    0 => "0".to_owned(),
                    _ => format!(
                        "{datum} * {factor} % {MODULUS} * {LEVELS} + {datum} % {LEVELS} - 1"
                    ),
                };
                self.equations(body, datum)
                    .for_each(|equation| write!(text, ", {equation}").unwrap());
                text += ";\n";
            }
        }
        text += before;
        // Each port is named first, in order.
        (0..self.ports).for_each(|port| writeln!(text, "q{port} = p{port};").unwrap());
        let equations = self.equations(&self.net, |number| number.to_string());
        equations.fold(text, |text, equation| text + &equation + ";\n")
    }

    /// The command that prints what [`Reduced::shown`] has.
    pub fn show(&self) -> String {
        format!(
            "show {};",
            Vec::from_iter((0..self.ports).map(|port| format!("q{port}"))).join(" ")
        )
    }

    fn head(&self, agent: usize, datum: &str) -> String {
        match self.agents[agent].has_datum {
            true => format!("\\A{agent}_{{{datum}}}"),
            false => format!("\\A{agent}"),
        }
    }

    fn equations(
        &self,
        graph: &Graph,
        datum: impl Fn(i64) -> String,
    ) -> impl Iterator<Item = String> {
        let (mut names, mut equations) = (HashMap::new(), Vec::new());
        for (index, wire) in graph.wires.iter().enumerate() {
            let outside = Vec::from_iter(
                wire.iter()
                    .filter(|end| end.0 == OUTSIDE)
                    .map(|end| format!("p{}", end.1)),
            );
            equations.extend((outside.len() == 2).then(|| outside.join(" = ")));
            let name = outside.first().cloned().unwrap_or(format!("x{index}"));
            names.extend(wire.map(|end| (end, name.clone())));
        }
        for (index, &(agent, number)) in graph.nodes.iter().enumerate() {
            let ports = Vec::from_iter(
                (1..=self.agents[agent].arity).map(|port| names[&(index, port)].as_str()),
            );
            let head = self.head(agent, &datum(number));
            equations.push(format!(
                "{} = {head}({})",
                names[&(index, 0)],
                ports.join(", ")
            ));
        }
        equations.into_iter()
    }

    /// It gives nothing if that takes more than so many interactions.
    fn reduce(&self, most: u64) -> Option<Reduced> {
        let mut net = Live {
            nodes: self.net.nodes.clone(),
            peers: vec![[(0, 0); 5]; self.net.nodes.len()],
            outside: vec![(0, 0); self.ports],
            active: Vec::new(),
        };
        self.net.wires.iter().for_each(|&[a, b]| net.join(a, b));
        let (mut counts, mut total) = (BTreeMap::new(), 0);
        while let Some(mut pair) = net.active.pop() {
            pair.sort_by_key(|&node| net.nodes[node].0);
            let agents = pair.map(|node| net.nodes[node].0);
            let leader = pair
                .iter()
                .rfind(|&&node| self.agents[net.nodes[node].0].has_datum);
            let (datum, first) = (leader.map_or(0, |&node| net.nodes[node].1), net.nodes.len());
            let bodies = &self.rules[&agents];
            let level = if bodies.len() == 1 { 0 } else { datum % LEVELS };
            let body = match level {
                0 => &bodies[0],
                _ => &bodies[1 + (datum / LEVELS) as usize % (bodies.len() - 1)],
            };
            let lower = |factor| {
                if level == 0 {
                    0
                } else {
                    datum * factor % MODULUS * LEVELS + level - 1
                }
            };
            net.nodes.extend(
                body.nodes
                    .iter()
                    .map(|&(agent, factor)| (agent, lower(factor))),
            );
            net.peers.resize(net.nodes.len(), [(0, 0); 5]);
            let split = self.agents[agents[0]].arity;
            for wire in &body.wires {
                let [a, b] = wire.map(|(node, port)| match node {
                    OUTSIDE if port < split => net.peers[pair[0]][1 + port],
                    OUTSIDE => net.peers[pair[1]][1 + port - split],
                    _ => (first + node, port),
                });
                net.join(a, b);
            }
            *counts.entry(agents).or_insert(0) += 1;
            total = Some(total + 1).filter(|&total| total <= most)?;
        }
        let mut names = HashMap::new();
        let shown = (0..self.ports).map(|port| match net.outside[port] {
            (OUTSIDE, other) if other < port => "<EMPTY>".to_owned(),
            (node, 1..) if node != OUTSIDE => "<EMPTY>".to_owned(),
            _ => self.tree(&net, (OUTSIDE, port), &mut names),
        });
        Some(Reduced {
            shown: Vec::from_iter(shown).join(" ") + "\n",
            counts: counts
                .into_iter()
                .map(|([a, b], count)| (format!("A{a}-A{b}"), count))
                .collect(),
        })
    }

    /// What is beyond a port. `names` has an end of each wire that has been given one.
    fn tree(&self, net: &Live, port: Port, names: &mut HashMap<Port, usize>) -> String {
        let (mut text, mut pending) = (String::new(), vec![("", Some(port))]);
        while let Some((punctuation, port)) = pending.pop() {
            text += punctuation;
            let Some(port) = port else { continue };
            match if port.0 == OUTSIDE {
                net.outside[port.1]
            } else {
                net.peers[port.0][port.1]
            } {
                (OUTSIDE, other) => text += &format!("q{other}"),
                (node, 0) => {
                    let (agent, datum) = net.nodes[node];
                    let Agent { arity, has_datum } = self.agents[agent];
                    text += &format!("A{agent}");
                    text.extend(has_datum.then(|| format!("({datum}")));
                    pending.extend((has_datum || arity > 0).then_some((")", None)));
                    let before = |port| if port == 1 && !has_datum { "(" } else { "," };
                    pending.extend(
                        (1..=arity)
                            .rev()
                            .map(|port| (before(port), Some((node, port)))),
                    );
                }
                other => {
                    let next = names.len();
                    let number = *names.entry(port.min(other)).or_insert(next);
                    text += &format!(
                        "<{}{}>",
                        char::from(b'a' + (number % 26) as u8),
                        number / 26 + 1
                    );
                }
            }
        }
        text
    }
}

/// A net that is being reduced.
struct Live {
    nodes: Vec<(usize, i64)>,
    peers: Vec<[Port; 5]>,
    outside: Vec<Port>,
    active: Vec<[usize; 2]>,
}

impl Live {
    fn join(&mut self, a: Port, b: Port) {
        for ((node, port), peer) in [(a, b), (b, a)] {
            match node {
                OUTSIDE => self.outside[port] = peer,
                _ => self.peers[node][port] = peer,
            }
        }
        if let ((a, 0), (b, 0)) = (a, b)
            && ![a, b].contains(&OUTSIDE)
        {
            self.active.push([a, b]);
        }
    }
}

/// Rules, `$$` and a first net with so much parallel work that every thread has started when it ends.
pub const WARM_UP: &str = r#"\fork_{n} { silent; when n > 0; } \go, \fork_{n - 1} = \go, \fork_{n - 1} = \go;
    \fork_{n} { silent; } \go;
    $$ \fork_{22} = \go; reduce;
"#;
