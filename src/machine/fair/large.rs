//! The counterpart of [`rewrite`](super::rewrite) for a large rule, whose body is built by loops from a
//! [blueprint](crate::machine::blueprint): a table of the cells to allocate and the words to store.

use super::machine::FairMachine;
use super::recipe::{NewCell, Recipe, WordSource};
use super::wires::Wires;
use crate::contract::abi::net::WIRE;
use crate::ir::{Builder, Expr, Hint};
use crate::machine::blueprint::{RowOperand, for_each, set_each};
use crate::machine::firing::{Firing, LargeBody};
use crate::machine::layout::KnownWord;
use crate::net::system::AMB;

impl FairMachine<'_> {
    /// Ends a rule's step, given the `outer` words that were on the ports of its active pair. It makes the
    /// same links in the same order as the code of a small rule would.
    pub fn rewrite_large(
        &self,
        b: &mut Builder,
        firing: &mut Firing,
        large: LargeBody,
        outer: &[Expr],
    ) {
        let body = &firing.rule.body;
        // A home is a port that serves as a wire. A blueprint stores 0 in it on every thread, to mark it
        // empty, but an empty wire of the shared engine must hold its thread's number. So the shared engine
        // uses no homes here.
        let recipe = Recipe::new(body, |slot| {
            self.wires != Wires::Owned && self.is_home(body, slot)
        });
        let LargeBody {
            mut blueprint,
            mut nodes,
        } = large;
        let outer: Vec<RowOperand> = outer
            .iter()
            .map(|word| RowOperand::holding(b, word))
            .collect();
        firing.free_spare(b);
        let mut wires: Vec<RowOperand> = (0..recipe.wires).map(|_| RowOperand::new(b)).collect();
        // A node of `amb`, the built-in agent of choice, lies in a wire's cell.
        for node in body.node_ids().filter(|&node| body.agent(node) == AMB) {
            nodes[node] = RowOperand::new(b);
            wires.push(nodes[node]);
        }
        set_each(b, &wires, |b| self.wires.allocate(b, firing));

        let address = |(cell, index)| match cell {
            NewCell::Node(node) => nodes[node].word(index),
            NewCell::Wire(wire) => wires[wire as usize].word(index),
        };
        let word = |source| match source {
            WordSource::Outer(index) => outer[index as usize],
            WordSource::Wire(slot) => address(slot).tagged(WIRE),
            WordSource::Node(node) => nodes[node].tagged(self.layouts[body.agent(node)].tag),
        };
        for &home in &recipe.homes {
            blueprint.store(address(home), blueprint.constant(0));
        }
        for &(slot, source) in &recipe.stores {
            blueprint.store(address(slot), word(source));
        }
        let links = self.ordered_links(body, &recipe);
        blueprint.build(b);

        let Some((last, others)) = links.split_last() else {
            return self.dispatch.next(b);
        };
        // A row is a link's two words and a flag. The flag is 1 if only the first word's tag is known, and
        // chooses at run time between the two cases of `link`.
        let row = |link: &[WordSource; 2]| {
            let is_known = link.map(|source| self.known_tag(body, &recipe, source).is_some());
            let is_half_known = blueprint.constant((is_known == [true, false]).into());
            [word(link[0]), word(link[1]), is_half_known]
        };
        let rows: Vec<[RowOperand; 3]> = others.iter().map(row).collect();
        for_each(b, &rows, |b, [first, second, is_half_known]| {
            b.either(is_half_known, Hint::Even, |b, holds| match holds {
                true => self.link_agent(b, &first, &second),
                false => b.push(&[first.clone(), second.clone()]),
            });
        });
        let last = last.map(|source| KnownWord {
            word: word(source).get(b),
            tag: self.known_tag(body, &recipe, source),
        });
        self.link_last(b, &last);
    }
}
