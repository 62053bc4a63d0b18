//! The reference normaliser: normal order, with no sharing and no cleverness.

use std::collections::BTreeSet;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Lambda,
    Apply,
    /// A de Bruijn index: the nearest binder is 0.
    Bound(usize),
    Free(String),
}

/// The nodes of a term in prefix order. Terms that differ only in their binders' names are equal.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Term(pub Vec<Node>);

/// What a variable stands for.
#[derive(Clone, Copy)]
enum Meaning {
    /// The unevaluated subterm that starts at a node, in an environment.
    Closure(usize, Environment),
    /// The variable of the result's binder that has this many binders around it.
    Level(usize),
}

/// A list of meanings, by the place of its first link.
type Environment = Option<usize>;

impl Term {
    pub fn lambda(body: &Term) -> Term {
        Term([&[Node::Lambda], &body.0[..]].concat())
    }

    pub fn apply(function: &Term, argument: &Term) -> Term {
        Term([&[Node::Apply], &function.0[..], &argument.0[..]].concat())
    }

    pub fn free_names(&self) -> BTreeSet<String> {
        let names = self.0.iter().filter_map(|node| match node {
            Node::Free(name) => Some(name.clone()),
            _ => None,
        });
        names.collect()
    }

    /// For each node, where the subterm that starts there ends.
    pub fn ends(&self) -> Vec<usize> {
        let mut ends = vec![0; self.0.len()];
        for (at, node) in self.0.iter().enumerate().rev() {
            ends[at] = match node {
                Node::Lambda => ends[at + 1],
                Node::Apply => ends[ends[at + 1]],
                Node::Bound(_) | Node::Free(_) => at + 1,
            };
        }
        ends
    }

    /// For each node, the number of binders around it.
    pub fn depths(&self) -> Vec<usize> {
        let mut pending = vec![0];
        let depth_of = |node: &Node| {
            let depth = pending.pop().expect("a whole term");
            match node {
                Node::Lambda => pending.push(depth + 1),
                Node::Apply => pending.extend([depth, depth]),
                Node::Bound(_) | Node::Free(_) => {}
            }
            depth
        };
        self.0.iter().map(depth_of).collect()
    }

    /// The β-normal form, unless it takes over `fuel` steps or has over `max_size` nodes.
    pub fn normalise(&self, fuel: usize, max_size: usize) -> Option<Term> {
        self.to_level(usize::MAX, fuel, max_size)
    }

    /// The top levels of the Böhm tree, with `…` for the rest.
    /// This is Krivine's machine, carried on under binders and into the arguments of variables.
    pub fn to_level(&self, levels: usize, mut fuel: usize, max_size: usize) -> Option<Term> {
        let ends = self.ends();
        let mut links: Vec<(Meaning, Environment)> = Vec::new();
        let mut result = Vec::new();
        let mut pending = vec![(Meaning::Closure(0, None), 0, 0)];
        while let Some((mut focus, mut depth, level)) = pending.pop() {
            if level == levels {
                result.push(Node::Free("…".to_owned()));
                continue;
            }
            let mut arguments = Vec::new();
            let head = loop {
                fuel = fuel.checked_sub(1)?;
                let (at, environment) = match focus {
                    Meaning::Closure(at, environment) => (at, environment),
                    Meaning::Level(level) => break Node::Bound(depth - 1 - level),
                };
                focus = match &self.0[at] {
                    Node::Apply => {
                        arguments.push(Meaning::Closure(ends[at + 1], environment));
                        Meaning::Closure(at + 1, environment)
                    }
                    Node::Lambda => {
                        let meaning = arguments.pop().unwrap_or_else(|| {
                            result.push(Node::Lambda);
                            depth += 1;
                            Meaning::Level(depth - 1)
                        });
                        links.push((meaning, environment));
                        Meaning::Closure(at + 1, Some(links.len() - 1))
                    }
                    Node::Bound(index) => {
                        let mut chain = std::iter::successors(environment, |&link| links[link].1);
                        links[chain.nth(*index).expect("a bound variable")].0
                    }
                    Node::Free(_) => break self.0[at].clone(),
                };
            };
            result.extend(arguments.iter().map(|_| Node::Apply));
            result.push(head);
            pending.extend(
                arguments
                    .into_iter()
                    .map(|argument| (argument, depth, level + 1)),
            );
            if result.len() > max_size {
                return None;
            }
        }
        Some(Term(result))
    }

    /// The η-normal form.
    pub fn eta(mut self) -> Term {
        while let Some(shorter) = self.eta_step() {
            self = shorter;
        }
        self
    }

    /// Turns the first `x: f x` whose `f` does not mention `x` into `f`.
    fn eta_step(&self) -> Option<Term> {
        let (nodes, ends, depths) = (&self.0, self.ends(), self.depths());
        (0..nodes.len()).find_map(|at| {
            if !nodes[at..].starts_with(&[Node::Lambda, Node::Apply]) {
                return None;
            }
            let argument = ends[at + 2];
            if nodes[argument] != Node::Bound(0) {
                return None;
            }
            let mut shorter = nodes[..at].to_vec();
            for inner in at + 2..argument {
                let own = depths[inner] - depths[at + 1];
                shorter.push(match &nodes[inner] {
                    &Node::Bound(index) if index == own => return None,
                    &Node::Bound(index) if index > own => Node::Bound(index - 1),
                    node => node.clone(),
                });
            }
            shorter.extend_from_slice(&nodes[argument + 1..]);
            Some(Term(shorter))
        })
    }
}
