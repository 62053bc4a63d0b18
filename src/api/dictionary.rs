//! The normal forms that `--format named` prints by name. Each name reads back as its term in MLC.

use std::sync::LazyLock;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::term::{TermNode, Terms};
use crate::choices::Syntax;
use crate::contract::abi::token;
use crate::contract::format::is_binder_name;
use crate::ir::{Dictionary, Module};
use crate::need;
use crate::syntax::{self, LAST_TERM, Vocabulary};

/// The most nodes of one macro and of all that are tried, once they are expanded, and the most macros.
const LARGEST: u64 = 20_000;
const ROOM: u64 = 200_000;
const MOST: usize = 500;

type Forms = Vec<(String, Vec<u64>)>;

static PRELUDE: LazyLock<Forms> = LazyLock::new(|| {
    let (terms, mut macros) = syntax::prelude();
    // These are numerals.
    macros.retain(|(name, _)| !name.starts_with('1'));
    normal_forms(&terms, &macros)
});

/// The macros that have small normal forms, from the last to be defined.
fn normal_forms(terms: &Terms, macros: &[(String, u32)]) -> Forms {
    if macros.is_empty() {
        return Vec::new();
    }
    let (sizes, mut room) = (terms.macro_sizes(), ROOM);
    let is_small = |(_, index): &&(String, u32)| {
        let size = sizes[*index as usize];
        size <= LARGEST && room.checked_sub(size).map(|left| room = left).is_some()
    };
    let chosen = Vec::from_iter(macros.iter().rev().filter(is_small).take(MOST));
    let bodies = Vec::from_iter(
        chosen
            .iter()
            .map(|(_, index)| terms.macros[*index as usize].body),
    );
    let forms = chosen
        .into_iter()
        .zip(need::small_normal_forms(terms, &bodies));
    forms
        .filter_map(|((name, _), form)| Some((name.clone(), form?)))
        .collect()
}

/// Whether a macro is defined as an application or as another name, like `x = + 2 3`. Such a name
/// says less about a result than the prelude's names and the numerals do, so it comes after them.
fn is_derived(terms: &Terms, index: u32) -> bool {
    let body = terms.node(terms.macros[index as usize].body);
    matches!(body, TermNode::Apply(..) | TermNode::Macro(_))
}

/// The source's macros that may name a result. No name may answer its own question, which rules out a
/// macro that is the whole term, and a derived one that the term mentions.
fn candidates(terms: &Terms, vocabulary: &Vocabulary) -> Vec<(String, u32)> {
    let mut macros = vocabulary.defined.clone();
    if macros.is_empty() {
        return macros;
    }
    let as_macro = |node| match node {
        TermNode::Macro(index) => Some(index),
        _ => None,
    };
    let whole = (terms.roots.iter()).filter_map(|&root| as_macro(terms.node(root)));
    let nodes = terms.questions(|_| true).flat_map(|id| terms.walk(id));
    let derived = (nodes.filter_map(as_macro)).filter(|&index| is_derived(terms, index));
    let asked = FxHashSet::from_iter(whole.chain(derived));
    macros.retain(|(name, index)| {
        let reads_back = Syntax::Mlc.leading_name(name) == Some(name) && !is_binder_name(name);
        reads_back && name != LAST_TERM && !asked.contains(index)
    });
    macros
}

/// Whether a normal form is `f, x: f (f (… x))`.
fn is_numeral(form: &[u64]) -> bool {
    let [f, x] = [0, 1].map(|level| level << token::SHIFT | token::BOUND);
    matches!(form, [token::LAMBDA, token::LAMBDA, calls @ .., last]
        if *last == x && calls.chunks(2).all(|call| call == [token::APPLY, f]))
}

/// Gives a program the dictionary of its source.
pub fn add(program: &mut Module, terms: &Terms, vocabulary: &Vocabulary) {
    let places: FxHashMap<&str, u64> = program.names.iter().map(String::as_str).zip(0..).collect();
    let defined: FxHashMap<&str, u32> = vocabulary
        .defined
        .iter()
        .map(|(name, index)| (name.as_str(), *index))
        .collect();
    let is_taken = |name: &str| defined.contains_key(name) || places.contains_key(name);
    let mentions =
        |wanted: &dyn Fn(&str) -> bool| vocabulary.mentioned.iter().any(|name| wanted(name));

    // The engines may number the free variables in another way. One that they lack is in no result.
    let renumber = |word: u64| match word % (1 << token::SHIFT) {
        token::FREE => places
            .get(&*terms.names[(word >> token::SHIFT) as usize])
            .copied()
            .map(free),
        _ => Some(word),
    };
    let own = normal_forms(terms, &candidates(terms, vocabulary)).into_iter();
    let own = own.filter_map(|(name, form)| {
        Some((name, form.into_iter().map(renumber).collect::<Option<_>>()?))
    });
    let (mut last, mut named): (Forms, Forms) =
        own.partition(|(name, _)| is_derived(terms, defined[name.as_str()]));
    let mut dictionary = Dictionary::default();
    if !vocabulary.refuses_prelude {
        // 0 is F, and K is T. The term shows which it is likelier to mean.
        let counts = mentions(&|name| name.bytes().all(|byte| byte.is_ascii_digit()))
            && !mentions(&|name| name == "0?");
        let given = PRELUDE.iter().map(|(name, form)| (name.as_str(), form));
        let preferred = given.clone().filter_map(|(name, form)| match name {
            "F" if counts => Some(("0", form)),
            "K" if mentions(&|name| matches!(name, "S" | "K")) => Some((name, form)),
            _ => None,
        });
        let given = preferred.chain(given).filter(|(name, _)| !is_taken(name));
        named.extend(given.map(|(name, form)| (name.to_owned(), form.clone())));
        last.retain(|(_, form)| !is_numeral(form));
        dictionary.has_numerals = true;
        dictionary.barred = defined
            .keys()
            .chain(places.keys())
            .filter_map(|name| name.parse().ok())
            .collect();
        dictionary.barred.sort_unstable();
    }
    let mut added = Vec::new();
    for (name, form) in named.into_iter().chain(last) {
        dictionary.forms.entry(form).or_insert_with(|| {
            added.push(name);
            free((program.names.len() + added.len() - 1) as u64)
        });
    }
    program.names.append(&mut added);
    program.dictionary = dictionary;
}

fn free(name: u64) -> u64 {
    name << token::SHIFT | token::FREE
}
