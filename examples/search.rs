//! Finds the shortest combination of S, K and I that swaps its two arguments.
//!
//! One executable normalises all the candidates of a length, as compiling takes far longer than
//! running does. None this short runs for ever; the limits would end one that did.

use std::time::Duration;

use mlcc::{Error, Limits, Options, Program, Term};

/// Every way to apply so many combinators to one another, each with its text.
fn combinations(length: usize, combinators: &[(String, Term)]) -> Vec<(String, Term)> {
    if length == 1 {
        return combinators.to_vec();
    }
    let mut all = Vec::new();
    for split in 1..length {
        let arguments = combinations(length - split, combinators);
        for (left, function) in combinations(split, combinators) {
            for (right, argument) in &arguments {
                let text = match right.contains(' ') {
                    true => format!("{left} ({right})"),
                    false => format!("{left} {right}"),
                };
                all.push((text, function.clone().apply(argument.clone())));
            }
        }
    }
    all
}

fn main() -> Result<(), Error> {
    let combinators = [
        ("S".to_owned(), "x, y, z: x z (y z)".parse()?),
        ("K".to_owned(), "x, y: x".parse()?),
        ("I".to_owned(), Term::lambda("x", Term::variable("x"))),
    ];
    let wanted: Term = "a, b: b a".parse()?;
    let mut limits = Limits::default();
    (limits.memory, limits.time) = (Some(1 << 28), Some(Duration::from_secs(10)));

    for length in 1..=5 {
        let candidates = combinations(length, &combinators);
        let program = Program::new(candidates.iter().map(|(_, term)| term));
        let normal_forms = program.normalise(&Options::default(), &limits)?;
        if let Some(found) = normal_forms.iter().position(|term| *term == wanted) {
            println!("{} is {wanted}", candidates[found].0);
            break;
        }
    }
    Ok(())
}
