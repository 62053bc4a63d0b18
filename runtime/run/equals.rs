//! `--equals`: each of the two terms has a race of its own, and gets a batch whenever the comparison
//! waits for it. So neither is reduced much further than their first difference.

use super::board::{Board, Report};
use super::entrant::Entrant;
use super::options::RunOptions;
use super::outlet::{COMPARISON, Outlet};
use super::{shares, writer};
use crate::base::failure::Failure;
use crate::base::{memory, program};
use crate::contract::manifest::Job;
use crate::io::output;
use crate::os;
use crate::print::comparison::Verdict;

/// The nanoseconds that a safepoint is taken to cost, and the safepoints between two readings of the clock.
const SAFEPOINT_TIME: u64 = 4;
const CLOCK: u64 = 1 << 18;

pub fn run(jobs: &'static [Job; 2], options: &RunOptions) -> Result<(), Failure> {
    let (second, all) = (
        jobs[1].first_engine as usize,
        program::get().engines.length as usize,
    );
    memory::divide(second);
    let mut boards = [Board::new(), Board::new()];
    for number in 0..all {
        let side = usize::from(number >= second);
        boards[side].add(Entrant::new(number, Outlet::Side(side), options));
    }
    boards
        .iter_mut()
        .zip(jobs)
        .for_each(|(board, job)| board.begin(job));
    let outcome = compare(&mut boards, options.eta);
    boards.iter_mut().for_each(Board::abandon);
    outcome
}

fn compare(boards: &mut [Board; 2], eta: bool) -> Result<(), Failure> {
    let mut unclocked = 0;
    loop {
        let verdict = COMPARISON.lock().go_on(eta)?;
        let wanted = match verdict {
            Verdict::Wanted(sides) => sides,
            Verdict::Equal => {
                output::write(b"equal\n");
                return Ok(());
            }
            Verdict::Different => {
                COMPARISON.lock().report(&mut output::write);
                return Err(Failure::Different);
            }
        };
        for (side, board) in boards
            .iter_mut()
            .enumerate()
            .filter(|&(side, _)| wanted[side])
        {
            // A failure counts only once the tokens before it have been compared.
            if let Some(outcome) = board.outcome {
                return outcome.and(Err(Failure::Internal));
            }
            let mut entrant = board.next(true).ok_or(Failure::Internal)?.entrant;
            let before = COMPARISON.lock().taken(side);
            let (safepoints, news) = entrant.step();
            let streamed =
                (COMPARISON.lock().taken(side) - before) * shares::STREAMING > safepoints;
            let spent = (safepoints + 1) * SAFEPOINT_TIME;
            board.take_back(
                entrant,
                Report {
                    news,
                    spent,
                    streamed,
                },
            );
            unclocked += safepoints + 1;
        }
        if unclocked >= CLOCK {
            writer::show_progress(os::now(), core::mem::take(&mut unclocked))?;
        }
    }
}
