//! The ports that a source's nets have left open, and the commands that print or free what is on them.
//!
//! A source with commands is a sequence of nets, as a session of Inpla is. A name that occurs once in a net
//! is an open port. It stays open until a later net uses the name again, which links the two, or until a
//! command frees it.

use core::mem::take;
use core::slice;

use super::cells::{Cells, NAMED, follow, put, wire};
use super::equations::text;
use super::inpla::{TreePrinter, dotted, is_agent, node, resolve};
use super::transcript;
use crate::base::array::Array;
use crate::base::failure::Failure;
use crate::base::memory::Refusal;
use crate::base::program::{self, Pair, pairs};
use crate::contract::abi::State;
use crate::contract::abi::net::{AMB, CommandKind, FREE, FirstNet, SHIFT, SWEPT, TAG};
use crate::contract::manifest::Schedule;
use crate::contract::text::{Out, decimal};
use crate::io::output;

/// The open ports.
#[derive(Default)]
pub struct Ports {
    /// For each name in the manifest, the word (an agent or a wire) on the open port of that name, or 0 if no
    /// such port is open. The array stays empty if the source has no commands.
    words: Array<u64>,
    printer: TreePrinter,
}

impl Ports {
    /// Opens the ports of a net. A port that is open already is closed instead, and `link` gets its old and
    /// its new word.
    pub fn open(&mut self, net: &FirstNet, link: &mut dyn FnMut(Pair)) -> Result<(), Refusal> {
        // `commands` is `[address, count]` of the commands. The address is 0 if the source has no commands at
        // all.
        if net.commands[0] != 0 {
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

    /// For each open port, the index of its name and its word. In a source without commands, those are the
    /// net's interface.
    pub fn list(&self, net: &FirstNet) -> Result<Array<Pair>, Refusal> {
        let mut ports = Array::default();
        if net.commands[0] == 0 {
            pairs(net.interface)
                .iter()
                .try_for_each(|&port| ports.add(port))?;
        }
        let open = (0..).zip(&*self.words).filter(|(_, word)| **word != 0);
        open.into_iter()
            .try_for_each(|(name, &word)| ports.add([name, word]))?;
        Ok(ports)
    }

    /// Carries out the commands that follow a net. Cells that they free go to the free lists of `state`.
    pub fn answer(&mut self, cells: Cells, state: &mut State) -> Result<(), Failure> {
        let [address, count] = cells.net.commands;
        // SAFETY: the compiler wrote `count` commands there, and they never change.
        let commands =
            unsafe { slice::from_raw_parts((address >> SHIFT) as *const Command, count as usize) };
        let mut cells = cells.with_undo();
        // Store each port's name in its wire, if that is empty. Of two ports that share a wire, the later
        // names it.
        for &[name, word] in self.list(cells.net)?.iter().rev() {
            if let Some(cell) = wire(resolve(word)) {
                cells.set(cell, name << SHIFT | NAMED)?;
            }
        }
        for command in commands {
            transcript::write(|out| self.carry_out(command, &mut cells, state, out))?;
        }
        output::lock().check()
    }

    fn carry_out(
        &mut self,
        &Command { ask, name }: &Command,
        cells: &mut Cells,
        state: &mut State,
        out: Out,
    ) -> Result<(), Failure> {
        match ask {
            CommandKind::Show => self.show(cells, name, out).map(|()| out(b" "))?,
            CommandKind::ShowLast => self.show(cells, name, out).map(|()| out(b"\n"))?,
            CommandKind::ShowAll => self.show_all(cells, out)?,
            CommandKind::Count => self.count(cells, name, out)?,
            CommandKind::Free => self.free(cells, name, state)?,
            CommandKind::FreeAll => {
                (0..self.words.len() as u64).try_for_each(|name| self.free(cells, name, state))?
            }
        }
        Ok(())
    }

    fn show(&mut self, cells: &mut Cells, name: u64, out: Out) -> Result<(), Refusal> {
        match self.words[name as usize] {
            0 => out(b"<NON-DEFINED>"),
            word if resolve(word) == name << SHIFT | NAMED => out(b"<EMPTY>"),
            word => self.printer.print(cells, word, out)?,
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

    /// Prints the value of the unary number on a port.
    fn count(&self, cells: &Cells, name: u64, out: Out) -> Result<(), Failure> {
        let (mut word, mut count) = (self.words[name as usize], 0);
        if word == 0 {
            out(b"<NOT-DEFINED>\n");
            return Ok(());
        }
        loop {
            match node(cells, resolve(word)) {
                Some(successor) if is_agent(successor, "S", 1) => word = successor.port(0),
                Some(zero) if is_agent(zero, "Z", 0) => break,
                _ => return Err(Failure::NoNumber(text(name))),
            }
            count += 1;
        }
        decimal(out, count);
        out(b"\n");
        Ok(())
    }

    /// Closes a port, frees its tree, and closes any ports that the tree leads to.
    fn free(&mut self, cells: &Cells, name: u64, state: &mut State) -> Result<(), Refusal> {
        // A shared engine frees its smallest cells by marking them for a sweep. Any other cell goes on the
        // free list for its size.
        let mut free = |cell: u64, size: u64| match (cells.engine.schedule, size as usize) {
            (Schedule::Shared, SWEPT) => put(cell, FREE),
            (_, size) => put(cell, core::mem::replace(&mut state.free[size], cell)),
        };
        let word = take(&mut self.words[name as usize]);
        if word == 0 {
            return Ok(());
        }
        let mut worklist = Array::default();
        worklist.add(word)?;
        while let Some(word) = worklist.pop() {
            let word = follow(word, |wire| {
                match cells.engine.schedule {
                    // The wire is either word of a cell of two words, which is aligned to 16 bytes.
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
                        .try_for_each(|port| worklist.add(node.port(port)))?;
                    let holds_wire = ports
                        .into_iter()
                        .any(|port| node.embedded_wire(port).is_some());
                    if let Some(cell) = node.cell().filter(|_| !holds_wire) {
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

/// One command, as it lies in the image.
#[repr(C)]
struct Command {
    ask: CommandKind,
    /// The index of the port's name.
    name: u64,
}
