//! `--steps`, against big-step evaluators that substitute by name, as textbooks do.

use std::collections::BTreeSet;

use crate::common::folder::Folder;
use crate::common::generate::{self, Random};
use crate::common::process::{Outcome, mlcc};
use crate::common::reference::Term;

const STRATEGIES: [&str; 4] = ["normal", "applicative", "name", "value"];
/// The limit of steps for a random term.
const MAX_STEPS: usize = 12;

#[derive(Clone)]
enum Tree {
    Variable(String),
    Lambda(String, Box<Tree>),
    Apply(Box<Tree>, Box<Tree>),
}
use Tree::{Apply, Lambda, Variable};

fn apply(function: &Tree, argument: &Tree) -> Tree {
    Apply(function.clone().into(), argument.clone().into())
}

impl Tree {
    /// A term with many redexes and few names, so that capture is common.
    fn random(random: &mut Random, size: usize) -> Tree {
        let name = random.pick(&["x", "x", "y", "y", "z", "x'"]).to_string();
        if size == 0 {
            return Variable(name);
        }
        let left = random.within(0..size);
        let function = match random.within(0..3) {
            0 => return Lambda(name, Tree::random(random, size - 1).into()),
            1 => Lambda(name, Tree::random(random, left).into()),
            _ => Tree::random(random, left),
        };
        apply(&function, &Tree::random(random, size - 1 - left))
    }

    /// MLC, with the fewest parentheses.
    fn text(&self) -> String {
        match self {
            Variable(name) => name.clone(),
            Lambda(name, body) if matches!(**body, Lambda(..)) => {
                format!("{name}, {}", body.text())
            }
            Lambda(name, body) => format!("{name}: {}", body.text()),
            Apply(function, argument) => match (&**function, &**argument) {
                (Lambda(..), Variable(name)) => format!("({}) {name}", function.text()),
                (Lambda(..), _) => format!("({}) ({})", function.text(), argument.text()),
                (_, Variable(name)) => format!("{} {name}", function.text()),
                _ => format!("{} ({})", function.text(), argument.text()),
            },
        }
    }

    fn has_free(&self, wanted: &str) -> bool {
        match self {
            Variable(name) => name == wanted,
            Lambda(name, body) => name != wanted && body.has_free(wanted),
            Apply(function, argument) => function.has_free(wanted) || argument.has_free(wanted),
        }
    }

    /// Curry's substitution. A binder that it has to rename gets a `%` in its name.
    fn substitute(&self, variable: &str, value: &Tree) -> Tree {
        match self {
            _ if !self.has_free(variable) => self.clone(),
            Variable(_) => value.clone(),
            Apply(function, argument) => apply(
                &function.substitute(variable, value),
                &argument.substitute(variable, value),
            ),
            Lambda(name, body) if value.has_free(name) => {
                let mut names = (0..).map(|number| format!("%{number}"));
                let fresh = names.find(|it| !body.has_free(it) && !value.has_free(it));
                let fresh = fresh.unwrap();
                let body = body.substitute(name, &Variable(fresh.clone()));
                Lambda(fresh, body.substitute(variable, value).into())
            }
            Lambda(name, body) => Lambda(name.clone(), body.substitute(variable, value).into()),
        }
    }

    /// Sestoft's big-step rules. After each contraction, the whole term goes to `trace`: `around` puts a subterm
    /// in the place of this one. Gives `None` once the trace is longer than the limit allows.
    fn evaluate(
        &self,
        strategy: &str,
        around: &dyn Fn(&Tree) -> Tree,
        trace: &mut Vec<String>,
    ) -> Option<Tree> {
        let (function, argument) = match self {
            Lambda(name, body) if matches!(strategy, "normal" | "applicative") => {
                let bind = |body: &Tree| Lambda(name.clone(), body.clone().into());
                return Some(bind(&body.evaluate(
                    strategy,
                    &|it| around(&bind(it)),
                    trace,
                )?));
            }
            Apply(function, argument) => (function, &**argument),
            _ => return Some(self.clone()),
        };
        let in_function = |it: &Tree| around(&apply(it, argument));
        let first = if strategy == "normal" {
            "name"
        } else {
            strategy
        };
        let mut function = function.evaluate(first, &in_function, trace)?;
        let is_stuck = !matches!(function, Lambda(..));
        if strategy == "normal" && is_stuck {
            function = function.evaluate(strategy, &in_function, trace)?;
        }
        let argument = match (strategy, is_stuck) {
            ("name", _) | ("normal", false) => argument.clone(),
            _ => argument.evaluate(strategy, &|it| around(&apply(&function, it)), trace)?,
        };
        let Lambda(name, body) = &function else {
            return Some(apply(&function, &argument));
        };
        if trace.len() > MAX_STEPS {
            return None;
        }
        let contractum = body.substitute(name, &argument);
        trace.push(around(&contractum).text());
        contractum.evaluate(strategy, around, trace)
    }
}

fn steps(flags: &[&str], term: &str) -> Outcome {
    Outcome::of(mlcc().arg("--steps").args(flags).args(["-e", term]))
}

#[test]
fn each_strategy_agrees_with_the_reference() {
    let mut random = Random(23);
    let (mut captures, mut cycles, mut limits, mut disputed) = (0, 0, 0, 0);
    for round in 0..60 {
        let size = random.within(4..16);
        let mut term = Tree::random(&mut random, size);
        if round % 4 == 0 {
            let x = Variable("x".to_owned());
            let copier = |body| Lambda("x".to_owned(), Box::new(body));
            let other = apply(&Tree::random(&mut random, round / 4 % 3), &x);
            term = apply(&term, &apply(&copier(apply(&x, &x)), &copier(other)));
        }
        let mut outputs = BTreeSet::new();
        for strategy in STRATEGIES {
            let mut trace = vec![term.text()];
            let is_cut = term.evaluate(strategy, &Tree::clone, &mut trace).is_none();
            let terms = Vec::from_iter(trace.iter().map(|line| Term::parse(line)));
            let repeat = (0..terms.len()).find(|&at| terms[..at].contains(&terms[at]));
            trace.truncate(repeat.map_or(usize::MAX, |at| at + 1));

            let limit = MAX_STEPS.to_string();
            let flags = [
                "--syntax=mlc",
                "--strategy",
                strategy,
                "--max-steps",
                &limit,
            ];
            let outcome = steps(&flags, &trace[0]);
            let context = format!("{strategy}: {trace:#?}\n{outcome:#?}");
            assert_eq!(outcome.stdout.lines().count(), trace.len(), "{context}");
            for ((line, expected), term) in outcome.stdout.lines().zip(&trace).zip(&terms) {
                assert_eq!(Term::parse(line), *term, "{context}");
                // With no binder renamed, even the names are the same.
                assert!(line == expected || expected.contains('%'), "{context}");
            }
            assert_eq!(
                outcome.status,
                Some(if is_cut { 3 } else { 0 }),
                "{context}"
            );
            let is_at_limit = is_cut && repeat.is_none();
            assert_eq!(outcome.stderr.contains("limit"), is_at_limit, "{context}");
            captures += usize::from(trace.concat().contains('%'));
            cycles += usize::from(repeat.is_some());
            limits += usize::from(is_at_limit);
            outputs.insert(outcome.stdout);
        }
        disputed += usize::from(outputs.len() == STRATEGIES.len());
    }
    let counts = [captures, cycles, limits, disputed];
    assert!(counts.iter().all(|&count| count >= 3), "{counts:?}");
}

#[test]
fn normal_order_ends_where_the_engines_do() {
    let generators = [
        generate::open,
        generate::self_applying,
        generate::combinators,
    ];
    let cases = generators.map(|it| generate::sample(it, 23, 12)).concat();
    let mut sources = Vec::from_iter(cases.iter().map(|case| case.source.as_str()));
    sources.extend([
        "Fact 3",
        "+ 9 101",
        "C = y: x; x: C x",
        "Head (Cons a (Y I))",
    ]);
    let folder = Folder::with("terms.mlc", sources.join("\n"));
    let results = folder
        .run_in_both_tiers(&["--lines", "terms.mlc"])
        .success();
    assert_eq!(results.stdout.lines().count(), sources.len());
    for (source, result) in sources.iter().zip(results.stdout.lines()) {
        let shown = steps(&["--max-size=1000000"], source).success().stdout;
        let last = shown.lines().next_back().unwrap();
        assert_eq!(Term::parse(last), Term::parse(result), "{source}");
    }
}

#[test]
fn steps_keep_the_notation_and_the_names() {
    // A `|` stands for the end of a line.
    for (source, expected) in [
        ("(x, y: x y) y", "(x, y: x y) y|y': y y'"),
        ("(x, y: x y y') y", "(x, y: x y y') y|y'': y y'' y'"),
        ("K 2", "(x, y: x) (f, x: f (f x))|y, f, x: f (f x)"),
        ("C = y: x; x: C x", "x': (y: x) x'|x': x"),
        ("(λone.λtwo.one) a", r"(\one.\two.one) a|\two.a"),
        ("(λsz.zs)(λq.q)", r"(\s.\z.z s) (\q.q)|\z.z (\q.q)"),
        (r"$(\lambda \alpha.\, \alpha)\ b$", r"(\α.α) b|b"),
        (r"\a. let b = a a in b", r"\a.(\b.b) (a a)|\a.a a"),
        ("((lambda (is-a) is-a) b)", "(is-a: is-a) b|b"),
        (r"(\\2) (\1)", r"(\\2) (\1)|\\1"),
        (r"(\\1) (\0)", r"(\\1) (\0)|\\0"),
        ("0100100010", r"(\1) (\1)|\1"),
    ] {
        let shown = steps(&[], source).success().stdout;
        assert_eq!(shown.trim_end().replace('\n', "|"), expected);
    }
}

#[test]
fn a_cycle_or_a_limit_stops_with_a_message() {
    let doubling = format!("A = a; {} A", "A = A A; ".repeat(100));
    for (flags, source, lines, cause) in [
        ("", "(x: x x) (y: y y)", 2, "reduces to itself"),
        ("", "(x: I x x) (x: I x x)", 3, "same as 2 steps before"),
        ("--strategy=value", "F ((x: x x) (x: x x))", 2, "`normal`"),
        ("--max-steps=2", "I I I a", 3, "limit of 2 steps"),
        ("--max-size=20", "(x: x x x) (x: x x x)", 2, "of 20 nodes"),
        ("", &doubling, 0, "--max-size"),
    ] {
        let outcome = steps(&Vec::from_iter(flags.split_whitespace()), source);
        let ending = (outcome.status, outcome.stdout.lines().count());
        assert_eq!(ending, (Some(3), lines), "{outcome:?}");
        assert!(outcome.stderr.contains(cause), "{outcome:?}");
    }
    steps(&["--max-steps=3"], "I I I a").success();
    assert_eq!(steps(&[], "$$\n\\a = x;\n").status, Some(2));
}

#[test]
fn a_deep_term_takes_its_step() {
    let nest = |inside| format!("{}f {inside}{}", "f (".repeat(50_000), ")".repeat(50_000));
    let folder = Folder::with("deep.mlc", nest("((x: x) a)"));
    let outcome = folder.mlcc(&["--steps", "--max-size=200000", "deep.mlc"]);
    assert!(outcome.success().stdout == nest("((x: x) a)") + "\n" + &nest("a") + "\n");
}
