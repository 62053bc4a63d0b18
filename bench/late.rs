//! The section that places the same work first and last in a program. A profile that sees only the
//! start of a run makes the second slower.

use crate::common::Case;
use crate::common::reference::{Node, Term};
use crate::measure::{Measure, Run, measure_all};
use crate::outside::baseline;
use crate::report::{figure, row, table, time};
use crate::tools::{Build, mlcc, save};
use crate::workloads::large::{library, model};
use crate::workloads::{LARGE, boolean};

/// `Fib35` and `Fib38` are false, as those Fibonacci numbers are odd. `Test` and `Loop` are true: the
/// first takes under a millisecond, and the second about a tenth of a second.
const SMALL: &str = "Fib = Y (r, n: n 0 (p: p 1 (q: + (r p) (r q))));
Fib35 = Fib (35 (n, z, s: s n) K) Not T;
Fib38 = Fib (38 (n, z, s: s n) K) Not T;
Test = 0? (- 300 300);
Loop = 0? (- 7000 7000);
";

/// How often each routine of the large program is called: enough for all of them to outlast a
/// profiling run, and few enough to be a small part of the time.
const CALLS: usize = 16;

/// A title, and the program with its hot part first and last.
type Pair = (&'static str, [Case; 2]);

fn pairs() -> [Pair; 4] {
    let source = LARGE.source();
    let (machine, _) = source.rsplit_once(';').expect("a macro");
    let (routines, parities) = routines();
    let large = format!("{SMALL}{machine};\nWork = Run Library Program;\n");
    let (number, no) = ([(LARGE.normal_form)()], boolean(false));
    let pair = |name, macros: &str, [first, last]: [(&str, &Term); 2]| {
        [("first", first), ("last", last)].map(|(place, (term, normal_form))| Case {
            name: format!("late-{name}-{place}"),
            source: format!("{macros}{term}\n"),
            expected: normal_form.to_string(),
        })
    };
    let tuple = |parts: [&[Term]; 2]| {
        let apply = |tuple, part| Term::apply(&tuple, &part);
        let parts = parts.concat().into_iter();
        Term::lambda(&parts.fold(Term(vec![Node::Bound(0)]), apply))
    };
    let tested = [("Fib35", &no), ("Test Fib35 T", &no)];
    let warmed = [("Fib38 T (Loop F T)", &no), ("Loop Fib38 T", &no)];
    let varied = [
        (
            "t: Routines (t (Church Work))",
            &tuple([&number, &parities]),
        ),
        ("t: Routines t (Church Work)", &tuple([&parities, &number])),
    ];
    let looped = [
        ("Force Work (w: Loop (Church w) T)", &number[0]),
        ("Loop (Force Work Church) T", &number[0]),
    ];
    [
        ("`Fib` and a test", pair("fib-test", SMALL, tested)),
        ("`Fib` and a loop", pair("fib-loop", SMALL, warmed)),
        (
            "the large program and its routines",
            pair("large-routines", &format!("{large}{routines}"), varied),
        ),
        (
            "the large program and a loop",
            pair("large-loop", &large, looped),
        ),
    ]
}

/// The macro `Routines`, which gives a function one truth value for each operation of the large
/// program's library, and those values. Each says whether a running sum of the operation's results is odd.
fn routines() -> (String, Vec<Term>) {
    let library = library::generate();
    let mut text = format!(
        "Try = f: {CALLS} (next, w: Force (Add w (f w)) next) IsOdd (Word X9 Xe X3 X7);\n\
         Routines = t: t"
    );
    let mut parities = Vec::new();
    for (number, operation) in library.iter().enumerate() {
        let arguments = ["w", "(Invert w)", "(Halve w)"][..operation.arity].join(" ");
        text += &format!("\n    (Try (w: {} {arguments}))", operation.name);
        let call = |w: u16| model::call(&library, number, &[w, !w, w >> 1][..operation.arity]);
        let sum = (0..CALLS).fold(0x9e37, |w: u16, _| w.wrapping_add(call(w)));
        parities.push(boolean(sum % 2 == 1));
    }
    (text + ";\n", parities)
}

pub fn section() {
    let compilers = Vec::from_iter([mlcc()].into_iter().chain(baseline()));
    let pairs = pairs();
    let compiled = |at: usize, case: &Case| {
        Build::with_prelude(compilers[at].clone(), &at.to_string(), case).ready()
    };
    let at_once = |at: usize, case: &Case| {
        let source = save(&format!("{}.mlc", case.name), &case.source);
        let run = compilers[at].clone().args(["--run"]).args([source]);
        run.printing(&case.expected)
    };
    report("the executable", &pairs, compilers.len(), compiled);
    report("`--run`", &pairs, compilers.len(), at_once);
}

/// `command` runs a case with the compiler of that number: mlcc, and then the baseline if there is one.
fn report(way: &str, pairs: &[Pair], compilers: usize, command: impl Fn(usize, &Case) -> Run) {
    let columns = [
        ["first", "last", "last ÷ first"],
        ["baseline: first", "last", "last ÷ first"],
    ];
    let columns = [&[""], columns[..compilers].as_flattened()].concat();
    table(&format!("The hot part first and last: {way}"), &columns);
    for (title, cases) in pairs {
        let runs = (0..compilers).flat_map(|at| cases.each_ref().map(|case| command(at, case)));
        let measures = measure_all(&Vec::from_iter(runs));
        let cells = |&[first, last]: &[Measure; 2]| {
            let ratio = figure(last.seconds / first.seconds);
            [time(first), time(last), ratio]
        };
        let cells = measures.as_chunks().0.iter().flat_map(cells);
        row(title, &Vec::from_iter(cells));
    }
}
