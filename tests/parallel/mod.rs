//! Confluent nets on several threads: the promises of "Threads" in docs/nets.md, tested on real executables.

mod races;

use crate::common::folder::{Folder, project};
use crate::common::generate::Random;
use crate::common::nets::{System, WARM_UP};
use crate::common::process::Outcome;
use std::collections::BTreeMap;

/// The modes in which a net can run. The first chooses the engine that keeps one order, as any `--limit`
/// does. The others choose the shared engine.
const MODES: [&str; 4] = [
    "--limit 9999999999",
    "--threads 1",
    "--threads 2",
    "--threads 8",
];

/// A folder in which `net` is the executable.
fn compiled(net: &str, flags: &[&str]) -> Folder {
    let folder = Folder::with("net.in", net);
    folder.mlcc(&[&["net.in"], flags].concat()).success();
    folder
}

fn run(folder: &Folder, options: &str) -> Outcome {
    folder.shell(&format!("./net {options}"))
}

/// How often each rule fired, from `--stats=json`.
fn counts(outcome: &Outcome) -> BTreeMap<String, u64> {
    serde_json::from_value(outcome.stats()["rules"].clone()).unwrap()
}

/// The most bytes that the run held, from `--stats=json`.
fn peak(outcome: &Outcome) -> u64 {
    outcome.stats()["peak_bytes"].as_u64().unwrap()
}

/// Compares a random net for each seed with the reference reducer, in every mode. Runs on several threads are
/// repeated, as each has a different schedule.
fn compare_random_nets(seeds: std::ops::Range<u64>) {
    for seed in seeds {
        let (system, reduced) = System::random(&mut Random(seed), 8000);
        let backend = ["llvm", "llvm", "c"][seed as usize % 3];
        let folder = compiled(
            &(system.text(WARM_UP) + &system.show()),
            &["--backend", backend],
        );
        for mode in MODES.into_iter().chain(MODES[2..].repeat(5)) {
            let outcome = run(&folder, &format!("{mode} --stats=json")).success();
            assert!(outcome.stdout == reduced.shown, "seed {seed}, {mode}");
            assert_eq!(counts(&outcome), reduced.counts, "seed {seed}, {mode}");
            assert!(
                run(&folder, mode).success().stdout == reduced.shown,
                "seed {seed}, {mode}"
            );
        }
    }
}

#[test]
#[ignore = "slow"]
fn random_nets_come_to_the_references_interface_and_counts() {
    compare_random_nets(0..6);
}

#[test]
#[ignore = "slow"]
fn more_random_nets_come_to_the_references_interface_and_counts() {
    compare_random_nets(6..30);
}

/// Most of these nets have vicious circles, whose equations depend on the order of reduction.
#[test]
#[ignore = "slow"]
fn random_nets_print_the_same_equations() {
    for (seed, size) in [(100, 10), (101, 30), (102, 20_000)] {
        let (system, reduced) = System::random(&mut Random(seed), size);
        let folder = compiled(&system.text("$$"), &[]);
        let outcomes = MODES.map(|mode| run(&folder, &format!("{mode} --stats=json")).success());
        for outcome in &outcomes {
            assert!(outcome.stdout == outcomes[0].stdout, "seed {seed}");
            assert_eq!(counts(outcome), reduced.counts, "seed {seed}");
        }
    }
}

/// π(100,000) is 9,592.
#[test]
fn a_pipeline_gives_the_same_answer_and_counts() {
    let folder = compiled(
        &std::fs::read_to_string(project("examples/nets/primes.in")).unwrap(),
        &[],
    );
    let outcomes = MODES.map(|mode| run(&folder, &format!("{mode} --stats=json")).success());
    for outcome in &outcomes {
        assert_eq!(outcome.stdout, "[2,3,5,7,11,13,17,19,23,29]\n9592\n");
        assert_eq!(counts(outcome), counts(&outcomes[0]));
    }
}

/// The most threads that a run has while it lasts.
fn most_threads(folder: &Folder, options: &str) -> usize {
    let script = format!(
        "./net {options} > /dev/null & while ls /proc/$!/task 2> /dev/null | wc -l && kill -0 $! 2> /dev/null; do :; done"
    );
    let counts = folder.shell(&script).stdout;
    counts
        .lines()
        .map(|line| line.parse().unwrap())
        .max()
        .unwrap()
}

#[test]
#[ignore = "slow"]
fn only_a_confluent_net_with_work_to_share_starts_threads() {
    let forks = WARM_UP.replace("22", "26").replace("reduce;", "");
    let folder = compiled(&forks, &[]);
    assert_eq!(most_threads(&folder, "--threads 3"), 3);
    assert_eq!(most_threads(&folder, "--threads 3 --limit 9999999999"), 1);
    let countdown =
        r"\c_{n} { when n > 0; } \t, \c_{n - 1} = \t; \c_{n} {} \t; $$ \c_{300000000} = \t;";
    let ambiguous = forks.clone() + r"\go = \amb(x, y, z);";
    for net in [
        countdown,
        &ambiguous,
        &format!(r"\a[\l] {{}} \a[\r]; {forks}"),
    ] {
        assert_eq!(most_threads(&compiled(net, &[]), "--threads 3"), 1, "{net}");
    }
}

/// Only a confluent system has a shared engine.
#[test]
fn a_rule_for_equal_agents_is_confluent_if_it_cannot_tell_them_apart() {
    for (rules, is_confluent) in [
        (r"\a[x, y] {} \a[x, y];", true),
        (r"\a[x, y] {} \a[y, x];", true),
        (r"\a[x, x] {} \a[\b, \b];", false),
        (r"\a[\p(x, y)] {} \a[\p(y, x)];", true),
        (r"\a[\p(x, \b)] {} \a[\p(\b, x)];", false),
        (r"\a_{i}[\n_{i + j}] {} \a_{j}[\n_{i + j}];", true),
        (r"\a_{i}[\n_{i - j}] {} \a_{j}[\n_{i - j}];", false),
        (r"\a_{i}[\n_{j}] {} \a_{j}[\n_{i}];", true),
        (
            r"\a_{i}[\l] { when i < j; } \a_{j}[\r]; \a_{i}[\n_{i}] {} \a_{j}[\n_{i}];",
            true,
        ),
        (r"\a_{i}[\l] { when i <= j; } \a_{j}[\r];", false),
        (r"\a_{i}[\l] { when i != j; } \a_{j}[\r];", false),
        (r"\a_{i}[\n_{i}] { when i == j; } \a_{j}[\n_{i}];", true),
        (r"\a_{i} {} \a_{j}, \n_{i} = \b;", false),
        (r"\a[\n_{random(9)}] {} \a[\n_{random(9)}];", false),
    ] {
        let ir = Folder::with("net.in", format!("{rules} $$")).mlcc(&["net.in", "--emit", "ir"]);
        assert_eq!(
            ir.success().stdout.contains(": Shared,"),
            is_confluent,
            "{rules}"
        );
    }
}

#[test]
#[ignore = "slow"]
fn a_fault_ends_every_thread_with_its_status() {
    let rules = r"\fork_{n}[\done] { when n == 0; } \go; \e {} \done;
        \fork_{n}[\done] {} \go, \fork_{n - 1}(\e) = \go, \fork_{n - 1}(\e) = \go;
        \spin {} \go, \spin = \go;
        \wait_{n}[x] { when n > 0; } \go, \wait_{n - 1}(x) = \go; \wait_{n}[\go] {} \go;
        \square_{n} {} \go, \square_{n * n} = \go; \split_{n} {} \go, \split_{1 / n} = \go;
        \hoard[x] {} \go, \hoard(\keep(x)) = \go;
        $$ \fork_{60}(\e) = \go; \spin = \go;";
    for (fault, status, message) in [
        (r"\done", 5, r"no rule for the active pair"),
        (r"\square_{2}", 1, "integer overflow in the rule square-go"),
        (r"\split_{0}", 1, "division by zero in the rule split-go"),
        (r"\hoard(\e)", 4, "out of memory"),
    ] {
        let folder = compiled(&format!(r"{rules} \wait_{{3000}}({fault}) = \go;"), &[]);
        for mode in &MODES[1..] {
            let outcome = run(&folder, &format!("{mode} --max-memory 16M"));
            assert_eq!(
                outcome.status,
                Some(status),
                "{fault} {mode}: {}",
                outcome.stderr
            );
            assert!(outcome.stderr.contains(message), "{}", outcome.stderr);
        }
    }
}

/// The whole list would take 480 MB or more. `Cons` has cells of two words, which are swept, and `Link` has
/// larger ones, which go through the pool.
#[test]
#[ignore = "slow"]
fn a_consumer_keeps_up_with_its_producer_in_little_memory() {
    for cell in ["Cons(n, rest)", "Link(n, n, rest)"] {
        let pattern = cell.replace("(n", "(int n").replace(" n, n", " n, int m");
        let program = format!(
            "from(out) >< (int n) | n == 0 => out ~ End | _ => out ~ {cell}, from(rest) ~ n - 1;
            sum(out, int total) >< End => out ~ total;
            sum(out, int total) >< {pattern} => sum(out, total + n) ~ rest;
            from(list) ~ 30000000, sum(total, 0) ~ list; total;"
        );
        let folder = compiled(&program, &[]);
        for mode in &MODES[1..] {
            let outcome = run(&folder, &format!("{mode} --max-memory 12M --stats=json")).success();
            assert_eq!(outcome.stdout, "450000015000000\n", "{cell} {mode}");
            // A run that had started again would have reached the limit first.
            assert!(
                peak(&outcome) < 12 << 20,
                "{cell} {mode}: {}",
                outcome.stderr
            );
        }
    }
}

#[test]
fn a_net_that_fits_only_in_order_is_reduced_so() {
    let folder = compiled(r"\a[\b] {} \c; $$ \a(x) = \c;", &[]);
    let peak = peak(&run(&folder, "--limit 9 --stats=json").success());
    let outcome = run(&folder, &format!("--max-memory {peak} --stats=json")).success();
    assert_eq!(
        (&*outcome.stdout, &outcome.stats()["interactions"]),
        ("x = \\b;\n", &1.into())
    );
}

/// A large rule is built in a workspace, so each thread needs a workspace of its own.
#[test]
fn threads_build_large_rules_at_once() {
    let list = r"\cons(\int_{n}, ".repeat(60) + r"\nil" + &")".repeat(60);
    let net = format!(
        r"\fork_{{d, n}}[r] {{ when d > 0; }} \go, \fork_{{d - 1, 2 * n}}(\add(r, b)) = \go, \fork_{{d - 1, 2 * n + 1}}(b) = \go;
        \fork_{{d, n}}[r] {{}} \go, \sum_{{0}}(r) = {list};
        \sum_{{t}}[\int_{{t}}] {{}} \nil; \sum_{{t}}[r] {{}} \cons[\plus_{{t}}(\add(r, b)), \sum_{{0}}(b)];
        \add[r, \plus_{{m}}(r)] {{}} \int_{{m}}; \plus_{{m}}[\int_{{m + n}}] {{}} \int_{{n}};
        $$ \fork_{{16, 0}}(total) = \go;"
    );
    let (folder, total) = (compiled(&net, &[]), 60 * (0..1_u64 << 16).sum::<u64>());
    for mode in MODES {
        assert_eq!(
            run(&folder, mode).success().stdout,
            format!("total = \\int_{{{total}}};\n")
        );
    }
}

/// What a program prints, which must be the same on any threads and under any limit that it fits.
fn sole_result(program: &str) -> String {
    let folder = compiled(program, &[]);
    let result = run(&folder, MODES[0]).success().stdout;
    for mode in MODES {
        for memory in ["", "--max-memory 16M", "--max-memory 100M --stats"] {
            let outcome = run(&folder, &format!("{mode} {memory}")).success();
            assert_eq!(outcome.stdout, result, "{mode} {memory}: {program}");
        }
    }
    result
}

/// `dice` makes a list of random numbers, and `hash` a number that depends on the order of a list.
const DICE: &str =
    "dice(out) >< (int n) | n == 0 => out ~ [] | _ => out ~ rand(1000):rest, dice(rest) ~ n - 1;
    hash(out, int h) >< [] => out ~ h;
    hash(out, int h) >< (int n):rest => hash(out, (31 * h + n) % 1000003) ~ rest;";

#[test]
fn the_order_of_draws_and_of_amb_depends_only_on_the_source() {
    for nets in [
        "roll(out) >< (int n)
        | n == 0 => out ~ rand(1000)
        | _ => a << roll(n - 1), b << roll(n - 1), c << Mul(3, a), d << Add(b, c), out << Mod(d, 1000003);
        x ~ 1; x; y << roll(18); y;",
        // A rule starts two sequences of draws, or one sequence has waited since an earlier net.
        "both(a, b) >< (int n) => a << dice(n), b << dice(n);
        x << hash(0, a), y << hash(0, b), both(a, b) ~ 100000; x y;",
        "x << hash(0, a), a << dice(n); x; n ~ 100000, y << hash(0, b), b << dice(100000); x y;",
        "x << hash(0, c), c << Merger(a, b), a << dice(100000), b << dice(100000); x;",
    ] {
        sole_result(&format!("{DICE} {nets}"));
    }
}

#[test]
fn chains_of_draws_get_the_c_librarys_numbers_and_every_thread() {
    // `Dup` could copy `dice`, but never does.
    let program = format!(
        "{DICE} Dup(p, q) ~ 1; x << hash(0, a), a << dice(100000);
        y << hash(0, b), z << hash(0, c), b << dice(100000), c << dice(100000); x y z;"
    );
    // SAFETY: `rand` is not thread-safe, but no other test calls it.
    let draw = || unsafe { libc::rand() } % 1000;
    let [x, y, z] =
        [(); 3].map(|()| (0..100_000).fold(0, |hash, _| (31 * hash + draw()) % 1_000_003));
    assert_eq!(sole_result(&program), format!("{x} {y} {z}\n"));

    // The net keeps its threads although one more `dice` is left waiting, and `hash` has a wildcard rule.
    let forks = "fork() >< (int n) | n > 0 => fork() ~ n - 1, fork() ~ n - 1 | _ => Eraser ~ n;
        hash(out, h) >< other => out ~ Odd(h, other);
        d << dice(later), fork() ~ 26;";
    let folder = compiled(&(program + forks), &[]);
    assert_eq!(most_threads(&folder, "--threads 3"), 3);
}

#[test]
fn a_net_that_fits_on_one_thread_fits_on_any_number() {
    let rules = "grow(t) >< (int d) | d == 0 => t ~ Leaf | _ => t ~ Node(l, r), grow(l) ~ d - 1, grow(r) ~ d - 1;
        count(n) >< Leaf => n ~ 1;
        count(n) >< Node(l, r) => a << count(l), b << count(r), n << Add(a, b);";
    let nets = "x ~ 1; x; t << grow(21); n << count(t); n; y << Add(x, 1); y;";
    let folder = compiled(&format!("{rules} {nets}"), &[]);
    for mode in MODES[1..].repeat(2) {
        let outcome = run(&folder, &format!("{mode} --max-memory 50M --stats=json")).success();
        assert_eq!(outcome.stdout, "1\n2097152\n2\n", "{mode}");
        assert_eq!(counts(&outcome)["count-Leaf"], 1 << 21, "{mode}");
    }
    // What was printed before the last attempt failed is there once.
    let outcome = run(&folder, "--threads 8 --max-memory 20M");
    assert_eq!((outcome.status, &*outcome.stdout), (Some(4), "1\n"));
}

/// Each net makes four million links between wires, and never has more than a few agents.
#[test]
#[ignore = "slow"]
fn links_between_wires_do_not_pile_up() {
    let halves = [r"\t_{d - 1}(p, m) = \go", r"\t_{d - 1}(m, q) = \go"];
    let joins = |[first, second]: [&str; 2]| {
        format!(
            r"\t_{{d}}[p, q] {{ when d > 0; }} \go, {first}, {second}; \t_{{d}}[p, p] {{}} \go;"
        )
    };
    let loops = r"\t_{d}[p, q] { when d > 0; } \go, \t_{d - 1}(p, q) = \go, \t_{d - 1}(m, m) = \go;
        \t_{d}[p, p] {} \go;";
    // A system with `print` keeps its wires in other ways: in its agents' cells, unless it is large.
    let print = r#"\end { print(free("done")); } \done;"#;
    let many = String::from_iter((0..40).map(|n| format!(r"\a{n} {{}} \go;")));
    for rules in [joins(halves), joins([halves[1], halves[0]]), loops.into()] {
        for (more, end, result) in [
            ("", "x", "x = \\done;\n"),
            (print, r"\end", "done\n"),
            (&format!("{print} {many}"), r"\end", "done\n"),
        ] {
            // The result waits for a countdown that outlasts the joins.
            let wait = r"\w_{n}[x] { when n > 0; } \go, \w_{n - 1}(x) = \go; \w_{n}[\done] {} \go;";
            let net = format!(
                r"{rules} {more} {wait} $$ \t_{{22}}(a, {end}) = \go; \w_{{9000000}}(a) = \go;"
            );
            let folder = compiled(&net, &[]);
            for mode in &MODES[..if more.is_empty() { 3 } else { 1 }] {
                let outcome = run(&folder, &format!("{mode} --stats=json")).success();
                assert_eq!(outcome.stdout, result, "{mode}: {net}");
                assert!(
                    peak(&outcome) < 6 << 20,
                    "{mode}: {net}: {}",
                    outcome.stderr
                );
            }
        }
    }
}
