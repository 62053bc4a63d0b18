//! Arithmetic that is written between its operands.
//!
//! `2 + 3` is a term: it applies 2 to `+` and 3. So is `Fold + 0 list`, which is meant. What tells them
//! apart is whether the term before the operator can be a function that takes an operator.

use rustc_hash::FxHashMap;

use crate::base::diagnostic::{Diagnostic, quoted};
use crate::base::term::{TermId, TermNode, Terms};
use crate::choices::Syntax;
use crate::syntax::attempt::Read;
use crate::syntax::builder::Meaning;
use crate::syntax::text::Text;

/// The operators that the prelude defines.
const ARITHMETIC: [&str; 4] = ["+", "-", "*", "^"];
/// The operators that are looked for where they are free variables.
const OTHERS: [&str; 16] = [
    "/", "%", "**", "×", "÷", "−", "<", ">", "&&", "||", "++", "$", "∘", "∧", "∨", "&",
];
/// How many operators of a source are looked at, and how many nodes around each. This bounds the time.
const MOST: usize = 1000;

struct Search<'a> {
    terms: &'a Terms,
    /// The operators and the numerals, each with its name.
    names: FxHashMap<TermNode, &'a str>,
}

/// The warning for the first operator that stands between two terms.
pub fn doubt(text: &Text, read: &Read) -> Option<Diagnostic> {
    let (source, base, terms) = (&text.file.text, text.file.base, &read.builder.tree.terms);
    let search = Search::new(read);
    if !search
        .names
        .values()
        .any(|name| !is_numeral(name) && source.contains(name))
    {
        return None;
    }
    // `(+)` is an argument, as in Haskell.
    let is_bare = |id: TermId| {
        let at = terms.places[id].checked_sub(base);
        at.is_some_and(|at| !source.as_bytes()[..at as usize].ends_with(b"("))
    };
    let operator = |id: TermId| search.name(id).filter(|it| !is_numeral(it) && is_bare(id));
    let is_mlc = read.reading.syntax == Syntax::Mlc;
    let between = terms.nodes.iter().filter_map(|&node| {
        let TermNode::Apply(function, right) = node else {
            return None;
        };
        let TermNode::Apply(left, middle) = terms.node(function) else {
            return None;
        };
        Some((
            left,
            middle,
            operator(middle).filter(|name| !name.ends_with('1'))?,
            right,
        ))
    });
    let infix = between
        .take(MOST)
        .find(|&(left, _, name, right)| search.is_infix(left, name, right));
    let infix = infix.map(|(_, middle, name, _)| (middle, name));
    let (id, name) =
        match infix.or_else(|| (!is_mlc).then(|| search.signed_one(base, &operator))?) {
            Some(found) => found,
            None => {
                return search
                    .three_operands(base)
                    .filter(|_| read.reading.syntax == Syntax::Scheme);
            }
        };
    let place = terms.places[id]..terms.places[id] + name.len() as u32;
    let instead = match name {
        "$" => "write `f $ g x` as `f (g x)`".to_owned(),
        _ => format!(
            "a function stands before its arguments, as in {}",
            quoted(&format!("{} a b", name.trim_end_matches('1')))
        ),
    };
    Some(
        Diagnostic::warning(format!("{} is not an infix operator", quoted(name)))
            .at(place, "this is read as an argument of the term before it")
            .note(instead)
            .note(format!(
                "if it is meant as an argument, write {}",
                quoted(&format!("({name})"))
            )),
    )
}

fn is_numeral(name: &str) -> bool {
    name.starts_with(|first: char| first.is_ascii_digit())
}

impl<'a> Search<'a> {
    fn new(read: &'a Read) -> Self {
        let (builder, terms) = (&read.builder, &read.builder.tree.terms);
        let is_wanted =
            |name: &str| is_numeral(name) || ARITHMETIC.contains(&name.trim_end_matches('1'));
        let given = builder.given().filter(|(name, _)| is_wanted(name));
        let defined = ARITHMETIC
            .into_iter()
            .filter_map(|name| match builder.meaning(name)? {
                Meaning::Macro(index) => Some((name, index)),
                _ => None,
            });
        let macros = given
            .chain(defined)
            .map(|(name, index)| (TermNode::Macro(index), name));
        let free = (0..)
            .zip(&terms.names)
            .map(|(index, name)| (TermNode::Free(index), name.as_str()));
        let free = free.filter(|(_, name)| {
            ARITHMETIC.contains(name)
                || OTHERS.contains(name)
                || name.bytes().all(|it| it.is_ascii_digit())
        });
        let names = macros.chain(free).collect();
        Self { terms, names }
    }

    fn name(&self, id: TermId) -> Option<&'a str> {
        match self.terms.node(id) {
            node @ (TermNode::Macro(_) | TermNode::Free(_)) => self.names.get(&node).copied(),
            _ => None,
        }
    }

    /// What a term is, once a macro stands for its body. A numeral stays as it is.
    fn unfold(&self, mut id: TermId) -> TermId {
        while let (TermNode::Macro(index), false) =
            (self.terms.node(id), self.name(id).is_some_and(is_numeral))
        {
            id = self.terms.macros[index as usize].body;
        }
        id
    }

    fn is_number(&self, id: TermId) -> bool {
        self.name(self.unfold(id)).is_some_and(is_numeral)
    }

    /// The head of an application and its arguments, the last first.
    fn spine(&self, mut id: TermId) -> (TermId, Vec<TermId>) {
        let mut arguments = Vec::new();
        while let (TermNode::Apply(function, argument), ..MOST) =
            (self.terms.node(id), arguments.len())
        {
            arguments.push(argument);
            id = function;
        }
        (id, arguments)
    }

    fn is_infix(&self, left: TermId, operator: &str, right: TermId) -> bool {
        let (head, arguments) = self.spine(left);
        let follows_number = self.is_number(*arguments.first().unwrap_or(&head));
        if operator == "$" || follows_number && (arguments.is_empty() || self.is_number(right)) {
            return true;
        }
        // `list + 0` and `list * 1` fold a list.
        let is_unit = matches!(
            (operator, self.name(right)),
            ("+", Some("0")) | ("*", Some("1"))
        );
        !is_unit && !self.takes_operator(self.unfold(head), arguments.len())
    }

    /// Whether `function` has a parameter at `position`, from 0, which it does not use as a numeral uses
    /// its first: as the last parameter but one, applied to one argument or to nothing.
    fn takes_operator(&self, function: TermId, position: usize) -> bool {
        let (mut body, mut arity) = (function, 0);
        while let (TermNode::Lambda(inner), ..MOST) = (self.terms.node(body), arity) {
            (body, arity) = (inner, arity + 1);
        }
        match self.terms.node(body) {
            // The fixed point of a function, which has one parameter more for itself.
            TermNode::Apply(_, recursive) if arity == 0 => {
                let parameters = self.terms.walk(recursive).take(MOST);
                !self.is_number(recursive)
                    && parameters
                        .take_while(|node| matches!(node, TermNode::Lambda(_)))
                        .count()
                        > position + 1
            }
            _ if position + 2 == arity => !self.iterates(body),
            _ => position < arity,
        }
    }

    /// Whether the variable with the index 1 in `body` is never used, or is somewhere applied to just one argument.
    fn iterates(&self, body: TermId) -> bool {
        // Each term with the variable's index there, and the number of arguments that the term is applied to.
        let (mut pending, mut is_used) = (vec![(body, 1, 0)], false);
        for _ in 0..MOST {
            let Some((id, index, arguments)) = pending.pop() else {
                return !is_used;
            };
            match self.terms.node(id) {
                TermNode::Var(own) if own == index && arguments == 1 => return true,
                TermNode::Var(own) => is_used |= own == index,
                TermNode::Lambda(inner) => pending.push((inner, index + 1, 0)),
                TermNode::Apply(function, argument) => {
                    pending.extend([(function, index, arguments + 1), (argument, index, 0)]);
                }
                TermNode::Free(_) | TermNode::Macro(_) => {}
            }
        }
        false
    }

    /// The applications from the position `base` on that are not the function of another.
    fn whole_applications(&self, base: u32) -> impl Iterator<Item = TermId> {
        let nodes = &self.terms.nodes;
        let mut is_function = vec![false; nodes.len()];
        for node in nodes {
            if let TermNode::Apply(function, _) = node {
                is_function[function.index()] = true;
            }
        }
        let is_whole = move |id: &TermId| {
            matches!(nodes[*id], TermNode::Apply(..)) && !is_function[id.index()]
        };
        nodes
            .indices()
            .filter(is_whole)
            .filter(move |&id| self.terms.places[id] >= base)
    }

    /// The `+1` of `k +1`, which outside MLC is likelier a sum than the successor as an argument.
    fn signed_one(
        &self,
        base: u32,
        operator: &dyn Fn(TermId) -> Option<&'a str>,
    ) -> Option<(TermId, &'a str)> {
        self.whole_applications(base).find_map(|id| {
            let TermNode::Apply(left, last) = self.terms.node(id) else {
                return None;
            };
            let name = operator(last).filter(|name| name.ends_with('1'))?;
            (matches!(self.terms.node(left), TermNode::Var(_)) || self.is_number(left))
                .then_some((last, name))
        })
    }

    /// The warning for Scheme's `(+ 1 2 3)`.
    fn three_operands(&self, base: u32) -> Option<Diagnostic> {
        self.whole_applications(base).find_map(|id| {
            let (head, arguments) = self.spine(id);
            let name = self.name(head).filter(|name| ARITHMETIC.contains(name))?;
            let third = *arguments.iter().rev().nth(2)?;
            let place = self.terms.places[third];
            let is_defined = matches!(self.terms.node(head), TermNode::Macro(_));
            (is_defined && (arguments.len() == 3 || self.is_number(third))).then(|| {
                Diagnostic::warning(format!("{} takes two operands", quoted(name)))
                    .at(place..place + 1, "the result is applied to this")
                    .note(format!("for three, write `({name} a ({name} b c))`"))
            })
        })
    }
}
