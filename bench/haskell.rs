//! The translation of a closed program to Haskell closures, with a definition for each macro.

use crate::common::reference::{Node, Term};
use crate::fail;
use std::collections::HashMap;

/// Curry's fixed-point combinator in two spellings, and Z, each with what it passes to its argument
/// in terms of the fixed point `r`. A macro that is one of these terms becomes a recursive `let`.
const FIXED_POINTS: [(&str, &str); 3] = [
    ("f: (x: f (x x)) (x: f (x x))", "r"),
    ("f: (x: x x) (x: f (x x))", "r"),
    ("f: (x: f (v: x x v)) (x: f (v: x x v))", "Lambda (r %)"),
];

/// How a program in Haskell represents values.
#[derive(Clone, Copy)]
pub enum Twin {
    /// As functions or stuck applications, which normalises any term.
    General,
    /// As bare functions, which takes knowing the type of the result.
    Typed,
}

/// Which macros GHC may inline.
#[derive(Clone, Copy, PartialEq)]
pub enum Inlining {
    All,
    /// All but those that the last term names, for a program that GHC would otherwise unfold until
    /// its simplifier gives up.
    Inner,
}

impl Twin {
    pub const BOTH: [Twin; 2] = [Twin::General, Twin::Typed];

    pub fn name(self) -> &'static str {
        match self {
            Twin::General => "general",
            Twin::Typed => "typed",
        }
    }

    /// The twin of the program `source`, and what it must print.
    pub fn of(self, source: &str, normal_form: &Term, inlining: Inlining) -> (String, String) {
        let (start, (decoder, answer)) = match self {
            Twin::General => (include_str!("twins/General.hs"), counted(normal_form)),
            Twin::Typed => (include_str!("twins/Typed.hs"), decoded(normal_form)),
        };
        let main = format!("\nmain :: IO ()\nmain = print ({decoder} term)\n");
        (
            [start, &definitions(source, inlining), &main].concat(),
            answer,
        )
    }
}

/// The general twin that prints whether the term of `source` equals its macro `other`.
pub fn comparing(source: &str, inlining: Inlining) -> String {
    let (macros, term) = source.rsplit_once(';').expect("a macro");
    let pair = definitions(&format!("{macros}; pair: pair ({term}) other"), inlining);
    let main = "\nmain :: IO ()\nmain = case term % Variable 0 of\n  \
                Stuck (Stuck _ a) b -> print (same 0 a b)\n  _ -> print False\n";
    [include_str!("twins/General.hs"), &pair, main].concat()
}

/// The general twin's function from a value to its answer, and that answer.
fn counted(normal_form: &Term) -> (&'static str, String) {
    let nodes = normal_form.0.iter().zip(normal_form.depths());
    let weights = nodes.map(|(node, depth)| match node {
        Node::Bound(index) => 1 + ((depth - 1 - index) << 32),
        _ => 1,
    });
    ("count 0 0", weights.sum::<usize>().to_string())
}

/// The typed twin's decoder for a normal form of this type, and its answer.
fn decoded(normal_form: &Term) -> (&'static str, String) {
    let body = normal_form.0.strip_prefix(&[Node::Lambda, Node::Lambda]);
    let body = body.unwrap_or_default();
    let applications = body.iter().filter(|node| **node == Node::Apply).count();
    match body {
        [Node::Bound(1)] => ("truth", "True".to_owned()),
        [Node::Bound(0)] => ("truth", "False".to_owned()),
        [Node::Apply, Node::Bound(1), ..] => ("numeral", applications.to_string()),
        // A fork is two applications, and there is one more leaf than there are forks.
        [Node::Apply, Node::Apply, ..] => ("tree", (applications + 1).to_string()),
        _ => panic!("the typed twin decodes only truth values, numerals and trees"),
    }
}

fn definitions(source: &str, inlining: Inlining) -> String {
    let code = source
        .lines()
        .map(|line| line.split('#').next().unwrap_or(line));
    let code = code.collect::<Vec<_>>().join(" ");
    let fixed_points = FIXED_POINTS.map(|(term, passed)| (Term::parse(term), passed));
    let mut haskell = String::new();
    let mut macros = HashMap::new();
    for (number, statement) in code.split(';').enumerate() {
        let (name, own, body) = match statement.split_once('=') {
            Some((name, body)) => (name.trim(), format!("m{number}"), body),
            None => ("", "term".to_owned(), statement),
        };
        let term = Term::parse(body);
        let is_undefined = |name: &String| !macros.contains_key(name.as_str());
        if let Some(free) = term.free_names().into_iter().find(is_undefined) {
            fail(format!(
                "`{free}` is free, and a twin needs a closed term with no prelude"
            ));
        }
        let fixed_point = fixed_points.iter().find(|(known, _)| *known == term);
        let passes = fixed_point.map(|&(_, passed)| passed);
        let body = match passes {
            Some(passed) => format!("Lambda (\\f -> let r = f % ({passed}) in r)"),
            None => expression(&term, &macros),
        };
        haskell += &format!("\n{own} :: Value\n{own} = {body}\n");
        if name.is_empty() && inlining == Inlining::Inner {
            for used in term.free_names() {
                haskell += &format!("{{-# NOINLINE {} #-}}\n", macros[used.as_str()].name);
            }
        }
        macros.insert(name, Macro { name: own, passes });
    }
    haskell
}

struct Macro {
    /// Its name in Haskell.
    name: String,
    /// For one of the [`FIXED_POINTS`], what it passes to its argument.
    passes: Option<&'static str>,
}

fn expression(term: &Term, macros: &HashMap<&str, Macro>) -> String {
    // What the abstraction is passed, if the nodes from `at` on are the fixed point of one.
    let recursion = |at: usize| match &term.0[at..] {
        [Node::Apply, Node::Free(name), Node::Lambda, ..] => macros[name.as_str()].passes,
        _ => None,
    };
    let mut operands: Vec<String> = Vec::new();
    for (at, depth) in term.depths().into_iter().enumerate().rev() {
        let mut operand = || operands.pop().expect("a whole term");
        let text = match &term.0[at] {
            Node::Lambda => match (at.checked_sub(2).and_then(recursion), operand()) {
                (Some(passed), body) => format!("(let {{ x{depth} = {passed}; r = {body} }} in r)"),
                (None, body) => format!("Lambda (\\x{depth} -> {body})"),
            },
            Node::Apply => match (operand(), operand()) {
                (_, recursive_let) if recursion(at).is_some() => recursive_let,
                (function, argument) => format!("({function} % {argument})"),
            },
            Node::Bound(index) => format!("x{}", depth - 1 - index),
            Node::Free(name) => macros[name.as_str()].name.clone(),
        };
        operands.push(text);
    }
    operands.concat()
}
