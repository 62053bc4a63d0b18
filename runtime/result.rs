//! Takes the tokens of a result to standard output.

use crate::array::Array;
use crate::contract::format::{Memory, Names, Printer, Sink};
use crate::contract::manifest::{Io, Job};
use crate::eta::Eta;
use crate::failure::Failure;
use crate::options::Options;
use crate::signals::Signals;
use crate::{output, program};

impl Memory for Array<u64> {
    fn words(&mut self, length: usize) -> &mut [u64] {
        self.lengthen(length);
        self
    }
}

struct ProgramNames;

impl Names for ProgramNames {
    fn name(&self, index: usize) -> &str {
        // SAFETY: the compiler wrote the names from strings.
        unsafe { str::from_utf8_unchecked(program::get().names.get()[index].get()) }
    }
}

struct StandardOutput;

impl Sink for StandardOutput {
    fn write(&mut self, bytes: &[u8]) {
        output::write(bytes);
    }
}

/// Takes results one after another: `begin`, `feed` as often as needed, `finish`.
pub struct Consumer {
    /// A program with input and output has these in place of a printer.
    signals: Option<Signals>,
    eta: Option<Eta>,
    printer: Printer<Array<u64>>,
}

impl Consumer {
    pub fn new(options: &Options) -> Self {
        let io = program::get().io;
        Self {
            signals: (io != Io::None).then(|| Signals::new(io == Io::Bytes)),
            eta: options.eta.then(Eta::default),
            printer: Printer::new(options.format),
        }
    }

    pub fn begin(&mut self, job: &Job) {
        let free = job.free.get().iter().map(|&name| name as usize);
        self.printer.start(&ProgramNames, free);
    }

    pub fn feed(&mut self, tokens: &[u64]) {
        match (&mut self.signals, &mut self.eta) {
            (Some(signals), _) => signals.feed(tokens),
            (None, Some(eta)) => eta.feed(tokens),
            (None, None) => print(&mut self.printer, tokens),
        }
    }

    pub fn finish(&mut self) {
        if let Some(eta) = &mut self.eta {
            eta.finish(|tokens| print(&mut self.printer, tokens));
        }
        if self.signals.is_none() {
            self.printer.finish(&mut StandardOutput);
        }
    }
}

#[inline(never)]
fn print(printer: &mut Printer<Array<u64>>, tokens: &[u64]) {
    if let Err(unfit) = printer.feed(tokens, &ProgramNames, &mut StandardOutput) {
        let [start, middle, end] = unfit.message(&ProgramNames);
        Failure::Unfit(&[&start, &middle, &end]).exit();
    }
}
