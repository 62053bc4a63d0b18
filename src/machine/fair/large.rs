//! The right-hand side of a large rule, built from a [blueprint](crate::machine::blueprint).

use super::FairMachine;
use super::link::Known;
use super::plan::{Cell, Plan, Source};
use super::wires::Wires;
use crate::contract::abi::net::WIRE;
use crate::ir::{Builder, Expr, Hint};
use crate::machine::blueprint::{Operand, for_each, set_each};
use crate::machine::firing::{Firing, Large};
use crate::net::system::AMB;

impl FairMachine<'_> {
    /// Ends a rule's step, given the words on the ports of its active pair. It makes the same links
    /// in the same order as the code of a small rule would.
    pub fn rewrite_large(
        &self,
        b: &mut Builder,
        firing: &mut Firing,
        large: Large,
        outer: &[Expr],
    ) {
        let body = &firing.rule.body;
        // A blueprint's words are the same on every thread, and an owned wire's is not.
        let plan = Plan::new(body, |slot| {
            self.wires != Wires::Owned && self.is_home(body, slot)
        });
        let Large {
            mut blueprint,
            mut nodes,
        } = large;
        let outer: Vec<Operand> = outer.iter().map(|word| Operand::holding(b, word)).collect();
        firing.free_spare(b);
        let mut wires: Vec<Operand> = (0..plan.wires).map(|_| Operand::new(b)).collect();
        for node in body.node_ids().filter(|&node| body.agent(node) == AMB) {
            nodes[node] = Operand::new(b);
            wires.push(nodes[node]);
        }
        set_each(b, &wires, |b| self.wires.allocate(b, firing));

        let address = |(cell, index)| match cell {
            Cell::Node(node) => nodes[node].word(index),
            Cell::Wire(wire) => wires[wire as usize].word(index),
        };
        let word = |source| match source {
            Source::Outer(index) => outer[index as usize],
            Source::Wire(slot) => address(slot).tagged(WIRE),
            Source::Node(node) => nodes[node].tagged(self.layouts[body.agent(node)].tag),
        };
        for &home in &plan.homes {
            blueprint.store(address(home), blueprint.constant(0));
        }
        for &(slot, source) in &plan.stores {
            blueprint.store(address(slot), word(source));
        }
        let links = self.ordered_links(body, &plan);
        blueprint.build(b);

        let Some((last, others)) = links.split_last() else {
            return self.dispatch.next(b);
        };
        let row = |link: &[Source; 2]| {
            let is_known = link.map(|source| self.tag(body, &plan, source).is_some());
            let is_half_known = blueprint.constant((is_known == [true, false]).into());
            [word(link[0]), word(link[1]), is_half_known]
        };
        let rows: Vec<[Operand; 3]> = others.iter().map(row).collect();
        for_each(b, &rows, |b, [first, second, is_half_known]| {
            b.either(is_half_known, Hint::Even, |b, holds| match holds {
                true => self.link_agent(b, &first, &second),
                false => b.push(&[first.clone(), second.clone()]),
            });
        });
        let last = last.map(|source| Known {
            word: word(source).get(b),
            tag: self.tag(body, &plan, source),
        });
        self.link_last(b, &last);
    }
}
