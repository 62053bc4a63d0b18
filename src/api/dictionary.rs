//! The normal forms that `--format named` prints by name. Each name reads back as its term in MLC.

use std::sync::LazyLock;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::base::term::Terms;
use crate::contract::abi::token;
use crate::contract::format::is_binder_name;
use crate::ir::{Dictionary, Module};
use crate::need;
use crate::syntax::{self, LAST_TERM, Syntax, Vocabulary};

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

/// Gives a program the dictionary of its source.
pub fn add(program: &mut Module, terms: &Terms, vocabulary: &Vocabulary) {
    let places: FxHashMap<&str, u64> = program.names.iter().map(String::as_str).zip(0..).collect();
    let defined: FxHashSet<&str> = vocabulary
        .defined
        .iter()
        .map(|(name, _)| name.as_str())
        .collect();
    let is_taken = |name: &str| defined.contains(name) || places.contains_key(name);
    let mentions =
        |wanted: &dyn Fn(&str) -> bool| vocabulary.mentioned.iter().any(|name| wanted(name));

    let mut own = normal_forms(terms, &vocabulary.defined);
    own.retain(|(name, _)| {
        Syntax::Mlc.leading_name(name) == Some(name) && !is_binder_name(name) && name != LAST_TERM
    });
    // The engines may number the free variables in another way. One that they lack is in no result.
    let renumber = |word: u64| match word % (1 << token::SHIFT) {
        token::FREE => places
            .get(&*terms.names[(word >> token::SHIFT) as usize])
            .copied()
            .map(free),
        _ => Some(word),
    };
    let own = own.iter().filter_map(|(name, form)| {
        Some((
            name.as_str(),
            form.iter().copied().map(renumber).collect::<Option<_>>()?,
        ))
    });
    let mut named: Vec<(&str, Vec<u64>)> = own.collect();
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
        named.extend(given.map(|(name, form)| (name, form.clone())));
        dictionary.has_numerals = true;
        dictionary.barred = defined
            .iter()
            .chain(places.keys())
            .filter_map(|name| name.parse().ok())
            .collect();
        dictionary.barred.sort_unstable();
    }
    let mut added = Vec::new();
    for (name, form) in named {
        dictionary.forms.entry(form).or_insert_with(|| {
            added.push(name.to_owned());
            free((program.names.len() + added.len() - 1) as u64)
        });
    }
    program.names.append(&mut added);
    program.dictionary = dictionary;
}

fn free(name: u64) -> u64 {
    name << token::SHIFT | token::FREE
}
