//! Random terms, printed in each notation and read back with no flag.

use crate::common::generate::{Random, term};
use crate::common::reference::{Node, Term};
use mlcc::{Program, Source};

/// How a notation writes `{x}` abstracted from `{b}`, and `{f}` applied to `{a}`. An abstraction
/// that is applied, and an argument that is no variable, are first put in the `brackets`.
struct Notation {
    abstraction: &'static str,
    application: &'static str,
    brackets: &'static str,
    /// What stands between the parameters of nested abstractions, if they are written as one.
    separator: Option<&'static str>,
    /// The index of the nearest binder, if variables are indices.
    first_index: Option<usize>,
}

const fn named(
    abstraction: &'static str,
    application: &'static str,
    separator: Option<&'static str>,
) -> Notation {
    let (brackets, first_index) = ("({})", None);
    Notation {
        abstraction,
        application,
        brackets,
        separator,
        first_index,
    }
}

const fn nameless(abstraction: &'static str, application: &'static str, first: usize) -> Notation {
    Notation {
        first_index: Some(first),
        ..named(abstraction, application, None)
    }
}

const NOTATIONS: [Notation; 27] = [
    named("{x}: {b}", "{f} {a}", Some(", ")),
    named("\\{x}. {b}", "{f} {a}", Some(" ")),
    named("\\{x} {b}", "{f} {a}", None),
    named("\\{x} -> {b}", "{f} {a}", Some(" ")),
    named("λ{x}.{b}", "{f}{a}", Some("")),
    named("λ{x}.{b}", "{f}{a}", None),
    named("λ{x}.{b}", "{f} {a}", Some("")),
    named("𝜆{x}·{b}", "{f} {a}", None),
    named("^{x}.{b}", "{f} {a}", None),
    named("λ {x}, {b}", "{f} {a}", Some(" ")),
    named("L{x}.{b}", "{f} {a}", None),
    Notation {
        brackets: "[{}]",
        ..named("λ{x}. {b}", "{f} {a}", None)
    },
    Notation {
        brackets: "\\left({}\\right)",
        ..named("\\lambda {x}.\\,{b}", "{f}\\;{a}", None)
    },
    named("\\lambda {x}.{b}", "{f}{a}", Some("")),
    named("lambda {x}. {b}", "{f} {a}", Some(" ")),
    named("{x} ↦ {b}", "{f} {a}", None),
    named("{x}->{b}", "{f} {a}", None),
    named("fun {x} -> {b}", "{f} {a}", Some(" ")),
    named("fn {x} => {b}", "{f} {a}", None),
    Notation {
        brackets: "{}",
        ..named("(lambda ({x}) {b})", "({f} {a})", Some(" "))
    },
    named("lambda {x}: {b}", "{f}({a})", Some(", ")),
    named("({x}) => {b}", "{f}({a})", Some(", ")),
    named("function ({x}) { return {b}; }", "{f}({a})", Some(", ")),
    nameless("\\{b}", "{f} {a}", 1),
    nameless("λ.{b}", "{f} {a}", 0),
    nameless("λ{b}", "{f}{a}", 1),
    nameless("λ{b}", "{f}{a}", 0),
];

const BINDERS: &str = "abcdefghijklmno";

impl Notation {
    /// Takes a term from `nodes`. Its depth is small.
    fn print(&self, nodes: &mut &[Node], depth: usize) -> String {
        let node = nodes.split_off_first().expect("a whole term");
        let part =
            |nodes: &mut &[Node], is_enclosed: fn(&Node) -> bool| match is_enclosed(&nodes[0]) {
                true => self.brackets.replace("{}", &self.print(nodes, depth)),
                false => self.print(nodes, depth),
            };
        match node {
            Node::Free(name) => name.clone(),
            Node::Bound(index) => match self.first_index {
                Some(first) => (index + first).to_string(),
                None => BINDERS[depth - 1 - index..][..1].to_owned(),
            },
            Node::Apply => {
                let function = part(nodes, |node| *node == Node::Lambda);
                let argument = part(nodes, |node| matches!(node, Node::Lambda | Node::Apply));
                self.application
                    .replace("{f}", &function)
                    .replace("{a}", &argument)
            }
            Node::Lambda => {
                let mut count = 1;
                while self.separator.is_some() && nodes[0] == Node::Lambda {
                    (count, *nodes) = (count + 1, &nodes[1..]);
                }
                let names: Vec<_> = BINDERS[depth..][..count]
                    .chars()
                    .map(String::from)
                    .collect();
                let head = self
                    .abstraction
                    .replace("{x}", &names.join(self.separator.unwrap_or("")));
                head.replace("{b}", &self.print(nodes, depth + count))
            }
        }
    }
}

fn from_library(term: &mlcc::Term) -> Term {
    let node = |node: &mlcc::Node| match node {
        mlcc::Node::Lambda => Node::Lambda,
        mlcc::Node::Apply => Node::Apply,
        mlcc::Node::Bound(index) => Node::Bound(*index as usize),
        mlcc::Node::Free(name) => Node::Free(name.to_string()),
    };
    Term(term.nodes().map(node).collect())
}

#[test]
#[ignore = "slow"]
fn a_term_is_read_back_as_itself_or_gets_a_message() {
    let mut random = Random(11);
    for notation in &NOTATIONS {
        let (mut tried, mut quiet) = (0, 0);
        while tried < 150 {
            let free = if notation.first_index.is_none() && tried % 3 == 0 {
                2
            } else {
                0
            };
            let size = random.within(2..24);
            let mut meant = term(&mut random, size, 0, free);
            // Nothing shows the notation of a term that has no binder.
            if !meant.0.contains(&Node::Lambda) || meant.depths().iter().any(|&depth| depth > 9) {
                continue;
            }
            let others: Vec<_> = meant.free_names().into_iter().collect();
            for node in &mut meant.0 {
                if let Node::Free(name) = node {
                    *name = ["x", "y"][others.iter().position(|it| it == name).expect("a name")]
                        .to_owned();
                }
            }
            tried += 1;
            let source = notation.print(&mut &meant.0[..], 0);
            if Program::parse(&Source::text("t", &*source)).is_ok_and(|it| it.warnings().is_empty())
            {
                let read = from_library(&source.parse().expect("a term"));
                assert!(read == meant, "{source} is read as {read}");
                quiet += 1;
            }
        }
        // Only a capital L is never read, and only what is run together or from 0 is often in doubt.
        let least = match notation {
            Notation {
                abstraction: "L{x}.{b}",
                ..
            } => 0,
            Notation {
                separator: Some(""),
                ..
            }
            | Notation {
                application: "{f}{a}",
                ..
            }
            | Notation {
                first_index: Some(_),
                ..
            } => 50,
            _ => tried,
        };
        assert!(
            quiet >= least,
            "{}: {quiet} of {tried}",
            notation.abstraction
        );
    }
}
