//! The options, exit statuses and manners of a compiled program.

use std::io::{Read, Write};
use std::process::Stdio;

use crate::common::process::{Executable, Outcome, capped, unread_pipe};

const OMEGA: &str = "(x: x x) (x: x x)";
/// Its normal form is endless.
const STREAM: &str = "Y f";
/// It keeps ever more arguments waiting.
const HOARDER: &str = "(x: x x x) (x: x x x)";

/// Runs a line of the shell in which `$0` is the executable.
fn shell(program: &Executable, script: &str) -> Outcome {
    Outcome::of(
        capped("sh", 4 << 20)
            .args(["-c", script])
            .arg(program.path()),
    )
}

#[track_caller]
fn assert_fails(outcome: &Outcome, status: i32, cause: &str) {
    assert_eq!(outcome.status, Some(status), "{}", outcome.stderr);
    assert!(outcome.stderr.contains(cause), "{}", outcome.stderr);
}

fn last_stats(outcome: &Outcome) -> serde_json::Value {
    serde_json::from_str(outcome.stderr.lines().last().unwrap()).unwrap()
}

#[test]
fn each_format_prints_the_result() {
    let two = Executable::compile("+ 1 1", &[]);
    for (format, expected) in [
        ("mlc", "v1, v2: v1 (v1 v2)\n"),
        ("lambda", "\\v1.\\v2.v1 (v1 v2)\n"),
        ("debruijn", "\\\\2 (2 1)\n"),
        ("debruijn0", "\\\\1 (1 0)\n"),
        ("blc", "0000011100111010\n"),
        ("blc8", "\x07\x3a"),
        ("number", "2\n"),
        ("size", "7\n"),
        ("bits", "16\n"),
    ] {
        assert_eq!(two.run(&["--format", format]).success().stdout, expected);
        assert_eq!(two.run(&[&format!("--format={format}")]).stdout, expected);
    }
}

#[test]
fn a_result_that_does_not_fit_the_format_is_an_error() {
    let open = Executable::compile("x: x free", &[]);
    assert_fails(&open.run(&["--format=number"]), 1, "not a Church numeral");
    assert_fails(&open.run(&["--format=blc"]), 1, "`free`");
    assert_fails(&open.run(&["--format=bits"]), 1, "`free`");
}

#[test]
fn a_wrong_command_line_has_status_2() {
    let program = Executable::compile("I", &[]);
    for (arguments, cause) in [
        ("--fromat", "unknown argument `--fromat`"),
        ("stray", "unknown argument `stray`"),
        ("--format", "--format needs a value"),
        ("--format xml", "not `xml`"),
        ("--eta=yes", "--eta takes no value"),
        ("--stats=xml", "json or text"),
        ("--limit -1", "a whole number"),
        ("--limit=", "a whole number"),
        ("--limit 18446744073709551616", "a whole number"),
        ("--max-memory 1X", "512M"),
        ("--max-memory 99999999999T", "512M"),
    ] {
        let outcome = program.run(&arguments.split(' ').collect::<Vec<_>>());
        assert_fails(&outcome, 2, cause);
        assert_eq!(outcome.stdout, "");
    }
    let help = program.run(&["--help"]).success().stdout;
    assert!(help.contains("--max-memory"), "{help}");
}

#[test]
#[ignore = "slow"]
fn eta_reduces_deep_terms() {
    let names: Vec<String> = (0..50_000).map(|n| format!("x{n}")).collect();
    let source = format!("{}: f {}", names.join(", "), names.join(" "));
    let spine = Executable::compile(&source, &["-a", "need"]);
    assert_eq!(spine.run(&["--eta"]).success().stdout, "f\n");
    let nest = Executable::compile("1m (g, x: h (y: g y) x) z", &["-a", "need"]);
    let size = nest.run(&["--eta", "--format=size"]).success().stdout;
    assert_eq!(size, "2000001\n");
}

#[test]
fn the_limit_is_exact_and_the_trace_has_a_line_for_each_interaction() {
    for algorithm in ["need", "fuse", "paper", "closed", "abstract", "optimal"] {
        let program = Executable::compile("* 30 40 f x", &["-a", algorithm]);
        let whole = program.run(&["--stats=json"]).success();
        let needed = whole.stats()["interactions"].as_u64().unwrap();
        let limited = |limit: u64| program.run(&["--stats=json", "--limit", &limit.to_string()]);
        assert_eq!(limited(needed).success().stdout, whole.stdout);
        for limit in [0, 1, needed / 2, needed - 1] {
            let outcome = limited(limit);
            assert_fails(&outcome, 3, "limit");
            assert_eq!(last_stats(&outcome)["interactions"], limit, "{algorithm}");
        }
        let traced = program.run(&["--trace"]).success();
        assert_eq!(traced.stdout, whole.stdout);
        assert_eq!(traced.stderr.lines().count() as u64, needed, "{algorithm}");
    }
}

#[test]
fn statistics_add_up() {
    let program = Executable::compile("Fact 4", &["-a", "need"]);
    let stats = program.run(&["--stats=json"]).success().stats();
    let counts = stats["rules"].as_object().unwrap().values();
    let total: u64 = counts.map(|count| count.as_u64().unwrap()).sum();
    assert_eq!(stats["interactions"], total);
    assert_eq!(stats["algorithm"], "need");
    assert!(stats["seconds"].is_f64() && stats["peak_bytes"].as_u64() > Some(0));
    let text = program.run(&["--stats"]).success().stderr;
    assert!(text.contains(&format!("interactions  {total}\n")), "{text}");
    assert_eq!(program.run(&[]).success().stderr, "");
}

#[test]
fn small_programs_need_little_memory() {
    for algorithm in [
        "auto", "need", "fuse", "paper", "closed", "abstract", "optimal",
    ] {
        let program = Executable::compile("+ 2 3", &["-a", algorithm]);
        let script = r#"ulimit -v 65536 && "$0" --format number --max-memory 1M"#;
        assert_eq!(shell(&program, script).success().stdout, "5\n");
        assert_fails(&program.run(&["--max-memory=0"]), 4, "out of memory");
    }
}

#[test]
fn running_out_of_memory_has_status_4() {
    for algorithm in ["need", "paper", "optimal"] {
        let program = Executable::compile(HOARDER, &["-a", algorithm]);
        let outcome = program.run(&["--max-memory=8M", "--stats=json"]);
        assert_fails(&outcome, 4, "out of memory");
        let peak = last_stats(&outcome)["peak_bytes"].as_u64().unwrap();
        assert!((7 << 20..=8 << 20).contains(&peak), "{algorithm}: {peak}");
        let outcome = shell(&program, r#"ulimit -v 16384 && "$0""#);
        assert_fails(&outcome, 4, "out of memory");
    }
    let endless = Executable::compile(STREAM, &[]);
    assert_fails(&endless.run(&["--eta", "--max-memory=8M"]), 4, "memory");
}

#[test]
fn auto_answers_within_the_memory_that_one_engine_needs() {
    let tower = Executable::compile("2 2 2 10 I", &[]);
    let outcome = tower.run(&["--max-memory=1M", "--stats=json"]).success();
    assert_eq!(outcome.stdout, "v1: v1\n");
    assert_ne!(outcome.stats()["algorithm"], "need");
    let numeral = Executable::compile("* 5 1m", &[]);
    let outcome = numeral.run(&["--max-memory=1M", "--format=number"]);
    assert_eq!(outcome.success().stdout, "5000000\n");
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let stream = Executable::compile(STREAM, &[]);
    let outcome = shell(&stream, r#"{ "$0"; echo $? >&2; } | head -c 7"#);
    assert_eq!((&*outcome.stdout, &*outcome.stderr), ("f (f (f", "0\n"));
    let omega = Executable::compile(OMEGA, &[]);
    let script = r#"{ "$0" --trace 2>&1; echo $? >&2; } | head -n 3"#;
    let outcome = shell(&omega, script);
    assert_eq!(
        (outcome.stdout.lines().count(), &*outcome.stderr),
        (3, "0\n")
    );
}

#[test]
fn a_failure_keeps_its_status_though_the_reader_has_left() {
    let stream = Executable::compile(STREAM, &["-a", "need"]);
    let mut command = capped(stream.path(), 1 << 20);
    let outcome = Outcome::of(command.arg("--limit=50").stdout(unread_pipe()));
    assert_fails(&outcome, 3, "limit of 50");
}

#[test]
fn a_thread_has_a_guard_below_its_stack() {
    // Once the second thread has started, the process is looked at and ended.
    let script = r#""$0" --threads 2 --limit 20000000000 &
        while [ "$(ls /proc/$!/task | wc -l)" = 1 ]; do sleep 0.01; done
        cat /proc/$!/maps; kill $!"#;
    // `fuse` would see that `OMEGA` has no end, and want no thread.
    let slow = Executable::compile("Y (r, n: 0? n I (r (-1 n))) 100000", &[]);
    let maps = shell(&slow, script).stdout;
    let mappings = Vec::from_iter(maps.lines().map(|line| {
        let (start, rest) = line.split_once('-').unwrap();
        let (end, rest) = rest.split_once(' ').unwrap();
        let [start, end] = [start, end].map(|at| u64::from_str_radix(at, 16).unwrap());
        (start..end, &rest[..3])
    }));
    let is_guarded = |pair: &[(std::ops::Range<u64>, &str)]| {
        let ((guard, none), (stack, writable)) = (&pair[0], &pair[1]);
        (*none, *writable, guard.end) == ("---", "rw-", stack.start)
            && guard.end - guard.start >= 256 << 10
    };
    assert!(mappings.windows(2).any(is_guarded), "{maps}");
}

#[test]
fn a_run_that_the_reader_of_its_trace_cuts_short_has_failed() {
    let program = Executable::compile(OMEGA, &[]);
    // Standard output is a file, and then a pipe that is still read.
    for output in [r#">"$0.out""#, ">&3"] {
        let traced = format!(r#""$0" --trace 2>&1 {output}; echo $? >&2"#);
        let outcome = shell(&program, &format!("exec 3>&1; {{ {traced}; }} | head -n 1"));
        assert_eq!(outcome.stderr, "1\n", "{output}");
    }
}

#[test]
fn a_whole_result_needs_no_reader_of_the_reports() {
    let program = Executable::compile("I I", &[]);
    for option in ["--trace", "--stats"] {
        let mut command = capped(program.path(), 1 << 20);
        let outcome = Outcome::of(command.arg(option).stderr(unread_pipe()));
        assert_eq!(outcome.success().stdout, "v1: v1\n");
    }
}

#[test]
fn a_report_that_cannot_be_written_is_an_error() {
    let (small, omega) = (
        Executable::compile("I I", &[]),
        Executable::compile(OMEGA, &[]),
    );
    for (program, options, status) in [
        (&small, "", 0),
        (&small, "--stats", 1),
        (&small, "--trace", 1),
        (&omega, "--trace --limit 100000", 1),
        (&omega, "--stats --limit 100000", 3),
    ] {
        let outcome = shell(program, &format!(r#""$0" {options} 2>/dev/full"#));
        assert_eq!(outcome.status, Some(status), "{options}");
    }
}

#[test]
#[ignore = "slow"]
fn a_printer_that_is_short_of_memory_gets_the_other_engines_and_goes_on() {
    // The second engine keeps memory from the first line. The printer needs ever more for the next.
    let source = "I\nY (t, x: t)\n";
    let [alone, beside] = ["need", "auto"].map(|algorithm| {
        let program = Executable::compile(source, &["--lines", "-a", algorithm]);
        let outcome = program.run(&["--max-memory=4M"]);
        assert_fails(&outcome, 4, "out of memory");
        outcome.stdout
    });
    assert!(alone.len() > 1 << 20 && beside.len() > alone.len() / 100 * 99);
    assert!(alone.starts_with(&beside) || beside.starts_with(&alone));
}

#[test]
fn eta_gives_the_whole_result_or_none_of_it_in_any_memory() {
    let program = Executable::compile("* 100 1k f x", &[]);
    let whole = format!("{}f x{}\n", "f (".repeat(99_999), ")".repeat(99_999));
    let fits = |kib: &u32| {
        let outcome = program.run(&["--eta", &format!("--max-memory={kib}K")]);
        if outcome.status == Some(0) {
            assert!(outcome.stdout == whole, "{kib} KiB");
        } else {
            assert_fails(&outcome, 4, "out of memory");
            assert_eq!(outcome.stdout, "");
        }
        outcome.status == Some(0)
    };
    let enough: Vec<u32> = (1024..=5120).step_by(256).filter(fits).collect();
    assert!(
        !enough.contains(&1024) && enough.contains(&5120),
        "{enough:?}"
    );
}

#[test]
fn a_failed_write_or_read_is_an_error() {
    let program = Executable::compile("1m", &[]);
    assert_fails(&shell(&program, r#""$0" >/dev/full"#), 1, "no space left");
    assert_fails(&shell(&program, r#""$0" >&-"#), 1, "cannot write");
    let too_large = shell(&program, r#"ulimit -f 1 && "$0" >"$0.out""#);
    assert_fails(&too_large, 1, "cannot write");
    let cat = Executable::compile("I", &["--io", "bytes"]);
    assert_fails(&shell(&cat, r#""$0" </"#), 1, "cannot read");
}

#[cfg(unix)]
#[test]
fn streams_that_do_not_block_are_waited_for() {
    use std::os::fd::OwnedFd;
    let (mut ours, theirs) = std::os::unix::net::UnixStream::pair().unwrap();
    theirs.set_nonblocking(true).unwrap();
    let cat = Executable::compile("I", &["--io", "bytes"]);
    let mut child = (capped(cat.path(), 1 << 20))
        .stdin(OwnedFd::from(theirs.try_clone().unwrap()))
        .stdout(OwnedFd::from(theirs))
        .spawn()
        .unwrap();
    let sent: Vec<u8> = (0..2_000_000u32).map(|n| (n % 251) as u8).collect();
    let (mut writer, mut received) = (ours.try_clone().unwrap(), Vec::new());
    std::thread::scope(|scope| {
        scope.spawn(|| {
            writer.write_all(&sent).unwrap();
            writer.shutdown(std::net::Shutdown::Write).unwrap();
        });
        // Meanwhile the program fills the socket.
        std::thread::sleep(std::time::Duration::from_millis(300));
        ours.read_to_end(&mut received).unwrap();
    });
    assert!(child.wait().unwrap().success() && received == sent);
}

#[test]
fn output_is_flushed_while_the_program_still_works() {
    let program = Executable::compile(&format!("early ({OMEGA})"), &[]);
    let mut command = std::process::Command::new(program.path());
    command.arg("--limit=20000000000").stdout(Stdio::piped());
    let (mut child, mut start) = (command.spawn().unwrap(), [0; 5]);
    child
        .stdout
        .as_mut()
        .unwrap()
        .read_exact(&mut start)
        .unwrap();
    let running = child.try_wait().unwrap().is_none();
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(running && &start == b"early");
}

#[test]
#[ignore = "slow"]
fn a_long_silent_run_shows_progress_only_on_a_terminal() {
    let omega = Executable::compile(OMEGA, &[]);
    let script = r#"export omega="$0"; timeout 5 "$0" &
        script --quiet --command 'timeout --foreground 5 "$omega"' /dev/null; wait"#;
    let outcome = shell(&omega, script);
    assert!(outcome.stdout.contains("\rreducing: "), "{outcome:?}");
    assert_eq!(outcome.stderr, "");
}
