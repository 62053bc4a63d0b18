//! The ports that a source's nets have left open, and the commands that ask about them.

use core::mem::take;
use core::slice;

use super::cells::{Cells, NAMED, Out, decimal, follow, put, wire};
use super::equations::text;
use super::terms::{Terms, dotted, is, node, resolve};
use super::transcript;
use crate::base::array::Array;
use crate::base::failure::Failure;
use crate::base::memory::Refusal;
use crate::base::program::{self, Pair, pairs};
use crate::contract::abi::State;
use crate::contract::abi::net::{AMB, Ask, FREE, SHIFT, SWEPT, Start, TAG};
use crate::contract::manifest::Schedule;
use crate::io::output;

#[derive(Default)]
pub struct Ports {
    /// For each of the program's names, the word on its port, or 0.
    words: Array<u64>,
    terms: Terms,
}

impl Ports {
    /// Opens the ports of a net. One that is open already is closed instead, and `link` gets both words.
    pub fn open(&mut self, net: &Start, link: &mut dyn FnMut(Pair)) -> Result<(), Refusal> {
        if net.asks[0] != 0 {
            self.words.lengthen(program::get().names.length as usize)?;
            for &[name, word] in pairs(net.interface) {
                match take(&mut self.words[name as usize]) {
                    0 => self.words[name as usize] = word,
                    open => link([open, word]),
                }
            }
        }
        Ok(())
    }

    /// Each open port's name and word.
    pub fn list(&self, net: &Start) -> Result<Array<Pair>, Refusal> {
        let mut ports = Array::default();
        if net.asks[0] == 0 {
            pairs(net.interface)
                .iter()
                .try_for_each(|&port| ports.add(port))?;
        }
        let open = (0..).zip(&*self.words).filter(|(_, word)| **word != 0);
        open.into_iter()
            .try_for_each(|(name, &word)| ports.add([name, word]))?;
        Ok(ports)
    }

    /// Carries out the commands that follow a net. Cells that they free go to the `state`.
    pub fn answer(&mut self, cells: Cells, state: &mut State) -> Result<(), Failure> {
        let [address, count] = cells.net.asks;
        // SAFETY: the compiler wrote so many of them there, and they never change.
        let asks =
            unsafe { slice::from_raw_parts((address >> SHIFT) as *const Step, count as usize) };
        let mut cells = cells.borrowed();
        // Of two ports that are joined, the later names their wire.
        for &[name, word] in self.list(cells.net)?.iter().rev() {
            if let Some(cell) = wire(resolve(word)) {
                cells.set(cell, name << SHIFT | NAMED)?;
            }
        }
        for step in asks {
            transcript::write(|out| self.take_step(step, &mut cells, state, out))?;
        }
        output::lock().check()
    }

    fn take_step(
        &mut self,
        &Step { ask, name }: &Step,
        cells: &mut Cells,
        state: &mut State,
        out: Out,
    ) -> Result<(), Failure> {
        match ask {
            Ask::Show => self.show(cells, name, out).map(|()| out(b" "))?,
            Ask::ShowLast => self.show(cells, name, out).map(|()| out(b"\n"))?,
            Ask::ShowAll => self.show_all(cells, out)?,
            Ask::Count => self.count(cells, name, out)?,
            Ask::Free => self.free(cells, name, state)?,
            Ask::FreeAll => {
                (0..self.words.len() as u64).try_for_each(|name| self.free(cells, name, state))?
            }
        }
        Ok(())
    }

    fn show(&mut self, cells: &mut Cells, name: u64, out: Out) -> Result<(), Refusal> {
        match self.words[name as usize] {
            0 => out(b"<NON-DEFINED>"),
            word if resolve(word) == name << SHIFT | NAMED => out(b"<EMPTY>"),
            word => self.terms.print(cells, word, out)?,
        }
        Ok(())
    }

    fn show_all(&mut self, cells: &mut Cells, out: Out) -> Result<(), Refusal> {
        let ports = self.list(cells.net)?;
        for &[name, _] in &*ports {
            dotted(out, text(name).as_bytes());
            out(b" ");
        }
        out(if ports.is_empty() {
            b"<NO-INTERFACE>"
        } else {
            b"\n\nConnections:\n"
        });
        for &[name, _] in &*ports {
            dotted(out, text(name).as_bytes());
            out(b" ->");
            self.show(cells, name, out)?;
            out(b"\n");
        }
        out(b"\n");
        Ok(())
    }

    fn count(&self, cells: &Cells, name: u64, out: Out) -> Result<(), Failure> {
        let (mut word, mut count) = (self.words[name as usize], 0);
        if word == 0 {
            out(b"<NOT-DEFINED>\n");
            return Ok(());
        }
        loop {
            match node(cells, resolve(word)) {
                Some(successor) if is(successor, "S", 1) => word = successor.port(0),
                Some(zero) if is(zero, "Z", 0) => break,
                _ => return Err(Failure::NoNumber(text(name))),
            }
            count += 1;
        }
        decimal(out, count);
        out(b"\n");
        Ok(())
    }

    /// Closes a port and those that its tree leads to, and frees that tree.
    fn free(&mut self, cells: &Cells, name: u64, state: &mut State) -> Result<(), Refusal> {
        let mut free = |cell: u64, size: u64| match (cells.engine.schedule, size as usize) {
            (Schedule::Shared, SWEPT) => put(cell, FREE),
            (_, size) => put(cell, core::mem::replace(&mut state.free[size], cell)),
        };
        let word = take(&mut self.words[name as usize]);
        if word == 0 {
            return Ok(());
        }
        let mut pending = Array::default();
        pending.add(word)?;
        while let Some(word) = pending.pop() {
            let word = follow(word, |wire| {
                match cells.engine.schedule {
                    Schedule::Shared => free(wire & !15, 2),
                    _ => put(wire, 0),
                }
                Ok(())
            })?;
            match node(cells, word).filter(|_| word & TAG != AMB) {
                Some(node) => {
                    let ports = 0..node.arity();
                    ports
                        .clone()
                        .try_for_each(|port| pending.add(node.port(port)))?;
                    let is_wire = ports.into_iter().any(|port| node.home(port).is_some());
                    if let Some(cell) = node.cell().filter(|_| !is_wire) {
                        free(cell, node.shape.size);
                    }
                }
                None if word & TAG == NAMED => {
                    self.words.get_mut((word >> SHIFT) as usize).map(take);
                }
                None => {}
            }
        }
        Ok(())
    }
}

#[repr(C)]
struct Step {
    ask: Ask,
    name: u64,
}
