//! Lays out the fair machine's first nets as static data, so that no code has to build them.
//!
//! Each net gets its cells, and a [`FirstNet`](crate::contract::abi::net::FirstNet) record through which the
//! runtime finds its active pairs, its interface and its commands.
//!
//! A *drawer* is an agent that may yet draw a random number: see
//! [`Drawers`](crate::machine::random::Drawers). `amb` is the built-in agent of choice, whose node lies in a
//! wire's cell.

use index_vec::{IndexVec, index_vec};

use super::machine::FairMachine;
use super::recipe::{NewCell, WordSource};
use super::wires::Wires;
use crate::contract::abi::net::{CommandKind, DataStorage, SPENT, SWEPT, WIRE};
use crate::ir::{Image, Word};
use crate::machine::layout::pointer;
use crate::net::id::NodeId;
use crate::net::system::{AMB, Command, Net, Verb};

/// A first net that has been added to an image.
struct PlacedNet {
    /// The address and the number of the pairs of words to be linked.
    pairs: [Word; 2],
    /// The address and the number of its wires' cells.
    wires: [Word; 2],
    /// The wire on each port of its interface.
    ports: Vec<Word>,
    /// The size of all its cells, in words.
    size: u64,
    /// How many of its pairs, the last ones, are [held back](FairMachine::hold_back).
    held_back: u64,
}

impl<'a> FairMachine<'a> {
    /// Adds the first nets to the image, and returns the address of each job's `FirstNet`. `name_index`
    /// returns the index of a port's name among the module's names.
    pub fn starts(
        &self,
        image: &mut Image,
        name_index: &mut impl FnMut(&'a str) -> u64,
    ) -> Vec<Word> {
        let (shapes, commands) = (self.shapes(image), &self.system.commands);
        // For each net, the address of its `FirstNet`, and the offset in the image of that record's `next`.
        let mut starts = Vec::new();
        for (index, net) in self.system.nets.iter().enumerate() {
            let placed = self.first_net(image, net);
            let ports = net.interface_names().zip(placed.ports);
            let ports = ports.flat_map(|(name, wire)| [Word::Plain(name_index(name)), wire]);
            let mut interface = list(image, ports.collect());
            // An address of 0 says that the result is a term that a rule prints, and not the interface.
            if !matches!(self.wires, Wires::Tracked | Wires::Owned) {
                interface[0] = Word::Plain(0);
            }
            // Here too an address of 0 stands for none, and a request without a port has the name 0.
            let command_list = commands.get(index).map_or([Word::Plain(0); 2], |commands| {
                let encoded = commands.iter().flat_map(encode_command);
                let words = encoded
                    .flat_map(|(kind, name)| [kind as u64, name.map_or(0, &mut *name_index)]);
                list(image, words.map(Word::Plain).collect())
            });
            // The fields of a `FirstNet`, in order. The last, `next`, is set below.
            let lists = [placed.pairs, interface, placed.wires, command_list].concat();
            let drawers = self.drawers.count(net) - placed.held_back;
            let counts = [placed.size, drawers, placed.held_back, 0].map(Word::Plain);
            let start = image.append(lists.into_iter().chain([shapes]).chain(counts));
            starts.push((pointer(start, 0), image.end() - 8));
        }
        // With commands, the nets are stages of one job, and each leads to the next.
        if !commands.is_empty() {
            for stages in starts.windows(2) {
                image.set(stages[0].1, stages[1].0);
            }
            starts.truncate(1);
        }
        starts.into_iter().map(|(start, _)| start).collect()
    }

    /// Adds each agent's [`AgentLayout`](crate::contract::abi::net::AgentLayout), and returns the address of their
    /// table.
    fn shapes(&self, image: &mut Image) -> Word {
        let mut shapes = Vec::new();
        for (agent, layout) in self.system.agents.iter().zip(&self.layouts) {
            let storage = match layout.size {
                _ if layout.is_number => DataStorage::Number,
                0 => DataStorage::Word,
                _ => DataStorage::Cell,
            };
            let head = [agent.arity, layout.size, storage as usize, agent.data.len()];
            let types = agent.data.iter().map(|&kind| kind as u64);
            let words = head.into_iter().map(|word| word as u64).chain(types);
            shapes.push(pointer(image.append(words.map(Word::Plain)), 0));
        }
        pointer(image.append(shapes), 0)
    }

    fn first_net(&self, image: &mut Image, net: &Net) -> PlacedNet {
        let recipe = self.recipe(net);
        let size = self.wires.size();
        // Cells lie on 16-byte bounds.
        image.append((!image.end().is_multiple_of(16)).then_some(Word::Plain(0)));
        // The wires' cells come first: those of the recipe, one for each port of the interface, and one for
        // each `amb`.
        let first_wire = image.end();
        let wire = |index: u32| first_wire + u64::from(index) * size as u64 * 8;
        let ports = recipe.wires..recipe.wires + net.interface.len() as u32;
        let mut wires = ports.end;
        // Each node's payload: the offset of its cell in the image, or its datum if it has no cell.
        let mut places: IndexVec<NodeId, _> = index_vec![0; net.nodes.len()];
        for node in net.node_ids().filter(|&node| net.agent(node) == AMB) {
            places[node] = wire(wires);
            wires += 1;
        }
        // A wire's cell is the empty wire, an unused word, and if it is tracked a word for the runtime's
        // list.
        let cells = (0..wires).flat_map(|_| [0, SPENT, 0].into_iter().take(size));
        image.append(cells.map(Word::Plain));
        // The runtime of a shared engine sweeps one range of cells for free ones. So the nodes whose cells
        // have that size, `SWEPT`, follow the wires, and count among them.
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
            NewCell::Node(node) => places[node] + index as u64 * 8,
            NewCell::Wire(index) => wire(index),
        };
        let word = |source| match source {
            WordSource::Outer(index) => pointer(wire(ports.start + index), WIRE),
            WordSource::Wire(slot) => pointer(offset(slot), WIRE),
            WordSource::Node(node) => {
                let layout = self.layouts[net.agent(node)];
                layout.word(places[node], layout.tag)
            }
        };
        for &(slot, source) in &recipe.stores {
            image.set(offset(slot), word(source));
        }
        // An agent whose rules ask which side it is on counts as left of whatever an earlier net has put on a
        // port, as in Inpla.
        let oriented = |&link: &[WordSource; 2]| match link {
            [WordSource::Outer(_), WordSource::Node(node)]
                if self.sided.contains(&net.agent(node)) =>
            {
                [link[1], link[0]]
            }
            _ => link,
        };
        let [ready, held_back] = self.hold_back(net, &recipe.links);
        let links = ready.iter().chain(&held_back);
        let mut pairs: Vec<Word> = links.flat_map(oriented).map(word).collect();
        // The engine starts from a pair, so a net with none gets the pair that marks an empty stack.
        if pairs.is_empty() {
            pairs = vec![Word::Plain(self.dispatch.bottom); 2];
        }
        PlacedNet {
            pairs: list(image, pairs),
            wires: [pointer(first_wire, 0), Word::Plain(wires.into())],
            ports: ports.map(|index| pointer(wire(index), WIRE)).collect(),
            size: words,
            held_back: held_back.len() as u64,
        }
    }

    /// Splits a first net's links into those that are made at once and those that are held back.
    ///
    /// An active pair with one drawer starts a chain of random draws. All such pairs but the first are held
    /// back, so that the chains run one after another, which a shared engine can do too. Only a confluent
    /// net can wait like this, as it must reduce every pair before it prints.
    fn hold_back(&self, net: &Net, links: &[[WordSource; 2]]) -> [Vec<[WordSource; 2]>; 2] {
        let draws = |node| self.drawers.contains(net.agent(node));
        let mut has_started = false;
        let is_ready = |link: &[WordSource; 2]| match *link {
            [WordSource::Node(a), WordSource::Node(b)]
                if self.is_confluent && draws(a) != draws(b) =>
            {
                !std::mem::replace(&mut has_started, true)
            }
            _ => true,
        };
        links.iter().copied().partition(is_ready).into()
    }
}

/// The requests to the runtime that carry out a command, each with the name of its port.
fn encode_command(command: &Command) -> Vec<(CommandKind, Option<&str>)> {
    let ask = |index| match command.verb {
        Verb::Show if index + 1 < command.ports.len() => CommandKind::Show,
        Verb::Show => CommandKind::ShowLast,
        Verb::Count => CommandKind::Count,
        Verb::Free | Verb::Reduce => CommandKind::Free,
    };
    match (command.verb, &command.ports[..]) {
        (Verb::Show, []) => vec![(CommandKind::ShowAll, None)],
        (Verb::Free, []) => vec![(CommandKind::FreeAll, None)],
        (_, ports) => (ports.iter().enumerate())
            .map(|(index, port)| (ask(index), Some(port.as_str())))
            .collect(),
    }
}

/// Adds a list of pairs of words to the image, and returns its address and the number of pairs.
fn list(image: &mut Image, words: Vec<Word>) -> [Word; 2] {
    let count = Word::Plain(words.len() as u64 / 2);
    [pointer(image.append(words), 0), count]
}
