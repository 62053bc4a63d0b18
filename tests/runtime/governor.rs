//! The team's `Governor`, against "Threads" in docs/nets.md: threads start when there is work to share, and
//! if they are slower than one thread, that one goes on alone until the next trial. The clock is simulated.

#[path = "../../runtime/run/team/governor.rs"]
mod under_test;

const MS: u64 = 1_000_000;
const SECOND: u64 = 1000 * MS;
/// The safepoints of a report.
const WORK: u64 = 10_000;
/// The nanoseconds in which one thread does the work of a report.
const ALONE: u64 = 100_000;
/// The nanoseconds between the reports of a team that is twice as fast as one thread.
const FAST: u64 = ALONE / 2;
/// The same for a team that is half as fast.
const SLOW: u64 = ALONE * 2;

struct Run {
    governor: under_test::Governor,
    now: u64,
    is_solo: bool,
}

impl Run {
    /// A run that has made its first report, on a clock that started long before.
    fn new() -> Self {
        let mut run = Self {
            governor: under_test::Governor::new(),
            now: 1000 * SECOND,
            is_solo: true,
        };
        run.report(0, true);
        run
    }

    fn report(&mut self, elapsed: u64, can_donate: bool) {
        self.now += elapsed;
        self.is_solo = self.governor.is_solo(self.now, WORK, can_donate);
    }

    /// Runs for `time` with a team that reports at intervals of `team`. Gives the time that was not solo.
    fn team_time(&mut self, time: u64, team: u64) -> u64 {
        let (end, mut team_time) = (self.now + time, 0);
        while self.now < end {
            team_time += if self.is_solo { 0 } else { team };
            self.report(if self.is_solo { ALONE } else { team }, true);
        }
        team_time
    }

    /// Lets a slow team lose, and gives the length of the solo spell that follows.
    fn next_spell(&mut self) -> u64 {
        let began = self.now;
        while !self.is_solo {
            assert!(self.now - began < 2 * MS, "a slow team goes on");
            self.report(SLOW, true);
        }
        let began = self.now;
        while self.is_solo {
            self.report(ALONE, true);
        }
        self.now - began
    }
}

#[test]
fn a_short_run_starts_no_thread() {
    assert_eq!(Run::new().team_time(MS / 3, FAST), 0);
}

#[test]
fn threads_start_only_when_there_is_work_to_share() {
    let mut run = Run::new();
    for _ in 0..1000 {
        run.report(ALONE, false);
        assert!(run.is_solo);
    }
    run.report(ALONE, true);
    assert!(!run.is_solo);
}

#[test]
fn a_faster_team_keeps_running() {
    for team in [FAST, ALONE - ALONE / 20] {
        assert!(Run::new().team_time(SECOND, team) > SECOND - MS);
    }
}

#[test]
fn a_slower_team_gets_ever_less_of_the_time() {
    let mut run = Run::new();
    let spells = [(); 6].map(|()| run.next_spell());
    assert!(spells.windows(2).all(|pair| pair[1] == 2 * pair[0]));
    assert!(run.team_time(10 * SECOND, SLOW) < 10 * SECOND / 100);
}

#[test]
fn a_team_is_tried_again_within_a_second_however_long_it_has_lost() {
    for seconds in [20, 40, 60] {
        let mut run = Run::new();
        run.team_time(seconds * SECOND, SLOW);
        assert!(run.team_time(2 * SECOND, FAST) > SECOND);
    }
}

#[test]
fn a_team_that_has_won_starts_afresh_when_it_loses() {
    let mut run = Run::new();
    run.team_time(SECOND, SLOW);
    run.team_time(10 * SECOND, FAST);
    // Neither the time that it has won nor its earlier losses count any more.
    assert!(run.next_spell() < 2 * MS);
}

#[test]
fn brief_delays_do_not_stop_a_faster_team() {
    let mut run = Run::new();
    run.next_spell();
    for _ in 0..100 {
        run.report(ALONE + MS / 4, true);
        assert!(!run.is_solo);
        run.team_time(MS, FAST);
    }
}
