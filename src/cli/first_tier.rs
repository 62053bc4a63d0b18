//! One term in the first tier, for `--run` and for the prompt: beside a compile, or alone if that has failed.

use std::ffi::OsString;
use std::sync::Arc;

use anyhow::Result;

use super::terminal::Terminal;
use crate::api::dictionary::Dictionary;
use crate::api::handover::{self, Handover, MAX_HELD_BYTES};
use crate::api::stand_in::{self, NoAnswer, StandIn};
use crate::api::{Error, Observer, Program};
use crate::base::term::Terms;
use crate::contract::options::RunOptions;
use crate::contract::status::Status;
use crate::resident::Bounds;

pub struct FirstTier<'a> {
    program: &'a Program,
    pub terms: &'a Terms,
    pub run: RunOptions,
    dictionary: &'a mut Arc<Dictionary>,
}

/// How a run has ended: with an exit status if its text is whole, with none if it was stopped, or with a failure.
pub type RunEnd = Result<Option<Status>, NoAnswer>;

impl<'a> FirstTier<'a> {
    /// Gives `None` unless the first tier can stand in for an executable that gets these `arguments`.
    pub fn new(
        program: &'a Program,
        arguments: &[OsString],
        dictionary: &'a mut Arc<Dictionary>,
    ) -> Option<Self> {
        Some(Self {
            program,
            terms: program.terms()?,
            run: stand_in::options(program, arguments)?,
            dictionary,
        })
    }

    /// Runs, and after a while lets `handover` compile beside it. It stops once the compile has ended, it holds
    /// too much unfinished `text`, or `goes_on` says no.
    pub fn race(
        &mut self,
        handover: &mut Handover<impl FnOnce() -> Arc<Program>>,
        text: &mut Vec<u8>,
        goes_on: impl Fn(&[u8]) -> Result<bool>,
    ) -> Result<RunEnd> {
        let bounds = handover::bounds(self.terms, stand_in::bounds(&self.run));
        self.reduce(&bounds, text, |text| {
            Ok(goes_on(text)? && text.len() <= MAX_HELD_BYTES && !handover.poll())
        })
    }

    /// Runs from the beginning, after the compile has failed with `error`. `goes_on` may take the text so far.
    pub fn run_alone(
        &mut self,
        error: &Error,
        text: &mut Vec<u8>,
        goes_on: impl FnMut(&mut Vec<u8>) -> Result<bool>,
    ) -> Result<RunEnd> {
        Terminal.warn(&stand_in::warning(error), &Default::default());
        self.reduce(&stand_in::bounds_alone(&self.run), text, goes_on)
    }

    fn reduce(
        &mut self,
        bounds: &Bounds,
        text: &mut Vec<u8>,
        mut goes_on: impl FnMut(&mut Vec<u8>) -> Result<bool>,
    ) -> Result<RunEnd> {
        let mut stand_in = StandIn::start(self.program, &self.run, bounds, self.dictionary);
        loop {
            match stand_in.advance(text) {
                Ok(None) if goes_on(text)? => {}
                end => return Ok(end),
            }
        }
    }

    pub fn message(&self, failure: NoAnswer) -> String {
        failure.message(self.terms, &self.run)
    }
}
