//! The end of a [fused](super) step: it passes the safepoint, gives cells to the virtual nodes that are
//! left in the draft, and makes their links. All of the step's changes to memory are here.
//!
//! The *carried* node, if there is one, gets no cell. Its ports and data go in registers to its agent's
//! *specialised entry*, a step that takes them as parameters. A *home* is a port that serves as a wire
//! itself. A *spare* cell is that of a consumed node. An *outer* word stands for something beyond the draft.

use index_vec::{IndexVec, index_vec};

use super::draft::{DraftNodeId, DraftPort, FusionDraft, HomePort};
use crate::contract::abi::net::WIRE;
use crate::ir::{Builder, Expr, Safepoint};
use crate::machine::fair::machine::FairMachine;
use crate::machine::fair::wires::{WIRE_CELL, keep_home};
use crate::machine::layout::{KnownWord, make_number, tagged};
use crate::net::id::AgentId;

/// Where the nodes and wires of a draft lie in memory.
struct Placement {
    /// For each node that has a cell, its address.
    cells: IndexVec<DraftNodeId, Option<Expr>>,
    /// The word of each live node, except the carried one.
    words: IndexVec<DraftNodeId, Option<Expr>>,
    /// For each auxiliary port that is joined to another, what it is to hold: the end of a wire, or the
    /// mark of an empty wire if the port is the home.
    wires: Vec<(DraftPort, Expr)>,
}

impl Placement {
    /// The word for what a port is joined to.
    fn beyond(&self, draft: &FusionDraft, end: DraftPort) -> Expr {
        let word = match draft.peer(end) {
            DraftPort::Outer(outer) => Some(&draft.outers[outer].word),
            DraftPort::Principal(node) => self.words[node].as_ref(),
            DraftPort::Auxiliary(..) => self
                .wires
                .iter()
                .find(|(port, _)| *port == end)
                .map(|(_, word)| word),
        };
        word.expect("only the carried node has no word").clone()
    }
}

impl FairMachine<'_> {
    /// Ends a step by building the draft. If a node is `carried`, the step jumps to its specialised entry.
    pub(super) fn materialise(
        &self,
        b: &mut Builder,
        draft: &FusionDraft,
        carried: Option<DraftNodeId>,
    ) {
        // The order matters. A paused step starts again, so the safepoint precedes every change. A cell whose
        // home is still empty must be swapped for a new one before `place` reuses the spare cells. And nodes
        // are filled in before a link can show them to another thread.
        b.pass_safepoint(safepoint(draft));
        for outer in draft.live_outers().map(|outer| &draft.outers[outer]) {
            if let Some(HomePort { spare, port }) = outer.home {
                keep_home(b, &draft.spares[spare].0, port, &outer.word);
            }
        }
        let places = self.place(b, draft, carried);
        for node in draft.live_nodes() {
            if let Some(cell) = &places.cells[node] {
                let ports = draft.ports(node).map(|port| places.beyond(draft, port));
                for (index, word) in ports.chain(draft.nodes[node].data.clone()).enumerate() {
                    b.store(cell.word(index), word);
                }
            }
        }
        let links = self.links(draft, &places, carried);
        let Some(node) = carried else {
            return self.link_all(b, &links);
        };
        links.iter().for_each(|link| self.link(b, link));
        let ends = [DraftPort::Principal(node)]
            .into_iter()
            .chain(draft.ports(node));
        let mut words: Vec<Expr> = ends.map(|end| places.beyond(draft, end)).collect();
        words.extend_from_slice(&draft.nodes[node].data);
        let entry = self.roles.entry(draft.nodes[node].agent);
        b.jump(entry.expect("the carried node has an entry"), &words);
    }

    /// Finds cells for the nodes and the wires, and frees the spare cells that are left over.
    fn place(
        &self,
        b: &mut Builder,
        draft: &FusionDraft,
        carried: Option<DraftNodeId>,
    ) -> Placement {
        let mut spares = draft.spares.clone();
        let size = |agent: AgentId| self.layouts[agent].size;
        // A node prefers a spare cell of its own agent, some of whose words may be right already.
        let mut allocate = |b: &mut Builder, words: usize, agent: Option<AgentId>| {
            let wants_fresh_cell = agent.is_some_and(|agent| self.roles.of(agent).wants_fresh_cell);
            let fitting = (0..spares.len())
                .filter(|&index| size(spares[index].1) == words && !wants_fresh_cell);
            match fitting.max_by_key(|&index| Some(spares[index].1) == agent) {
                Some(index) => spares.remove(index).0,
                None => b.allocate(words as u64),
            }
        };
        let mut places = Placement {
            cells: index_vec![None; draft.nodes.len()],
            words: index_vec![None; draft.nodes.len()],
            wires: Vec::new(),
        };
        for index in draft.live_nodes().filter(|&node| Some(node) != carried) {
            let node = &draft.nodes[index];
            let (layout, datum) = (self.layouts[node.agent], node.data.first());
            let mut numbers = draft.numbers.iter();
            let read = numbers.find(|read| read.agent == node.agent && Some(&read.value) == datum);
            places.words[index] = Some(match (read, datum) {
                (Some(read), _) => read.word.clone(),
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
        // The address of a port, if it can be a home. The carried node has no cell, and so no home.
        let home = |end| match end {
            DraftPort::Auxiliary(node, port)
                if self.roles.home(draft.nodes[node].agent) == Some(port) =>
            {
                Some(places.cells[node].as_ref()?.word(port))
            }
            _ => None,
        };
        let mut wires: Vec<(DraftPort, Expr)> = Vec::new();
        for end in draft.live_nodes().flat_map(|node| draft.ports(node)) {
            let peer = draft.peer(end);
            if !matches!(peer, DraftPort::Auxiliary(..))
                || wires.iter().any(|(port, _)| *port == end)
            {
                continue;
            }
            let empty = self.wires.empty(b);
            wires.extend(match (home(end), home(peer)) {
                (Some(slot), _) => [(end, empty), (peer, tagged(&slot, WIRE))],
                (_, Some(slot)) => [(peer, empty), (end, tagged(&slot, WIRE))],
                _ => {
                    let cell = allocate(b, WIRE_CELL, None);
                    b.store(&cell, empty);
                    [end, peer].map(|end| (end, tagged(&cell, WIRE)))
                }
            });
        }
        for (cell, agent) in spares {
            b.free(&cell, size(agent) as u64);
        }
        Placement { wires, ..places }
    }

    /// The links that the draft leaves, except that of the carried node. The links of nodes that
    /// [act](crate::machine::fair::roles), as functions do, come last, so they run first, before whatever
    /// waits for their results.
    fn links(
        &self,
        draft: &FusionDraft,
        places: &Placement,
        carried: Option<DraftNodeId>,
    ) -> Vec<[KnownWord; 2]> {
        // The word that stands for `end` itself, which is what its peer is joined to.
        let known = |end| KnownWord {
            word: places.beyond(draft, draft.peer(end)),
            tag: match end {
                DraftPort::Principal(node) => Some(self.layouts[draft.nodes[node].agent].tag),
                _ => None,
            },
        };
        // A connection is seen from both its ends, so `<` keeps one of the two, here and below.
        let outers =
            draft
                .live_outers()
                .filter_map(|outer| match draft.peer(DraftPort::Outer(outer)) {
                    DraftPort::Outer(other) if outer < other => {
                        Some([DraftPort::Outer(outer), DraftPort::Outer(other)])
                    }
                    _ => None,
                });
        let mut facing: Vec<(DraftNodeId, DraftPort)> = (draft.facing())
            .filter(|&(node, peer)| match peer {
                DraftPort::Principal(other) => node < other && carried != Some(other),
                _ => true,
            })
            .filter(|&(node, _)| carried != Some(node))
            .collect();
        facing
            .sort_by_key(|&(node, _)| !self.roles.of(draft.nodes[node].agent).partners.is_empty());
        let facing = facing
            .into_iter()
            .map(|(node, peer)| [DraftPort::Principal(node), peer]);
        outers.chain(facing).map(|link| link.map(known)).collect()
    }
}

/// The one safepoint of a fused step, which counts all its interactions. Silent rules are not counted.
fn safepoint(draft: &FusionDraft) -> Safepoint {
    let counted = draft.fired.iter().filter(|rule| !rule.action.silent);
    let mut names: Vec<String> = counted.clone().map(|rule| rule.name.clone()).collect();
    Safepoint {
        rule: names.pop(),
        fused: names,
        notation: String::new(),
        betas: counted.filter(|rule| rule.action.beta).count() as i64,
    }
}
