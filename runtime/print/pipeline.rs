//! Takes the tokens of a result through the stages that the options ask for, and to standard output.
//!
//! ```text
//! tokens ─▶ η-reduction ─▶ names ─────────▶ held back ────▶ printer
//!           --eta          --format named   --keep-going
//! ```
//!
//! With none of those options, tokens go straight to the printer. A program that is compiled with `--io`
//! has only the decoder.

use super::eta::Eta;
use super::io_decoder::IoDecoder;
use super::named::Named;
use crate::base::array::Array;
use crate::base::failure::Failure;
use crate::base::memory::Refusal;
use crate::base::program::{self, FreeNames};
use crate::contract::format::{BATCH, Format, Memory, Printer, Sink};
use crate::contract::manifest::{Io, Job};
use crate::io::output;

/// The printer cannot handle a refusal of memory, so [`make_room`] lengthens its arrays beforehand.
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

/// A sink that drops all text, for a dry run of the printer.
struct Nowhere;

impl Sink for Nowhere {
    fn write(&mut self, _: &[u8]) {}
}

/// How many tokens go from one stage to the next at a time. They lie on the machine's stack, and the value
/// only has to make the cost of a call small.
const DRAINED: usize = 256;

/// Takes results one after another: `begin`, `feed` as often as needed, `finish`. After a refusal of
/// memory the same call may be made again, and no output is lost or repeated.
pub struct Pipeline {
    /// With `--io`, this takes the tokens in place of all the stages.
    decoder: Option<IoDecoder>,
    eta: Option<Eta>,
    named: Option<Named>,
    /// The result so far, if it is to be printed only once it is whole. Then a job that fails prints no
    /// partial line.
    held: Option<Array<u64>>,
    printer: Printer<Array<u64>>,
    /// The free variables of the current job.
    free: &'static [u32],
    /// How many tokens of the current result have been fed.
    taken: u64,
}

impl Pipeline {
    /// With `is_held`, each result is printed only once it is whole.
    pub fn new(format: Format, eta: bool, is_held: bool) -> Self {
        let (has_io, io) = (program::get().has_io, program::get().io);
        Self {
            decoder: (has_io != 0).then(|| IoDecoder::new(io == Io::Bytes)),
            eta: eta.then(Eta::default),
            named: (format == Format::Named).then(Named::default),
            held: is_held.then(Array::default),
            printer: Printer::new(format),
            free: &[],
            taken: 0,
        }
    }

    /// Allocates the printer's first pages now, if it can. Otherwise the memory that is left for an engine
    /// would depend on whether a rival has printed yet.
    pub fn prepare(&mut self) {
        if self.decoder.is_none() {
            _ = make_room(&mut self.printer, 1);
        }
    }

    /// How many tokens of the current result have been fed.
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

    /// Drops the tokens of a result that has failed, and frees their memory.
    pub fn forget(&mut self) {
        self.eta.iter_mut().for_each(|eta| *eta = Eta::default());
        self.named
            .iter_mut()
            .for_each(|named| *named = Named::default());
        self.held
            .iter_mut()
            .for_each(|held| *held = Array::default());
    }

    /// Takes tokens that start at `offset` in the result, and skips those that have been fed before.
    #[inline]
    pub fn feed(&mut self, offset: u64, tokens: &[u64]) -> Result<(), Failure> {
        match tokens.get((self.taken - offset) as usize..) {
            None | Some([]) => Ok(()),
            Some(new) => self.take(new),
        }
    }

    fn take(&mut self, tokens: &[u64]) -> Result<(), Failure> {
        if let Some(decoder) = &mut self.decoder {
            self.taken += tokens.len() as u64;
            return decoder.feed(tokens);
        }
        for batch in tokens.chunks(BATCH) {
            match &mut self.eta {
                Some(eta) => eta.feed(batch)?,
                None => self.after_eta(batch)?,
            }
            self.taken += batch.len() as u64;
            self.drain_names()?;
        }
        Ok(())
    }

    /// Feeds the stage after η-reduction. It takes all the tokens, or none.
    fn after_eta(&mut self, tokens: &[u64]) -> Result<(), Failure> {
        match &mut self.named {
            Some(named) => Ok(named.feed(tokens)?),
            None => self.put(tokens),
        }
    }

    /// Passes on all the tokens that the stage of `--format named` is ready to give out.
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

    /// Feeds the last stage. It takes all the tokens, or none.
    fn put(&mut self, tokens: &[u64]) -> Result<(), Failure> {
        match &mut self.held {
            Some(held) => Ok(held.extend(tokens)?),
            None => print(&mut self.printer, tokens),
        }
    }

    /// Ends a result that has had all its tokens. Only now can η-reduction give any tokens out.
    pub fn finish(&mut self) -> Result<(), Failure> {
        self.drain_names()?;
        while self.eta.is_some() {
            self.reserve(DRAINED)?;
            (self.named.as_mut()).map_or(Ok(()), |named| named.reserve(DRAINED))?;
            let mut batch = [0; DRAINED];
            match self.eta.as_mut().map(|eta| eta.drain(&mut batch)) {
                Some([]) | None => break,
                Some(tokens) => self.after_eta(tokens)?,
            }
            self.drain_names()?;
        }
        if let Some(held) = self.held.take() {
            let printed = self.print_whole(&held);
            // After a failure the tokens stay, so that this can be tried again.
            self.held
                .insert(held)
                .truncate(if printed.is_ok() { 0 } else { usize::MAX });
            printed?;
        }
        if self.decoder.is_none() {
            self.printer.finish(&mut StandardOutput);
        }
        Ok(())
    }

    /// Prints a result that was held back. A dry run first takes all the memory and finds any failure, so
    /// that the line is printed whole or not at all.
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

/// Lengthens the printer's arrays for this number of further tokens.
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
