//! What the compiler's pictures of nets and the runtime's have in common.

/// The start of a Graphviz graph.
pub const HEADER: &str = r##"graph net {
  // A dot marks a principal port, and a red wire an active pair.
  // Auxiliary ports are numbered from 1.
  node [shape=circle, style=filled, fillcolor="#eef2f8", fontname="sans-serif", margin=0.03];
  edge [dir=both, arrowsize=0.8, fontname="sans-serif", fontsize=9, fontcolor="#555555"];
"##;

/// The attributes of a port of the interface, of an active pair's wire, and of one that stands out.
pub const PORT: &str = "shape=plaintext, style=solid";
pub const ACTIVE: &str = "color=\"#cc2222\"";
pub const THICK: &str = "penwidth=2.5";

/// What stands for a character in a label, if that is not itself.
pub fn escape(character: char) -> Option<&'static str> {
    match character {
        '\\' => Some("\\\\"),
        '"' => Some("\\\""),
        '\n' => Some("\\n"),
        '&' => Some("&amp;"),
        _ => None,
    }
}

/// An agent's name, as a Greek letter if it spells one.
pub fn symbol(name: &str) -> &str {
    const NAMES: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi \
        omicron pi rho sigma tau upsilon phi chi psi omega";
    const LETTERS: &str = "αβγδεζηθικλμνξοπρστυφχψω";
    let mut spellings = NAMES.as_bytes().split(|&byte| byte == b' ');
    let place = spellings.position(|spelling| spelling == name.as_bytes());
    let letter = place.and_then(|place| LETTERS.get(2 * place..2 * place + 2));
    letter.unwrap_or(name)
}
