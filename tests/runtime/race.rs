//! The race's `Board`, against the rules of "Time and memory" in docs/algorithms.md. The engines are mocks,
//! and time passes only as the tests report it.

#[path = "../../runtime/run/board.rs"]
mod board;
#[path = "../../runtime/run/shares.rs"]
#[allow(dead_code, reason = "the threads' driver uses the rest")]
mod shares;

use std::marker::PhantomData;

use crate::base::failure::Failure;
use crate::base::memory::{HELD, Refusal};
use crate::contract::abi::REST_ENGINE;
use crate::contract::manifest::{Allowance, Job, Span, Start, StartKind};
use board::{Board, Report, Turn};
use entrant::{Entrant, News};

/// Engines that only record what the board does to them.
mod entrant {
    use crate::base::failure::Failure;
    use crate::base::memory::HELD;
    use crate::contract::manifest::{Allowance, Job, StartKind};

    #[derive(Clone, Copy)]
    pub enum News {
        Ended(Result<(), Failure>),
        Failed(Failure),
        Crowded,
        Found { is_last: bool },
        Retired,
    }

    pub struct Manifest {
        pub allowance: Allowance,
    }

    pub struct Engine {
        pub number: usize,
        pub manifest: Manifest,
    }

    thread_local! {
        /// The engines that have kept their counters for `--stats`.
        pub static SETTLED: std::cell::RefCell<Vec<usize>> = Default::default();
    }

    impl Engine {
        pub fn settle(&mut self) {
            SETTLED.with_borrow_mut(|settled| settled.push(self.number));
        }

        pub fn release(&mut self) {
            HELD.with_borrow_mut(|held| held[self.number] = 0);
        }
    }

    pub struct Entrant {
        pub engine: Engine,
        /// The turns that it has had since it last started.
        pub progress: u64,
    }

    impl Entrant {
        pub fn assign(&mut self, job: &Job, _may_restart: bool) -> bool {
            job.starts[self.engine.number].kind != StartKind::Absent
        }

        pub fn drop_out(&mut self) {
            self.progress = 0;
            self.engine.release();
        }
    }
}

const MS: u64 = 1_000_000;
const SECOND: u64 = 1000 * MS;
const MIB: usize = 1 << 20;
const MAIN: bool = true;
const OTHER: bool = false;
const OUT_OF_MEMORY: Failure = Failure::Memory(Refusal::Exhausted);

/// The manual's allowances: of `abstract`, and of any other rival.
const ABSTRACT: Allowance = Allowance {
    bytes: 42 << 20,
    opening: 4 * MS,
};
const OPTIMAL: Allowance = Allowance {
    bytes: 12 << 20,
    opening: 80 * MS,
};

/// A job for the first `engines` engines.
fn job(engines: usize) -> &'static Job {
    fn empty<T>() -> Span<T> {
        Span {
            offset: 0,
            length: 0,
            element: PhantomData,
        }
    }
    let start = |number| Start {
        kind: match number < engines {
            true => StartKind::Plain,
            false => StartKind::Absent,
        },
        word: 0,
        changes: [0; 2],
    };
    Box::leak(Box::new(Job {
        first_engine: 0,
        starts: std::array::from_fn(start),
        parts: empty(),
        free: empty(),
    }))
}

/// A board on which a leader and these rivals have begun a job.
fn race(rivals: &[Allowance]) -> Board {
    HELD.take();
    entrant::SETTLED.take();
    let mut board = Board::new();
    for (number, &allowance) in [Allowance::default()].iter().chain(rivals).enumerate() {
        let manifest = entrant::Manifest { allowance };
        board.add(Entrant {
            engine: entrant::Engine { number, manifest },
            progress: 0,
        });
    }
    board.begin(job(1 + rivals.len()));
    board
}

/// The same with threads, once the leader has run for 100 ms, which is past any opening.
fn threaded_race(rivals: &[Allowance]) -> Board {
    let mut board = race(rivals);
    board.has_threads = true;
    run(&mut board, MAIN, 0, 100 * MS, None);
    board
}

/// Takes a thread's next turn, which must be for the engine `number`.
#[track_caller]
fn take(board: &mut Board, is_main: bool, number: usize) -> Turn {
    let turn = board.next(is_main).expect("a turn");
    assert_eq!(turn.entrant.engine.number, number);
    turn
}

fn finish(board: &mut Board, mut turn: Turn, spent: u64, news: Option<News>) {
    turn.entrant.progress += 1;
    let report = Report {
        news,
        spent,
        streamed: false,
    };
    board.take_back(turn.entrant, report);
}

/// A whole turn of the engine `number`.
#[track_caller]
fn run(board: &mut Board, is_main: bool, number: usize, spent: u64, news: Option<News>) {
    let turn = take(board, is_main, number);
    finish(board, turn, spent, news);
}

/// Runs turns of full length until the leader has had `time`, and gives each engine's time. If the board
/// has threads, a second one runs the rivals for as long as the board lets it.
fn times(board: &mut Board, time: u64) -> [u64; 4] {
    let mut times = [0; 4];
    while times[0] < time {
        let turn = board.next(OTHER).or_else(|| board.next(MAIN)).unwrap();
        let spent = turn.time;
        times[turn.entrant.engine.number] += spent;
        finish(board, turn, spent, None);
    }
    times
}

fn hold(number: usize, bytes: usize) {
    HELD.with_borrow_mut(|held| held[number] = bytes);
}

fn held() -> [usize; 4] {
    HELD.with_borrow(|held| *held)
}

#[track_caller]
fn assert_near(actual: u64, expected: u64) {
    assert!(
        actual.abs_diff(expected) <= expected / 10,
        "{actual} is not within a tenth of {expected}"
    );
}

#[test]
fn in_the_opening_rivals_get_a_thirtieth_on_the_leaders_thread() {
    let mut board = race(&[OPTIMAL]);
    let [leader, rival, ..] = times(&mut board, 70 * MS);
    // The rival may be a turn ahead of its share.
    assert!((leader / 40..leader / 30 + leader / 16).contains(&rival));
    assert_eq!(board.threads(), 1);
}

#[test]
fn the_opening_lasts_as_long_as_the_least_patient_rival_allows() {
    for (rivals, opening) in [(&[OPTIMAL][..], 80 * MS), (&[OPTIMAL, ABSTRACT], 4 * MS)] {
        for (spent, has_ended) in [(opening - 1, false), (opening, true)] {
            let mut board = race(rivals);
            board.has_threads = true;
            run(&mut board, MAIN, 0, spent, None);
            let threads = if has_ended { 1 + rivals.len() } else { 1 };
            assert_eq!(board.threads(), threads as u64);
            assert_eq!(board.wants_help(), has_ended);
            assert_eq!(board.next(OTHER).is_some(), has_ended);
        }
    }
}

#[test]
fn on_one_thread_the_rivals_share_a_fifth_equally() {
    let [leader, first, second, _] = times(&mut race(&[OPTIMAL, OPTIMAL]), 10 * SECOND);
    assert_near(first, leader / 10);
    assert_near(second, leader / 10);
}

#[test]
fn on_other_threads_rivals_get_two_seconds_and_an_eighth() {
    for time in [2 * SECOND, 80 * SECOND] {
        let [leader, rival, ..] = times(&mut threaded_race(&[ABSTRACT]), time);
        assert_near(rival, 2 * SECOND + leader / 8);
    }
}

#[test]
fn time_in_which_the_leader_prints_earns_the_rivals_nothing() {
    let mut board = race(&[ABSTRACT]);
    for _ in 0..10 {
        let report = Report {
            news: None,
            spent: SECOND,
            streamed: true,
        };
        let turn = take(&mut board, MAIN, 0);
        board.take_back(turn.entrant, report);
    }
    assert_eq!(board.threads(), 1);
}

#[test]
fn a_leader_with_no_rival_in_the_job_is_never_interrupted() {
    let mut board = race(&[ABSTRACT]);
    board.begin(job(1));
    assert_eq!(take(&mut board, MAIN, 0).time, u64::MAX);
}

#[test]
fn a_rivals_memory_grows_with_the_square_root_of_the_time() {
    for (time, factor) in [(250 * MS, 1), (1250 * MS, 5), (30 * SECOND, 23)] {
        let mut board = threaded_race(&[ABSTRACT]);
        run(&mut board, MAIN, 0, time - 100 * MS, None);
        let memory = take(&mut board, OTHER, 1).memory;
        assert_near(memory as u64, factor * ABSTRACT.bytes);
        assert_eq!(take(&mut board, MAIN, 0).memory, usize::MAX);
    }
}

#[test]
fn a_rival_over_its_allowance_waits_until_that_has_grown() {
    let mut board = threaded_race(&[ABSTRACT]);
    hold(1, 100 * MIB);
    assert!(board.next(OTHER).is_none());
    run(&mut board, MAIN, 0, SECOND, None);
    take(&mut board, OTHER, 1);
}

#[test]
fn rivals_have_no_budgets_once_the_leader_has_failed() {
    let mut board = race(&[ABSTRACT]);
    hold(0, MIB);
    run(&mut board, MAIN, 0, 1, Some(News::Failed(OUT_OF_MEMORY)));
    assert_eq!(held()[0], 0);
    run(&mut board, MAIN, 1, 100 * SECOND, None);
    assert_eq!(take(&mut board, MAIN, 1).memory, usize::MAX);
}

#[test]
fn the_first_to_answer_wins_and_alone_is_counted() {
    let mut board = threaded_race(&[ABSTRACT]);
    let leader = take(&mut board, MAIN, 0);
    run(&mut board, OTHER, 1, MS, Some(News::Ended(Ok(()))));
    assert!(board.is_urgent() && !board.is_at_rest());
    let late = News::Ended(Err(Failure::Escape));
    finish(&mut board, leader, MS, Some(late));
    board.abandon();
    assert!(matches!(board.outcome, Some(Ok(()))));
    assert_eq!(entrant::SETTLED.take(), [1]);
}

#[test]
fn a_job_fails_only_when_every_engine_has_failed() {
    let limit = Failure::Limit(7);
    for (of_leader, of_rival, is_limit) in [
        (OUT_OF_MEMORY, Some(OUT_OF_MEMORY), false),
        (OUT_OF_MEMORY, None, false),
        (OUT_OF_MEMORY, Some(limit), true),
        (limit, Some(OUT_OF_MEMORY), true),
    ] {
        let mut board = race(&[ABSTRACT]);
        run(&mut board, MAIN, 0, 1, Some(News::Failed(of_leader)));
        assert!(board.outcome.is_none());
        let news = of_rival.map_or(News::Retired, News::Failed);
        run(&mut board, MAIN, 1, 1, Some(news));
        match board.outcome {
            Some(Err(Failure::Limit(7))) => assert!(is_limit),
            Some(Err(Failure::Memory(Refusal::Exhausted))) => assert!(!is_limit),
            _ => panic!("the job has not failed as its engines did"),
        }
    }
}

#[test]
fn the_leader_evicts_the_largest_rival_first() {
    let mut board = threaded_race(&[OPTIMAL, OPTIMAL]);
    HELD.set([9 * MIB, MIB, 2 * MIB, 0]);
    run(&mut board, MAIN, 0, MS, Some(News::Crowded));
    assert_eq!(held(), [9 * MIB, MIB, 0, 0]);
    run(&mut board, MAIN, 0, MS, Some(News::Crowded));
    assert_eq!(held(), [9 * MIB, 0, 0, 0]);
    assert!(board.next(OTHER).is_none(), "an evicted rival must wait");
}

#[test]
fn an_eviction_waits_for_a_victim_that_is_running() {
    let mut board = threaded_race(&[ABSTRACT]);
    hold(1, MIB);
    let rival = take(&mut board, OTHER, 1);
    run(&mut board, MAIN, 0, MS, Some(News::Crowded));
    assert!(board.is_urgent() && board.next(MAIN).is_none());
    finish(&mut board, rival, MS, None);
    assert_eq!((board.is_urgent(), held()[1]), (false, 0));
    take(&mut board, MAIN, 0);
}

#[test]
fn a_crowded_rival_waits_until_another_engine_retires() {
    let mut board = threaded_race(&[OPTIMAL, OPTIMAL]);
    HELD.set([MIB; 4]);
    run(&mut board, OTHER, 1, MS, Some(News::Crowded));
    assert_eq!(held(), [MIB; 4]);
    run(&mut board, OTHER, 2, 2 * MS, None);
    run(&mut board, OTHER, 2, MS, Some(News::Retired));
    take(&mut board, OTHER, 1);
}

/// Each engine wants all the memory, and only one can finish, after 3 s without being evicted.
#[test]
fn an_engine_that_would_finish_alone_finishes_in_the_race() {
    for winner in 0..3 {
        let mut board = race(&[OPTIMAL, OPTIMAL]);
        while board.outcome.is_none() {
            assert!(board.elapsed < 1000 * SECOND, "engine {winner} starves");
            let mut turn = board.next(MAIN).expect("some engine can run");
            let number = turn.entrant.engine.number;
            let news = if held().iter().sum::<usize>() > held()[number] {
                turn.entrant.progress = 0;
                Some(News::Crowded)
            } else {
                hold(number, MIB);
                (number == winner && turn.entrant.progress == 3000).then_some(News::Ended(Ok(())))
            };
            finish(&mut board, turn, MS, news);
        }
        assert_eq!(entrant::SETTLED.take(), [winner]);
    }
}

#[test]
fn the_rest_of_a_term_starts_again_with_each_part_that_is_normalised() {
    let mut board = threaded_race(&[OPTIMAL; 3]);
    let scout = take(&mut board, OTHER, 1);
    let _other_rival = take(&mut board, OTHER, 2);
    assert!(board.next(OTHER).is_none(), "the rest has no part yet");
    finish(&mut board, scout, MS, Some(News::Found { is_last: false }));
    // The last part is found while the rest is running, so the rest's failure is out of date.
    let rest = take(&mut board, OTHER, REST_ENGINE);
    run(
        &mut board,
        OTHER,
        1,
        MS,
        Some(News::Found { is_last: true }),
    );
    finish(&mut board, rest, MS, Some(News::Failed(OUT_OF_MEMORY)));
    assert_eq!(take(&mut board, OTHER, REST_ENGINE).entrant.progress, 0);
    assert!(board.next(OTHER).is_none(), "the scout has retired");
}
