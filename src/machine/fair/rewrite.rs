//! Compiles the body of one rule for the fair machine: it reads the ports of the active pair, gets cells
//! for the new nodes and wires, makes the stores of the body's [`Recipe`], and then its links.
//!
//! To *link* two words is to join what they stand for. A *home* is a port that serves as a wire itself. An
//! *outer* word is one that was on a port of the active pair.

use std::cmp::Reverse;

use index_vec::IndexVec;

use super::machine::FairMachine;
use super::recipe::{NewCell, Recipe, WordSource};
use super::wires::Wires;
use crate::contract::abi::Exit;
use crate::contract::abi::net::{DRAWERS, WIRE};
use crate::ir::{Builder, Expr};
use crate::machine::firing::{Firing, LargeBody};
use crate::machine::layout::{KnownWord, tagged};
use crate::net::action::ActionOutput;
use crate::net::id::NodeId;
use crate::net::system::{AMB, Net};

impl FairMachine<'_> {
    /// The tag of a word, if a link may rely on it. A link puts a word with a known tag first. So there is
    /// none for an agent that must stay on the right of its equation, because a rule asks for its side. Nor
    /// is there one for `amb`, the built-in agent of choice, which may have fired and become a wire.
    pub fn known_tag(&self, net: &Net, recipe: &Recipe, source: WordSource) -> Option<u64> {
        let WordSource::Node(node) = source else {
            return None;
        };
        let agent = net.agent(node);
        let stays_right = self.sided.contains(&agent) && recipe.rights.contains(&node);
        (agent != AMB && !stays_right).then_some(self.layouts[agent].tag)
    }

    /// A rule's links in the order in which the code makes them, each with any known tag first.
    ///
    /// The last link runs first and the stack reverses the others, so work goes from the rule's leftmost
    /// port to its rightmost. A link between two new nodes runs before all the links to ports, and needs no
    /// dispatch.
    pub fn ordered_links(&self, body: &Net, recipe: &Recipe) -> Vec<[WordSource; 2]> {
        let port = |source| match source {
            WordSource::Outer(index) => Some(index),
            _ => None,
        };
        let mut links = recipe.links.clone();
        links.sort_by_key(|link| Reverse(link.iter().copied().filter_map(port).min()));
        for link in &mut links {
            link.sort_by_key(|&source| self.known_tag(body, recipe, source).is_none());
        }
        links
    }

    /// Ends the step of a rule that has fired, by replacing the active pair with the rule's body.
    pub fn rewrite(&self, b: &mut Builder, firing: &mut Firing, large: Option<LargeBody>) {
        let body = &firing.rule.body;
        if let Some(ActionOutput::Print(term)) = &firing.rule.action.output {
            let term = firing.evaluate(b, term);
            return b.leave(Exit::Print, &[term]);
        }
        // A drawer is an agent that may yet draw a random number. Two at once make the numbers depend on the
        // order of reduction, so the shared engine gives up.
        if self.wires == Wires::Owned && self.drawers.count(body) > 1 {
            return b.leave(Exit::NeedsOrder, &[]);
        }
        // The change is in two's complement, so `1..` matches a decrease too.
        if let (Wires::Owned, change @ 1..) = (self.wires, self.drawers.change(firing.rule)) {
            let count = b.load(Expr::Image(8 * DRAWERS));
            b.store(Expr::Image(8 * DRAWERS), count + change);
        }
        let homes = firing.rule.agents().map(|agent| self.roles.home(agent));
        let outer = [0, 1]
            .map(|side| self.wires.take_ports(b, firing, side, homes[side]))
            .concat();
        if let Some(large) = large {
            return self.rewrite_large(b, firing, large, &outer);
        }
        let recipe = self.recipe(body);
        let build = |node| match body.agent(node) {
            AMB => self.wires.allocate(b, firing),
            _ => firing.build(b, node),
        };
        let nodes: IndexVec<NodeId, Expr> = body.node_ids().map(build).collect();
        let wires: Vec<Expr> = (0..recipe.wires)
            .map(|_| self.wires.allocate(b, firing))
            .collect();
        firing.free_spare(b);

        let address = |(cell, index)| match cell {
            NewCell::Node(node) => nodes[node].word(index),
            NewCell::Wire(wire) => wires[wire as usize].word(index),
        };
        let known = |source| {
            let word = match source {
                WordSource::Outer(index) => outer[index as usize].clone(),
                WordSource::Wire(slot) => tagged(&address(slot), WIRE),
                WordSource::Node(node) => tagged(&nodes[node], self.layouts[body.agent(node)].tag),
            };
            let tag = self.known_tag(body, &recipe, source);
            KnownWord { word, tag }
        };
        for &home in &recipe.homes {
            let empty = self.wires.empty(b);
            b.store(address(home), empty);
        }
        for &(slot, source) in &recipe.stores {
            b.store(address(slot), known(source).word);
        }
        let links = self.ordered_links(body, &recipe).into_iter();
        self.link_all(b, &Vec::from_iter(links.map(|link| link.map(known))));
    }
}
