//! Sources that are large in one direction. Their normal forms are known by construction.

use super::Case;

pub const ALL: [fn(usize) -> Case; 3] = [parentheses, spine, binders];

/// `normal`, behind one redex.
fn case(name: &str, normal: String) -> Case {
    Case {
        name: name.to_owned(),
        source: format!("(x: x) ({normal})"),
        expected: normal,
    }
}

/// A Church numeral, whose parentheses nest `size` deep.
pub fn parentheses(size: usize) -> Case {
    let (open, close) = ("v1 (".repeat(size - 1), ")".repeat(size - 1));
    case("parentheses", format!("v1, v2: {open}v1 v2{close}"))
}

/// One function with `size` arguments.
pub fn spine(size: usize) -> Case {
    case("spine", format!("v1, v2: v1{}", " v2".repeat(size)))
}

/// `size` binders that are all used in the body.
pub fn binders(size: usize) -> Case {
    let names: Vec<String> = (1..=size).map(|number| format!("v{number}")).collect();
    case(
        "binders",
        format!("{}: {}", names.join(", "), names.join(" ")),
    )
}
