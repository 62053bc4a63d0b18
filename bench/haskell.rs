//! The translation of a closed program to Haskell closures, with a definition for each macro.

use crate::common::reference::{Node, Term};
use std::collections::HashMap;

pub fn translate(source: &str) -> String {
    let code = source
        .lines()
        .map(|line| line.split('#').next().unwrap_or(line));
    let code = code.collect::<Vec<_>>().join(" ");
    let mut haskell = include_str!("Twin.hs").to_owned();
    let mut macros = HashMap::new();
    for (number, statement) in code.split(';').enumerate() {
        let (name, own, body) = match statement.split_once('=') {
            Some((name, body)) => (name.trim(), format!("m{number}"), body),
            None => ("", "term".to_owned(), statement),
        };
        let body = expression(&Term::parse(body), &macros);
        haskell += &format!("\n{own} :: Value\n{own} = {body}\n");
        macros.insert(name, own);
    }
    haskell
}

fn expression(term: &Term, macros: &HashMap<&str, String>) -> String {
    let mut operands: Vec<String> = Vec::new();
    for (node, depth) in term.0.iter().zip(term.depths()).rev() {
        let mut operand = || operands.pop().expect("a whole term");
        let text = match node {
            Node::Lambda => format!("Lambda (\\x{depth} -> {})", operand()),
            Node::Apply => match (operand(), operand()) {
                (function, argument) if function == argument && function.starts_with('x') => {
                    format!("self {function}")
                }
                (function, argument) => format!("({function} % {argument})"),
            },
            Node::Bound(index) => format!("x{}", depth - 1 - index),
            Node::Free(name) => macros[name.as_str()].clone(),
        };
        operands.push(text);
    }
    operands.concat()
}

/// What the translation of a program with this normal form prints.
pub fn answer(normal_form: &Term) -> String {
    let nodes = normal_form.0.iter().zip(normal_form.depths());
    let weights = nodes.map(|(node, depth)| match node {
        Node::Bound(index) => 1 + ((depth - 1 - index) << 32),
        _ => 1,
    });
    weights.sum::<usize>().to_string()
}
