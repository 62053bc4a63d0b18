//! Takes the tokens of a result to standard output.

use super::eta::Eta;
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

/// Takes results one after another: `begin`, `feed` as often as needed, `finish`. After a refusal of
/// memory the same call may be made again, and no output is lost or repeated.
pub struct Consumer {
    /// A program with input and output has these in place of a printer.
    signals: Option<Signals>,
    eta: Option<Eta>,
    printer: Printer<Array<u64>>,
    taken: u64,
}

impl Consumer {
    pub fn new(format: Format, eta: bool) -> Self {
        let (has_io, io) = (program::get().has_io, program::get().io);
        Self {
            signals: (has_io != 0).then(|| Signals::new(io == Io::Bytes)),
            eta: eta.then(Eta::default),
            printer: Printer::new(format),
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
        let free = job.free.get().iter().map(|&name| name as usize);
        let (array, length) = self.printer.needs_to_start(&FreeNames, free.clone());
        array.lengthen(length)?;
        self.printer.start(&FreeNames, free);
        self.taken = 0;
        Ok(())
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
            if let Some(eta) = &mut self.eta {
                eta.feed(batch)?;
            } else {
                make_room(&mut self.printer, batch.len())?;
                print(&mut self.printer, batch)?;
            }
            self.taken += batch.len() as u64;
        }
        Ok(())
    }

    pub fn finish(&mut self) -> Result<(), Failure> {
        if let Some(eta) = &mut self.eta {
            let mut batch = [0; 256];
            loop {
                make_room(&mut self.printer, batch.len())?;
                match eta.drain(&mut batch) {
                    [] => break,
                    tokens => print(&mut self.printer, tokens)?,
                }
            }
        }
        if self.signals.is_none() {
            self.printer.finish(&mut StandardOutput);
        }
        Ok(())
    }
}

fn make_room(printer: &mut Printer<Array<u64>>, tokens: usize) -> Result<(), Refusal> {
    let mut needs = printer.needs_to_feed(tokens).into_iter();
    needs.try_for_each(|(array, length)| array.lengthen(length))
}

#[inline(never)]
fn print(printer: &mut Printer<Array<u64>>, tokens: &[u64]) -> Result<(), Failure> {
    let printed = printer.feed(tokens, &FreeNames, &mut StandardOutput);
    printed.map_err(Failure::Unfit)?;
    output::lock().check()
}
