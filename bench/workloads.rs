//! The benchmark's terms, each with its normal form worked out by other means than reduction.

// The tests include this file from another folder.
#[path = "large/mod.rs"]
pub mod large;

use crate::common::reference::{Node, Term};
use num_bigint::BigUint;

pub struct Workload {
    pub name: &'static str,
    pub normal_form: fn() -> Term,
    /// What writes the program, if it is no file.
    generator: Option<fn() -> String>,
}

impl Workload {
    const fn new(name: &'static str, normal_form: fn() -> Term) -> Workload {
        Workload {
            name,
            normal_form,
            generator: None,
        }
    }

    /// The program, which needs no prelude.
    pub fn source(&self) -> String {
        if let Some(generate) = self.generator {
            return generate();
        }
        let path = format!(
            "{}/bench/workloads/{}.mlc",
            env!("CARGO_MANIFEST_DIR"),
            self.name
        );
        std::fs::read_to_string(&path).expect(&path)
    }
}

/// Small enough for every algorithm.
pub const NOT18: Workload = Workload::new("not18", || boolean(true));

/// Out of reach without optimal sharing.
pub const TOWER: Workload = Workload::new("t22210", || Term::parse("x: x"));

/// Thousands of sites, of which few are hot.
pub const LARGE: Workload = Workload {
    generator: Some(large::source),
    ..Workload::new("large", || numeral(large::answer()))
};

/// The programs that call-by-need finishes.
pub const PROGRAMS: [Workload; 14] = [
    Workload::new("not24", || boolean(true)),
    Workload::new("not24fuse", || boolean(true)),
    Workload::new("fact10", || boolean(true)),
    // Fibonacci number 28 is 317,811, and Ackermann's A(3, 8) is 2,045: neither is even.
    Workload::new("fib28", || boolean(false)),
    Workload::new("ack38", || boolean(false)),
    Workload::new("nat5M", || numeral(5_000_000)),
    Workload::new("tree20", || tree(20)),
    Workload::new("mergesort", || numeral(changes_in_sorted_suffixes(32_768))),
    Workload::new("sieve", || numeral(primes_up_to(10_001))),
    Workload::new("queens", || numeral(queens(9, &[]))),
    Workload::new("interpreter", || numeral(collatz_steps(447))),
    Workload::new("binary", || numeral(ones_in_factorial(400))),
    // Fibonacci number 22.
    Workload::new("churchfib", || numeral(17_711)),
    Workload::new("shared22", || tree(22)),
];

pub fn boolean(value: bool) -> Term {
    Term::parse(if value { "t, f: t" } else { "t, f: f" })
}

fn numeral(value: usize) -> Term {
    let mut nodes = vec![Node::Lambda; 2];
    nodes.extend((0..value).flat_map(|_| [Node::Apply, Node::Bound(1)]));
    nodes.push(Node::Bound(0));
    Term(nodes)
}

fn tree(height: usize) -> Term {
    let [leaf, node] = [1, 0].map(|index| Term(vec![Node::Bound(index)]));
    let body = (0..height).fold(leaf, |half, _| {
        Term::apply(&Term::apply(&node, &half), &half)
    });
    Term::lambda(&Term::lambda(&body))
}

fn changes_in_sorted_suffixes(count: usize) -> usize {
    let mut bits = vec![1, 0, 1, 1, 0, 0, 0, 1, 0, 1, 1, 1, 0, 1, 0, 0, 1];
    for at in 0..count + 13 {
        bits.push(bits[at] ^ bits[at + 3]);
    }
    let mut suffixes: Vec<&[u8]> = bits.windows(31).collect();
    suffixes.sort();
    let marks = || suffixes.iter().map(|suffix| suffix[30]);
    let before = std::iter::once(0).chain(marks());
    before
        .zip(marks())
        .filter(|(last, mark)| last != mark)
        .count()
}

fn primes_up_to(last: usize) -> usize {
    let is_prime = |number: &usize| (2..=number.isqrt()).all(|by| !number.is_multiple_of(by));
    (2..=last).filter(is_prime).count()
}

fn queens(size: usize, board: &[usize]) -> usize {
    if board.len() == size {
        return 1;
    }
    let safe = |queen: &usize| {
        let mut others = (1..).zip(board);
        others.all(|(rows, other)| ![0, rows].contains(&queen.abs_diff(*other)))
    };
    let boards = (0..size)
        .filter(safe)
        .map(|queen| [&[queen], board].concat());
    boards.map(|board| queens(size, &board)).sum()
}

fn collatz_steps(start: usize) -> usize {
    let next = |&n: &usize| Some(if n % 2 == 0 { n / 2 } else { 3 * n + 1 });
    let sequence = std::iter::successors(Some(start), next);
    sequence.take_while(|&n| n != 1).count()
}

fn ones_in_factorial(last: u32) -> usize {
    (1..=last).product::<BigUint>().count_ones() as usize
}
