//! Terms with their macros expanded, measured and printed without being built.

use std::io::Write;

use anyhow::{anyhow, bail};

use crate::base::term::{TermId, TermNode, Terms, add};
use crate::contract::abi::token;
use crate::contract::format::{Format, Memory, Names, Printer, Sink};

/// The most nodes that are printed.
const MAX_PRINTED: u64 = 1 << 27;
/// The most bits of binary lambda calculus that are printed.
const MAX_BITS: u64 = 1 << 32;
/// How many tokens are printed at a time.
const BATCH: usize = 4096;

/// For each macro, its body. A chain of macros that only name each other is followed once.
fn bodies(terms: &Terms) -> Vec<TermId> {
    let mut bodies: Vec<TermId> = Vec::with_capacity(terms.macros.len());
    for definition in &terms.macros {
        bodies.push(match terms.node(definition.body) {
            TermNode::Macro(index) => bodies[index as usize],
            _ => definition.body,
        });
    }
    bodies
}

/// What `take` makes of the tokens of each root, with its macros expanded.
pub fn expand<T>(
    terms: &Terms,
    take: impl Fn(&mut dyn Iterator<Item = u64>) -> T,
) -> anyhow::Result<Vec<T>> {
    check(terms, Format::Mlc)?;
    let bodies = bodies(terms);
    let roots = terms.roots.iter();
    Ok(roots
        .map(|&root| take(&mut tokens(terms, &bodies, root)))
        .collect())
}

/// Prints each root with its macros expanded. A term that is refused prints nothing.
pub fn print(terms: &Terms, format: Format, out: &mut dyn Write) -> anyhow::Result<()> {
    check(terms, format)?;
    let bodies = bodies(terms);
    let mut printer = Printer::<Vec<u64>>::new(format);
    let (mut batch, mut text) = (Vec::new(), Vec::new());
    for &root in &terms.roots {
        let free = free_variables(terms, root);
        printer.start(&terms.names, free.iter().map(|&name| name as usize));
        let mut tokens = tokens(terms, &bodies, root).peekable();
        while tokens.peek().is_some() {
            batch.clear();
            batch.extend(tokens.by_ref().take(BATCH));
            let printed = printer.feed(&batch, &terms.names, &mut text);
            printed.map_err(|unfit| anyhow!(unfit.message(&terms.names).concat()))?;
            if tokens.peek().is_none() {
                printer.finish(&mut text);
            }
            out.write_all(&text)?;
            text.clear();
        }
    }
    Ok(())
}

fn check(terms: &Terms, format: Format) -> anyhow::Result<()> {
    let is_binary = matches!(format, Format::Blc | Format::Blc8);
    let length = |node| match node {
        TermNode::Var(index) if is_binary => u64::from(index) + 2,
        TermNode::Free(name) => 8 * terms.names[name as usize].len() as u64,
        _ => 2,
    };
    let sizes = terms.measure(|node| [1, length(node)]);
    let [nodes, bits] = sizes.into_iter().fold([0; 2], add);
    if nodes > MAX_PRINTED {
        bail!(
            "with its macros expanded, the term has more than {MAX_PRINTED} nodes: too many to print"
        );
    }
    if bits > MAX_BITS {
        bail!(
            "with its macros expanded, the term takes more than {MAX_BITS} bits: too many to print"
        );
    }
    // Whether a format can hold a free variable does not depend on where it stands.
    let mut printer = Printer::<Vec<u64>>::new(format);
    for name in terms
        .roots
        .iter()
        .flat_map(|&root| free_variables(terms, root))
    {
        printer.start(&terms.names, std::iter::empty());
        let printed = printer.feed(
            &[variable(token::FREE, name)],
            &terms.names,
            &mut Vec::new(),
        );
        printed.map_err(|unfit| anyhow!(unfit.message(&terms.names).concat()))?;
    }
    Ok(())
}

/// A source that names no free variable needs no search for them.
fn free_variables(terms: &Terms, root: TermId) -> Vec<u32> {
    match terms.names.is_empty() {
        true => Vec::new(),
        false => terms.free_variables(root),
    }
}

fn variable(kind: u64, number: u32) -> u64 {
    u64::from(number) << token::SHIFT | kind
}

fn tokens(terms: &Terms, bodies: &[TermId], root: TermId) -> impl Iterator<Item = u64> {
    let mut pending = vec![(root, 0)];
    std::iter::from_fn(move || {
        loop {
            let (id, depth) = pending.pop()?;
            match terms.node(id) {
                TermNode::Macro(index) => pending.push((bodies[index as usize], depth)),
                TermNode::Var(index) => return Some(variable(token::BOUND, depth - 1 - index)),
                TermNode::Free(name) => return Some(variable(token::FREE, name)),
                TermNode::Lambda(body) => {
                    pending.push((body, depth + 1));
                    return Some(token::LAMBDA);
                }
                TermNode::Apply(function, argument) => {
                    pending.extend([(argument, depth), (function, depth)]);
                    return Some(token::APPLY);
                }
            }
        }
    })
}

impl Memory for Vec<u64> {
    fn words(&mut self, length: usize) -> &mut [u64] {
        self.resize(self.len().max(length), 0);
        self
    }
}

impl Names for Vec<String> {
    fn name(&self, index: usize) -> &str {
        &self[index]
    }
}

impl Sink for Vec<u8> {
    fn write(&mut self, bytes: &[u8]) {
        self.extend_from_slice(bytes);
    }
}
