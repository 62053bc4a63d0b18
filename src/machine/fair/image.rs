//! First nets as the words of an image.

use super::FairMachine;
use super::plan::{Cell, Source};
use super::wires::Wires;
use crate::contract::abi::net::{SPENT, WIRE};
use crate::ir::{Image, Word};
use crate::machine::layout::pointer;
use crate::net::system::{AMB, Net};

impl FairMachine<'_> {
    /// Adds the first nets, and gives the word of each one's [`Start`](crate::contract::abi::net::Start).
    /// The names of their interfaces' ports are added to `names`.
    pub fn starts(&self, image: &mut Image, names: &mut Vec<String>) -> Vec<Word> {
        let shapes = self.shapes(image);
        let start = |net: &Net| {
            let ([pairs, wires], ports) = self.first_net(image, net);
            let mut interface = Vec::new();
            for (name, wire) in net.interface_names().zip(ports) {
                interface.extend([Word::Plain(names.len() as u64), wire]);
                names.push(name.to_owned());
            }
            let mut interface = list(image, interface);
            if self.wires != Wires::Tracked {
                interface[0] = Word::Plain(0);
            }
            let fields = [pairs, interface, wires].into_iter().flatten();
            pointer(image.append(fields.chain([shapes])), 0)
        };
        self.system.nets.iter().map(start).collect()
    }

    fn shapes(&self, image: &mut Image) -> Word {
        let mut shapes = Vec::new();
        for (agent, layout) in self.system.agents.iter().zip(&self.layouts) {
            let head = [agent.arity, usize::from(layout.size == 0), agent.data.len()];
            let types = agent.data.iter().map(|&kind| kind as u64);
            let words = head.into_iter().map(|word| word as u64).chain(types);
            shapes.push(pointer(image.append(words.map(Word::Plain)), 0));
        }
        pointer(image.append(shapes), 0)
    }

    /// Gives the lists of the pairs and of the wires, and the wire on each port of the interface.
    fn first_net(&self, image: &mut Image, net: &Net) -> ([[Word; 2]; 2], Vec<Word>) {
        let plan = self.plan(net);
        let size = self.wires.size();
        image.append((!image.end().is_multiple_of(16)).then_some(Word::Plain(0)));
        let first_wire = image.end();
        let wire = |index: u32| first_wire + u64::from(index) * size as u64 * 8;
        let ports = plan.wires..plan.wires + net.interface.len() as u32;
        let mut wires = ports.end;
        let mut places = vec![0; net.nodes.len()];
        for node in net.node_ids().filter(|&node| net.agent(node) == AMB) {
            places[node] = wire(wires);
            wires += 1;
        }
        let cells = (0..wires).flat_map(|_| [0, SPENT, 0].into_iter().take(size));
        image.append(cells.map(Word::Plain));
        for node in net.node_ids().filter(|&node| net.agent(node) != AMB) {
            places[node] = self.layouts[net.agent(node)].place(image, net, node);
        }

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
        let mut pairs: Vec<Word> = plan.links.iter().flatten().copied().map(word).collect();
        if pairs.is_empty() {
            pairs = vec![Word::Plain(self.dispatch.bottom); 2];
        }
        let pairs = list(image, pairs);
        let wires = [pointer(first_wire, 0), Word::Plain(wires.into())];
        let ports = ports.map(|index| pointer(wire(index), WIRE));
        ([pairs, wires], ports.collect())
    }
}

/// Adds pairs of words, and gives their address and their number.
fn list(image: &mut Image, words: Vec<Word>) -> [Word; 2] {
    let count = Word::Plain(words.len() as u64 / 2);
    [pointer(image.append(words), 0), count]
}
