//! The names of what generated code defines.

use crate::contract::symbol;
use crate::ir::{Engine, FunctionId};

pub const DATA: &str = symbol!(DATA);
pub const STATES: &str = symbol!(STATES);
pub const RUN: &str = symbol!(RUN);

/// The alignment of the data and the states, and of each image in the data.
pub const ALIGNMENT: usize = 64;

/// An identifier that is distinct in the program and recalls the function's name.
pub fn function(number: usize, engine: &Engine, id: FunctionId) -> String {
    const LONGEST: usize = 60;
    let mut name = String::new();
    for character in engine.functions[id.0].name.chars().take(LONGEST) {
        match character {
            'λ' => name.push_str("lambda"),
            'δ' => name.push_str("delta"),
            'ε' => name.push_str("epsilon"),
            '@' => name.push_str("at"),
            _ if character.is_ascii_alphanumeric() => name.push(character),
            _ if name.ends_with('_') => {}
            _ => name.push('_'),
        }
    }
    format!("e{number}_{}_{}", name.trim_matches('_'), id.0)
}

pub fn table(number: usize, table: usize) -> String {
    format!("table{number}_{table}")
}
