//! The end of a chain: its safepoint, and its draft written to memory.

use super::draft::{Draft, End};
use crate::contract::abi::net::WIRE;
use crate::ir::{Builder, Expr, Safepoint};
use crate::machine::fair::FairMachine;
use crate::machine::fair::link::Known;
use crate::machine::fair::wires::keep_home;
use crate::machine::layout::{make_number, tagged};
use crate::net::id::AgentId;

/// Where the parts of a draft have been put.
struct Places {
    /// For each node that has a cell, its address.
    cells: Vec<Option<Expr>>,
    /// For each node that is not in hand, its word.
    words: Vec<Option<Expr>>,
    /// For each auxiliary port that is joined to another, what it is to hold.
    wires: Vec<(End, Expr)>,
}

impl Places {
    /// The word for what an end is joined to.
    fn beyond(&self, draft: &Draft, end: End) -> Expr {
        let word = match draft.peer(end) {
            End::Outer(outer) => Some(&draft.outers[outer].word),
            End::Principal(node) => self.words[node].as_ref(),
            End::Auxiliary(..) => self.wires.iter().find(|it| it.0 == end).map(|it| &it.1),
        };
        word.expect("only the node in hand has no word").clone()
    }
}

impl FairMachine<'_> {
    /// Ends a step, by going to the face of the node that is `held` if there is one.
    pub(super) fn settle(&self, b: &mut Builder, draft: &Draft, held: Option<usize>) {
        b.tick(safepoint(draft));
        for outer in draft.live_outers().map(|outer| &draft.outers[outer]) {
            if let Some((spare, port)) = outer.home {
                keep_home(b, &draft.spares[spare].0, port, &outer.word);
            }
        }
        let places = self.place(b, draft, held);
        for node in draft.live_nodes() {
            if let Some(cell) = &places.cells[node] {
                let ports = draft.ports(node).map(|port| places.beyond(draft, port));
                for (index, word) in ports.chain(draft.nodes[node].data.clone()).enumerate() {
                    b.store(cell.word(index), word);
                }
            }
        }
        let links = self.links(draft, &places, held);
        let Some(node) = held else {
            return self.link_all(b, &links);
        };
        links.iter().for_each(|link| self.link(b, link));
        let ends = [End::Principal(node)].into_iter().chain(draft.ports(node));
        let mut words: Vec<Expr> = ends.map(|end| places.beyond(draft, end)).collect();
        words.extend_from_slice(&draft.nodes[node].data);
        let face = self.roles.face(draft.nodes[node].agent);
        b.jump(face.expect("the node in hand has a face"), &words);
    }

    /// Finds cells for the nodes and the wires, and frees those that are left over.
    fn place(&self, b: &mut Builder, draft: &Draft, held: Option<usize>) -> Places {
        let mut spares = draft.spares.clone();
        let size = |agent: AgentId| self.layouts[agent].size;
        let mut allocate = |b: &mut Builder, words: usize, agent: Option<AgentId>| {
            let moves = agent.is_some_and(|agent| self.roles.of(agent).moves);
            let fitting =
                (0..spares.len()).filter(|&index| size(spares[index].1) == words && !moves);
            match fitting.max_by_key(|&index| Some(spares[index].1) == agent) {
                Some(index) => spares.remove(index).0,
                None => b.allocate(words as u64),
            }
        };
        let mut places = Places {
            cells: vec![None; draft.nodes.len()],
            words: vec![None; draft.nodes.len()],
            wires: Vec::new(),
        };
        for index in draft.live_nodes().filter(|&node| Some(node) != held) {
            let node = &draft.nodes[index];
            let (layout, datum) = (self.layouts[node.agent], node.data.first());
            let mut numbers = draft.numbers.iter();
            let read = numbers.find(|it| it.0 == node.agent && Some(&it.1) == datum);
            places.words[index] = Some(match (read, datum) {
                (Some((.., word)), _) => word.clone(),
                (_, Some(value)) if layout.is_number => {
                    tagged(&make_number(b, layout, value), layout.tag)
                }
                _ if layout.size == 0 => tagged(datum.unwrap_or(&Expr::Const(0)), layout.tag),
                _ => {
                    let cell = allocate(b, layout.size, Some(node.agent));
                    tagged(places.cells[index].insert(cell), layout.tag)
                }
            });
        }
        let home = |end| match end {
            End::Auxiliary(node, port)
                if self.roles.home(draft.nodes[node].agent) == Some(port) =>
            {
                Some(places.cells[node].as_ref()?.word(port))
            }
            _ => None,
        };
        let mut wires: Vec<(End, Expr)> = Vec::new();
        for end in draft.live_nodes().flat_map(|node| draft.ports(node)) {
            let peer = draft.peer(end);
            if !matches!(peer, End::Auxiliary(..)) || wires.iter().any(|it| it.0 == end) {
                continue;
            }
            let empty = self.wires.empty(b);
            wires.extend(match (home(end), home(peer)) {
                (Some(slot), _) => [(end, empty), (peer, tagged(&slot, WIRE))],
                (_, Some(slot)) => [(peer, empty), (end, tagged(&slot, WIRE))],
                _ => {
                    let cell = allocate(b, 2, None);
                    b.store(&cell, empty);
                    [end, peer].map(|end| (end, tagged(&cell, WIRE)))
                }
            });
        }
        for (cell, agent) in spares {
            b.free(&cell, size(agent) as u64);
        }
        Places { wires, ..places }
    }

    /// The links that the draft leaves, but for that of the node in hand. Those of nodes that act come
    /// last, so that they run before whatever waits for their results.
    fn links(&self, draft: &Draft, places: &Places, held: Option<usize>) -> Vec<[Known; 2]> {
        let known = |end| Known {
            word: places.beyond(draft, draft.peer(end)),
            tag: match end {
                End::Principal(node) => Some(self.layouts[draft.nodes[node].agent].tag),
                _ => None,
            },
        };
        let outers = draft
            .live_outers()
            .filter_map(|outer| match draft.peer(End::Outer(outer)) {
                End::Outer(other) if outer < other => Some([End::Outer(outer), End::Outer(other)]),
                _ => None,
            });
        let mut fronts: Vec<(usize, End)> = (draft.fronts())
            .filter(|&(node, peer)| match peer {
                End::Principal(other) => node < other && held != Some(other),
                _ => true,
            })
            .filter(|&(node, _)| held != Some(node))
            .collect();
        fronts
            .sort_by_key(|&(node, _)| !self.roles.of(draft.nodes[node].agent).partners.is_empty());
        let fronts = fronts
            .into_iter()
            .map(|(node, peer)| [End::Principal(node), peer]);
        outers.chain(fronts).map(|link| link.map(known)).collect()
    }
}

/// The safepoint that counts the interactions of a chain.
fn safepoint(draft: &Draft) -> Safepoint {
    let counted = draft.fired.iter().filter(|rule| !rule.action.silent);
    let mut names: Vec<String> = counted.clone().map(|rule| rule.name.clone()).collect();
    Safepoint {
        rule: names.pop(),
        chained: names,
        notation: String::new(),
        betas: counted.filter(|rule| rule.action.beta).count() as i64,
    }
}
