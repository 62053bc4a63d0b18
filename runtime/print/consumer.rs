//! Takes the tokens of a result to standard output.

use super::eta::Eta;
use super::named::Named;
use super::signals::Signals;
use crate::base::array::Array;
use crate::base::failure::Failure;
use crate::base::memory::Refusal;
use crate::base::program::{self, FreeNames};
use crate::contract::format::{BATCH, Format, Memory, Printer, Sink};
use crate::contract::manifest::{Io, Job};
use crate::io::output;

/// It has been lengthened ahead.
impl Memory for Array<u64> {
    fn words(&mut self, length: usize) -> &mut [u64] {
        assert!(length <= self.len());
        self
    }
}

struct StandardOutput;

impl Sink for StandardOutput {
    fn write(&mut self, bytes: &[u8]) {
        output::write(bytes);
    }
}

struct Nowhere;

impl Sink for Nowhere {
    fn write(&mut self, _: &[u8]) {}
}

/// How many tokens go from one stage to the next at a time.
const DRAINED: usize = 256;

/// Takes results one after another: `begin`, `feed` as often as needed, `finish`. After a refusal of
/// memory the same call may be made again, and no output is lost or repeated.
pub struct Consumer {
    /// A program with input and output has these in place of a printer.
    signals: Option<Signals>,
    /// The stages that tokens pass, in order.
    eta: Option<Eta>,
    named: Option<Named>,
    /// The result so far, if it is to be printed only once it is whole.
    held: Option<Array<u64>>,
    printer: Printer<Array<u64>>,
    /// The free variables of the job in hand.
    free: &'static [u32],
    taken: u64,
}

impl Consumer {
    pub fn new(format: Format, eta: bool, holds: bool) -> Self {
        let (has_io, io) = (program::get().has_io, program::get().io);
        Self {
            signals: (has_io != 0).then(|| Signals::new(io == Io::Bytes)),
            eta: eta.then(Eta::default),
            named: (format == Format::Named).then(Named::default),
            held: holds.then(Array::default),
            printer: Printer::new(format),
            free: &[],
            taken: 0,
        }
    }

    /// Takes the printer's first pages now, if it can. Otherwise an engine that starts after another has
    /// printed would have other room than it has alone.
    pub fn prepare(&mut self) {
        if self.signals.is_none() {
            _ = make_room(&mut self.printer, 1);
        }
    }

    /// How many tokens of this result it has had.
    pub fn taken(&self) -> u64 {
        self.taken
    }

    pub fn begin(&mut self, job: &Job) -> Result<(), Failure> {
        (self.free, self.taken) = (job.free.get(), 0);
        Ok(self.start_printer()?)
    }

    fn start_printer(&mut self) -> Result<(), Refusal> {
        let free = self.free.iter().map(|&name| name as usize);
        let (array, length) = self.printer.needs_to_start(&FreeNames, free.clone());
        array.lengthen(length)?;
        self.printer.start(&FreeNames, free);
        Ok(())
    }

    /// Drops what it has of a result that has failed, with the memory for that.
    pub fn forget(&mut self) {
        self.eta.iter_mut().for_each(|eta| *eta = Eta::default());
        self.named
            .iter_mut()
            .for_each(|named| *named = Named::default());
        self.held
            .iter_mut()
            .for_each(|held| *held = Array::default());
    }

    /// Takes the tokens that start at `place` in the result, but for those that it has had.
    #[inline]
    pub fn feed(&mut self, place: u64, tokens: &[u64]) -> Result<(), Failure> {
        match tokens.get((self.taken - place) as usize..) {
            None | Some([]) => Ok(()),
            Some(new) => self.take(new),
        }
    }

    fn take(&mut self, tokens: &[u64]) -> Result<(), Failure> {
        if let Some(signals) = &mut self.signals {
            self.taken += tokens.len() as u64;
            return signals.feed(tokens);
        }
        for batch in tokens.chunks(BATCH) {
            match &mut self.eta {
                Some(eta) => eta.feed(batch)?,
                None => self.name(batch)?,
            }
            self.taken += batch.len() as u64;
            self.drain_names()?;
        }
        Ok(())
    }

    /// The stage after η. It takes all the tokens, or none.
    fn name(&mut self, tokens: &[u64]) -> Result<(), Failure> {
        match &mut self.named {
            Some(named) => Ok(named.feed(tokens)?),
            None => self.put(tokens),
        }
    }

    fn drain_names(&mut self) -> Result<(), Failure> {
        while self.named.is_some() {
            self.reserve(DRAINED)?;
            let mut batch = [0; DRAINED];
            match self.named.as_mut().map(|named| named.drain(&mut batch)) {
                Some([]) | None => break,
                Some(tokens) => self.put(tokens)?,
            }
        }
        Ok(())
    }

    /// Makes room for [`put`](Self::put).
    fn reserve(&mut self, tokens: usize) -> Result<(), Refusal> {
        match &mut self.held {
            Some(held) => held.reserve(tokens),
            None => make_room(&mut self.printer, tokens),
        }
    }

    /// The last stage. It takes all the tokens, or none.
    fn put(&mut self, tokens: &[u64]) -> Result<(), Failure> {
        match &mut self.held {
            Some(held) => Ok(held.extend(tokens)?),
            None => print(&mut self.printer, tokens),
        }
    }

    pub fn finish(&mut self) -> Result<(), Failure> {
        self.drain_names()?;
        while self.eta.is_some() {
            self.reserve(DRAINED)?;
            (self.named.as_mut()).map_or(Ok(()), |named| named.reserve(DRAINED))?;
            let mut batch = [0; DRAINED];
            match self.eta.as_mut().map(|eta| eta.drain(&mut batch)) {
                Some([]) | None => break,
                Some(tokens) => self.name(tokens)?,
            }
            self.drain_names()?;
        }
        if let Some(held) = self.held.take() {
            let printed = self.print_whole(&held);
            self.held
                .insert(held)
                .truncate(if printed.is_ok() { 0 } else { usize::MAX });
            printed?;
        }
        if self.signals.is_none() {
            self.printer.finish(&mut StandardOutput);
        }
        Ok(())
    }

    /// A first pass takes all the memory and finds any fault, so that the line is whole or not begun.
    fn print_whole(&mut self, tokens: &[u64]) -> Result<(), Failure> {
        self.start_printer()?;
        for batch in tokens.chunks(BATCH) {
            make_room(&mut self.printer, batch.len())?;
            (self.printer.feed(batch, &FreeNames, &mut Nowhere)).map_err(Failure::Unfit)?;
        }
        self.start_printer()?;
        (tokens.chunks(BATCH)).try_for_each(|batch| print(&mut self.printer, batch))
    }
}

fn make_room(printer: &mut Printer<Array<u64>>, tokens: usize) -> Result<(), Refusal> {
    let mut needs = printer.needs_to_feed(tokens).into_iter();
    needs.try_for_each(|(array, length)| array.lengthen(length))
}

#[inline(never)]
fn print(printer: &mut Printer<Array<u64>>, tokens: &[u64]) -> Result<(), Failure> {
    make_room(printer, tokens.len())?;
    let printed = printer.feed(tokens, &FreeNames, &mut StandardOutput);
    printed.map_err(Failure::Unfit)?;
    output::lock().check()
}
