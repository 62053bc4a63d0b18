//! The reference reader and printer of MLC. There is no prelude, and bad syntax is a panic.

use super::reference::{Node, Term};
use std::collections::{BTreeSet, HashMap};
use std::fmt;

fn is_delimiter(character: char) -> bool {
    character.is_whitespace() || "{}#=;,:()".contains(character)
}

fn tokens(mut text: &str) -> Vec<&str> {
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let length = match first {
            '#' => text.find('\n').unwrap_or(text.len()),
            '{' => text.find('}').expect("the end of a comment") + 1,
            _ if is_delimiter(first) => first.len_utf8(),
            _ => text.find(is_delimiter).unwrap_or(text.len()),
        };
        if !first.is_whitespace() && !"#{".contains(first) {
            tokens.push(&text[..length]);
        }
        text = &text[length..];
    }
    tokens
}

/// An open parenthesis or an open abstraction, with the application read in it so far.
#[derive(Default)]
struct Group<'a> {
    binder: Option<&'a str>,
    spine: Option<Term>,
}

fn append(groups: &mut [Group], term: Term) {
    let spine = &mut groups.last_mut().expect("balanced parentheses").spine;
    *spine = Some(match spine.take() {
        Some(function) => Term::apply(&function, &term),
        None => term,
    });
}

/// Ends the innermost parenthesis and the abstractions in it.
fn close(groups: &mut Vec<Group>) -> Term {
    loop {
        let group = groups.pop().expect("balanced parentheses");
        let term = group.spine.expect("a term");
        match group.binder {
            Some(_) => append(groups, Term::lambda(&term)),
            None => return term,
        }
    }
}

fn read(mut tokens: &[&str], macros: &HashMap<&str, Term>) -> Term {
    let mut groups = vec![Group::default()];
    while let [token, rest @ ..] = tokens {
        tokens = rest;
        match (*token, rest) {
            ("(", _) => groups.push(Group::default()),
            (")", _) => {
                let term = close(&mut groups);
                append(&mut groups, term);
            }
            (name, ["," | ":", rest @ ..]) => {
                tokens = rest;
                groups.push(Group {
                    binder: Some(name),
                    spine: None,
                });
            }
            (name, _) => {
                assert!(!name.contains(is_delimiter), "unexpected `{name}`");
                let mut binders = groups.iter().rev().filter_map(|group| group.binder);
                let term = match (binders.position(|binder| binder == name), macros.get(name)) {
                    (Some(index), _) => Term(vec![Node::Bound(index)]),
                    (None, Some(body)) => body.clone(),
                    (None, None) => Term(vec![Node::Free(name.to_owned())]),
                };
                append(&mut groups, term);
            }
        }
    }
    let term = close(&mut groups);
    assert!(groups.is_empty(), "unclosed parenthesis");
    term
}

impl Term {
    /// The term of a program, with its macros expanded.
    pub fn parse(source: &str) -> Term {
        let tokens = tokens(source);
        let mut macros = HashMap::new();
        for statement in tokens.split(|&token| token == ";") {
            let [name, "=", body @ ..] = statement else {
                return read(statement, &macros);
            };
            macros.insert(*name, read(body, &macros));
        }
        panic!("no term in {source}")
    }

    /// The text that an executable prints, when `reserved` names are free in its source.
    pub fn print(&self, reserved: &BTreeSet<String>) -> String {
        enum Step {
            Body,
            Function,
            Argument,
            Close,
        }
        let names = (1..).map(|number| format!("v{number}"));
        let mut fresh = names.filter(|name| !reserved.contains(name));
        let mut nodes = self.0.iter().zip(self.depths()).peekable();
        let mut scope: Vec<String> = Vec::new();
        let mut text = String::new();
        let mut steps = vec![Step::Body];
        while let Some(step) = steps.pop() {
            match step {
                Step::Close => {
                    text.push(')');
                    continue;
                }
                Step::Argument => text.push(' '),
                Step::Body | Step::Function => {}
            }
            let (node, depth) = nodes.next().expect("a whole term");
            if let (Step::Function | Step::Argument, Node::Lambda) | (Step::Argument, Node::Apply) =
                (step, node)
            {
                text.push('(');
                steps.push(Step::Close);
            }
            match node {
                Node::Lambda => {
                    scope.truncate(depth);
                    scope.extend(fresh.next());
                    text += &scope[depth];
                    let more = matches!(nodes.peek(), Some((Node::Lambda, _)));
                    text += if more { ", " } else { ": " };
                    steps.push(Step::Body);
                }
                Node::Apply => steps.extend([Step::Argument, Step::Function]),
                Node::Bound(index) => text += &scope[depth - 1 - index],
                Node::Free(name) => text += name,
            }
        }
        text
    }
}

impl fmt::Display for Term {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(&self.print(&self.free_names()))
    }
}
