//! Looks for data races in linking and in the team's protocol, with ThreadSanitizer. The tests instrument
//! what `--emit llvm-ir` writes, which is the real rules and the real runtime. `host.c` stands in for the
//! system calls. It can also weaken each kind of memory ordering, to show that the tests would notice its
//! loss.

use crate::common::folder::{Folder, project};
use crate::common::generate::Random;
use crate::common::nets::{System, WARM_UP};
use crate::common::process::Outcome;
use std::process::Command;

/// LLVM's major version, as in the name `clang-22`.
const LLVM: &str = include_str!("../../llvm-version.txt").trim_ascii();

/// A folder in which `net` is the instrumented executable.
fn instrumented(net: &str) -> Folder {
    let folder = Folder::with("net.in", net);
    let emitted = folder.mlcc(&["net.in", "-O0", "--emit", "llvm-ir"]);
    let mut code = emitted.success().stdout;
    // The C library or `host.c` defines these functions too, and those definitions must win.
    for function in ["void @_start(", "i64 @mlcc_syscall(", "i64 @mlcc_clone("] {
        code = code.replace(
            &format!("define {function}"),
            &format!("define weak {function}"),
        );
    }
    for function in ["memcpy", "memmove", "memset", "memcmp", "bcmp"] {
        code = code.replace(&format!("@{function}("), &format!("@runtime_{function}("));
    }
    // The C library needs the usual alignment.
    code = code.replace("stack-alignment\", i32 8", "stack-alignment\", i32 16");
    let lines = code
        .lines()
        .map(|line| match line.starts_with("attributes #") {
            true => line.replacen('{', "{ sanitize_thread", 1),
            false => line.to_owned(),
        });
    folder.write("net.ll", Vec::from_iter(lines).join("\n"));
    let wrapped = ["64_load", "64_store", "32_exchange", "_thread_fence"];
    let wraps = wrapped.map(|name| format!("-Wl,--wrap=__tsan_atomic{name}"));
    let script = format!(
        "clang-{LLVM} -O2 -c '{}' && clang-{LLVM} -fsanitize=thread net.ll host.o {} -o net",
        project("tests/parallel/host.c"),
        wraps.join(" ")
    );
    folder.shell(&script).success();
    folder
}

/// Runs `net` with the kind of ordering that is `weakened`, or with none if that is empty. ThreadSanitizer
/// reserves terabytes of addresses, so memory is capped by its own option and not by the usual resource
/// limit.
fn run(folder: &Folder, weakened: &str, options: &str) -> Outcome {
    let mut command = Command::new("timeout");
    command.args(["300", "./net"]).args(options.split(' '));
    command.env("TSAN_OPTIONS", "halt_on_error=1 hard_rss_limit_mb=4000");
    Outcome::of(folder.inside(&mut command).env("WEAKEN", weakened))
}

/// A tree that is counted as it grows, a pipeline, wires that are joined to wires, and a list of cells
/// that go through the pool, with a random number drawn for each.
const PROGRAM: &str = "
    grow(t) >< (int d) | d == 0 => t ~ Leaf | _ => t ~ Node(l, r), grow(l) ~ d - 1, grow(r) ~ d - 1;
    count(n) >< Leaf => n ~ 1;
    count(n) >< Node(l, r) => a << count(l), b << count(r), n << Add(a, b);
    from(out) >< (int n) | n > 10000 => out ~ [] | _ => out ~ n:rest, from(rest) ~ n + 1;
    sieve(out, int found) >< [] => out ~ found;
    sieve(out, int found) >< (int p):ns => kept << strike(p, ns), sieve(out, found + 1) ~ kept;
    strike(out, int p) >< [] => out ~ [];
    strike(out, int p) >< (int n):ns
    | n % p == 0 => strike(out, p) ~ ns
    | _ => out ~ n:rest, strike(rest, p) ~ ns;
    join(p, q) >< (int d) | d > 0 => join(p, m) ~ d - 1, join(m, q) ~ d - 1 | _ => p ~ q;
    links(out) >< (int n) | n == 0 => out ~ End | _ => out ~ Link(n, rand(9), rest), links(rest) ~ n - 1;
    sum(out, int total) >< End => out ~ total;
    sum(out, int total) >< Link(int n, int m, rest) => sum(out, total + n) ~ rest;
    leaves << count(tree), tree << grow(17); leaves;
    primes << sieve(0, numbers), numbers << from(2); primes;
    join(near, far) ~ 17, near ~ Done; far;
    total << sum(0, list), list << links(200000); total;";

/// 2¹⁷, π(10,000), and the sum of the numbers up to 200,000.
const ANSWERS: &str = "131072\n1229\nDone\n20000100000\n";

#[test]
#[ignore = "slow"]
fn threads_do_not_race_unless_an_ordering_is_weakened() {
    let folder = instrumented(PROGRAM);
    for threads in [2, 3, 8].repeat(2) {
        let outcome = run(&folder, "", &format!("--threads {threads} --stats"));
        assert_eq!(outcome.success().stdout, ANSWERS, "{threads} threads");
    }
    for weakened in ["acquire", "release", "mark", "fence", "lock"] {
        // Whether two threads meet at a cell is up to the scheduler.
        let mut reports = (0..10).map(|_| run(&folder, weakened, "--threads 4").stderr);
        assert!(
            reports.any(|report| report.contains("ThreadSanitizer: data race")),
            "a relaxed {weakened} goes unnoticed"
        );
    }
}

#[test]
#[ignore = "slow"]
fn threads_do_not_race_on_random_nets() {
    for seed in 0..3 {
        let (system, reduced) = System::random(&mut Random(seed), 8000);
        let folder = instrumented(&(system.text(&WARM_UP.replace("22", "16")) + &system.show()));
        for threads in [2, 3, 8] {
            let outcome = run(&folder, "", &format!("--threads {threads}")).success();
            assert!(
                outcome.stdout == reduced.shown,
                "seed {seed}, {threads} threads"
            );
        }
    }
}

#[test]
#[ignore = "slow"]
fn threads_do_not_race_when_a_run_starts_again() {
    // It is out of memory on several threads, then on one, and then in order.
    let folder = instrumented(
        r"\fork_{n}[\pair(l, r)] { when n > 0; } \go, \fork_{n - 1}(l) = \go, \fork_{n - 1}(r) = \go;
        \fork_{n}[\go] {} \go;
        $$ x = \int_{1}; show x; \fork_{40}(tree) = \go; reduce;",
    );
    let outcome = run(&folder, "", "--threads 4 --max-memory 16M");
    assert_eq!(
        (outcome.status, &*outcome.stdout),
        (Some(4), "1\n"),
        "{}",
        outcome.stderr
    );
}
