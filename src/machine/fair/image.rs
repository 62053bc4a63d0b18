//! First nets as the words of an image.

use index_vec::{IndexVec, index_vec};

use super::FairMachine;
use super::plan::{Cell, Source};
use super::wires::Wires;
use crate::contract::abi::net::{Ask, Keeping, SPENT, SWEPT, WIRE};
use crate::ir::{Image, Word};
use crate::machine::layout::pointer;
use crate::net::id::NodeId;
use crate::net::system::{AMB, Command, Net, Verb};

/// A first net that has been added to an image.
struct Placed {
    /// The lists of its pairs and of its wires.
    pairs: [Word; 2],
    wires: [Word; 2],
    /// The wire on each port of its interface.
    ports: Vec<Word>,
    /// The words in its cells.
    size: u64,
    /// How many of its pairs are held back.
    held_back: u64,
}

impl<'a> FairMachine<'a> {
    /// Adds the first nets, and gives the word of each job's [`Start`](crate::contract::abi::net::Start).
    /// `place` gives the place of a port's name among the program's.
    pub fn starts(&self, image: &mut Image, place: &mut impl FnMut(&'a str) -> u64) -> Vec<Word> {
        let (shapes, commands) = (self.shapes(image), &self.system.commands);
        let mut starts = Vec::new();
        for (index, net) in self.system.nets.iter().enumerate() {
            let placed = self.first_net(image, net);
            let ports = net.interface_names().zip(placed.ports);
            let ports = ports.flat_map(|(name, wire)| [Word::Plain(place(name)), wire]);
            let mut interface = list(image, ports.collect());
            if !matches!(self.wires, Wires::Tracked | Wires::Owned) {
                interface[0] = Word::Plain(0);
            }
            let asks = commands.get(index).map_or([Word::Plain(0); 2], |commands| {
                let asks = commands.iter().flat_map(asks);
                let words = asks.flat_map(|(ask, name)| [ask as u64, name.map_or(0, &mut *place)]);
                list(image, words.map(Word::Plain).collect())
            });
            let lists = [placed.pairs, interface, placed.wires, asks].concat();
            let drawers = self.drawers.count(net) - placed.held_back;
            let counts = [placed.size, drawers, placed.held_back, 0].map(Word::Plain);
            let start = image.append(lists.into_iter().chain([shapes]).chain(counts));
            starts.push((pointer(start, 0), image.end() - 8));
        }
        if !commands.is_empty() {
            for stages in starts.windows(2) {
                image.set(stages[0].1, stages[1].0);
            }
            starts.truncate(1);
        }
        starts.into_iter().map(|(start, _)| start).collect()
    }

    fn shapes(&self, image: &mut Image) -> Word {
        let mut shapes = Vec::new();
        for (agent, layout) in self.system.agents.iter().zip(&self.layouts) {
            let keeping = match layout.size {
                _ if layout.is_number => Keeping::Number,
                0 => Keeping::Word,
                _ => Keeping::Cell,
            };
            let head = [agent.arity, layout.size, keeping as usize, agent.data.len()];
            let types = agent.data.iter().map(|&kind| kind as u64);
            let words = head.into_iter().map(|word| word as u64).chain(types);
            shapes.push(pointer(image.append(words.map(Word::Plain)), 0));
        }
        pointer(image.append(shapes), 0)
    }

    fn first_net(&self, image: &mut Image, net: &Net) -> Placed {
        let plan = self.plan(net);
        let size = self.wires.size();
        image.append((!image.end().is_multiple_of(16)).then_some(Word::Plain(0)));
        let first_wire = image.end();
        let wire = |index: u32| first_wire + u64::from(index) * size as u64 * 8;
        let ports = plan.wires..plan.wires + net.interface.len() as u32;
        let mut wires = ports.end;
        let mut places: IndexVec<NodeId, _> = index_vec![0; net.nodes.len()];
        for node in net.node_ids().filter(|&node| net.agent(node) == AMB) {
            places[node] = wire(wires);
            wires += 1;
        }
        let cells = (0..wires).flat_map(|_| [0, SPENT, 0].into_iter().take(size));
        image.append(cells.map(Word::Plain));
        // The swept cells lie together, and count as wires.
        let is_swept =
            |node| self.wires == Wires::Owned && self.layouts[net.agent(node)].size == SWEPT;
        let nodes = net.node_ids().filter(|&node| net.agent(node) != AMB);
        let (swept, others): (Vec<_>, Vec<_>) = nodes.partition(|&node| is_swept(node));
        wires += swept.len() as u32;
        for node in swept.into_iter().chain(others) {
            places[node] = self.layouts[net.agent(node)].place(image, net, node);
        }

        let words = (image.end() - first_wire) / 8;

        let offset = |(cell, index)| match cell {
            Cell::Node(node) => places[node] + index as u64 * 8,
            Cell::Wire(index) => wire(index),
        };
        let word = |source| match source {
            Source::Outer(index) => pointer(wire(ports.start + index), WIRE),
            Source::Wire(slot) => pointer(offset(slot), WIRE),
            Source::Node(node) => {
                let layout = self.layouts[net.agent(node)];
                layout.word(places[node], layout.tag)
            }
        };
        for &(slot, source) in &plan.stores {
            image.set(offset(slot), word(source));
        }
        // An agent is on the left of whatever an earlier net has put on a port, as in Inpla.
        let oriented = |&link: &[Source; 2]| match link {
            [Source::Outer(_), Source::Node(node)] if self.sided.contains(&net.agent(node)) => {
                [link[1], link[0]]
            }
            _ => link,
        };
        let [ready, held_back] = self.hold_back(net, &plan.links);
        let links = ready.iter().chain(&held_back);
        let mut pairs: Vec<Word> = links.flat_map(oriented).map(word).collect();
        if pairs.is_empty() {
            pairs = vec![Word::Plain(self.dispatch.bottom); 2];
        }
        Placed {
            pairs: list(image, pairs),
            wires: [pointer(first_wire, 0), Word::Plain(wires.into())],
            ports: ports.map(|index| pointer(wire(index), WIRE)).collect(),
            size: words,
            held_back: held_back.len() as u64,
        }
    }

    /// Parts the links that are made at once from those that are held back: the active pairs with a drawer,
    /// after the first. So their chains of draws run one by one, which a shared engine can do too. Only a
    /// confluent net can wait so, as it must reduce every pair before it prints.
    fn hold_back(&self, net: &Net, links: &[[Source; 2]]) -> [Vec<[Source; 2]>; 2] {
        let draws = |node| self.drawers.contains(net.agent(node));
        let mut has_started = false;
        let is_ready = |link: &[Source; 2]| match *link {
            [Source::Node(a), Source::Node(b)] if self.is_confluent && draws(a) != draws(b) => {
                !std::mem::replace(&mut has_started, true)
            }
            _ => true,
        };
        links.iter().copied().partition(is_ready).into()
    }
}

/// A command's steps, each with its port.
fn asks(command: &Command) -> Vec<(Ask, Option<&str>)> {
    let ask = |index| match command.verb {
        Verb::Show if index + 1 < command.ports.len() => Ask::Show,
        Verb::Show => Ask::ShowLast,
        Verb::Count => Ask::Count,
        Verb::Free | Verb::Reduce => Ask::Free,
    };
    match (command.verb, &command.ports[..]) {
        (Verb::Show, []) => vec![(Ask::ShowAll, None)],
        (Verb::Free, []) => vec![(Ask::FreeAll, None)],
        (_, ports) => (ports.iter().enumerate())
            .map(|(index, port)| (ask(index), Some(port.as_str())))
            .collect(),
    }
}

/// Adds pairs of words, and gives their address and their number.
fn list(image: &mut Image, words: Vec<Word>) -> [Word; 2] {
    let count = Word::Plain(words.len() as u64 / 2);
    [pointer(image.append(words), 0), count]
}
