//! Draws a net as a Graphviz graph. The compiler drives this writer for `--emit dot`, and the runtime
//! for `--trace=dot`, so the two draw alike.
//!
//! Each node and each port of the interface is a vertex, and each wire is an edge. In the net `out =
//! \s(\z);`, the interface's port `out` is joined to an agent `s`, which has an agent `z` on its auxiliary
//! port. After the header, its graph is:
//!
//! ```text
//! i0 [label="out", shape=plaintext, style=solid];
//! n0 [label="s"];
//! n1 [label="z"];
//! i0 -- n0 [arrowtail=none, arrowhead=dot];
//! n0 -- n1 [arrowtail=none, taillabel=1, arrowhead=dot];
//! ```
//!
//! Names and data come from the user's source, so the writer escapes all the text that it is given.

use super::text::{Out, decimal};

/// The start of every graph, with the default attributes of its vertices and edges.
const HEADER: &str = r##"graph net {
  // A dot marks a principal port, and a red wire an active pair.
  // Auxiliary ports are numbered from 1.
  node [shape=circle, style=filled, fillcolor="#eef2f8", fontname="sans-serif", margin=0.03];
  edge [dir=both, arrowsize=0.8, fontname="sans-serif", fontsize=9, fontcolor="#555555"];
"##;

/// The port at one end of a wire. The caller chooses the numbers of nodes and of the interface's ports.
#[derive(Clone, Copy)]
pub enum Endpoint {
    Interface(u64),
    /// A principal port of the node with this number.
    Principal(u64),
    /// An auxiliary port, by the node's number and the port's index, from 0.
    Auxiliary(u64, usize),
}

/// How much a wire stands out.
#[derive(Clone, Copy)]
pub enum Emphasis {
    Plain,
    #[allow(dead_code, reason = "only a trace has two kinds of active pair")]
    Red,
    ThickRed,
}

/// Writes one graph. Vertices and edges may come in any order between `begin` and `finish`.
pub struct DotWriter<'a> {
    out: Out<'a>,
}

impl<'a> DotWriter<'a> {
    pub fn begin(out: Out<'a>) -> Self {
        out(HEADER.as_bytes());
        Self { out }
    }

    /// Gives the graph a caption, which is the pieces joined.
    #[allow(dead_code, reason = "only a trace has captions")]
    pub fn caption(&mut self, pieces: &[&str]) {
        self.write(&["  fontname=\"sans-serif\"; label=\""]);
        for piece in pieces {
            write_escaped(self.out, piece.as_bytes());
        }
        self.write(&["\";\n"]);
    }

    pub fn interface_port(&mut self, number: u64, name: &str) {
        self.open_label(Endpoint::Interface(number), name);
        self.write(&["\", shape=plaintext, style=solid];\n"]);
    }

    /// Declares a node. If it has data, `write_data` writes them, and they go below the agent's name.
    pub fn node(&mut self, number: u64, agent: &str, write_data: Option<&dyn Fn(Out)>) {
        self.open_label(Endpoint::Principal(number), symbol(agent));
        match write_data {
            Some(write_data) => {
                self.write(&["\\n"]);
                write_data(&mut |text| write_escaped(self.out, text));
                self.write(&["\", shape=ellipse];\n"]);
            }
            None => self.write(&["\"];\n"]),
        }
    }

    pub fn wire(&mut self, [tail, head]: [Endpoint; 2], emphasis: Emphasis) {
        self.write(&["  "]);
        self.vertex(tail);
        self.write(&[" -- "]);
        self.vertex(head);
        for (end, side, separator) in [(tail, "tail", " ["), (head, "head", ", ")] {
            let arrow = match end {
                Endpoint::Principal(_) => "=dot",
                _ => "=none",
            };
            self.write(&[separator, "arrow", side, arrow]);
            if let Endpoint::Auxiliary(_, index) = end {
                self.write(&[", ", side, "label="]);
                decimal(self.out, index as u64 + 1);
            }
        }
        let attributes = match emphasis {
            Emphasis::Plain => "",
            Emphasis::Red => ", color=\"#cc2222\"",
            Emphasis::ThickRed => ", color=\"#cc2222\", penwidth=2.5",
        };
        self.write(&[attributes, "];\n"]);
    }

    pub fn finish(mut self) {
        self.write(&["}\n"]);
    }

    /// Writes pieces of Graphviz's own syntax, which need no escaping.
    fn write(&mut self, pieces: &[&str]) {
        pieces.iter().for_each(|piece| (self.out)(piece.as_bytes()));
    }

    /// Writes the identifier of the vertex on which a port lies.
    fn vertex(&mut self, port: Endpoint) {
        let (letter, number) = match port {
            Endpoint::Interface(number) => ("i", number),
            Endpoint::Principal(node) | Endpoint::Auxiliary(node, _) => ("n", node),
        };
        self.write(&[letter]);
        decimal(self.out, number);
    }

    /// Starts the declaration of a port's vertex, and leaves its label open after `text`.
    fn open_label(&mut self, port: Endpoint, text: &str) {
        self.write(&["  "]);
        self.vertex(port);
        self.write(&[" [label=\""]);
        write_escaped(self.out, text.as_bytes());
    }
}

/// Writes UTF-8 text within a quoted label, so that Graphviz shows the text itself.
fn write_escaped(out: Out, text: &[u8]) {
    for byte in text {
        out(match byte {
            b'\\' => b"\\\\",
            b'"' => b"\\\"",
            b'\n' => b"\\n",
            // Graphviz expands HTML entities in labels.
            b'&' => b"&amp;",
            _ => core::slice::from_ref(byte),
        });
    }
}

/// An agent's name, as a Greek letter if it spells one.
pub fn symbol(name: &str) -> &str {
    const NAMES: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi \
        omicron pi rho sigma tau upsilon phi chi psi omega";
    const LETTERS: &str = "αβγδεζηθικλμνξοπρστυφχψω";
    let mut spellings = NAMES.as_bytes().split(|&byte| byte == b' ');
    let place = spellings.position(|spelling| spelling == name.as_bytes());
    // Each Greek letter is two bytes of UTF-8.
    let letter = place.and_then(|place| LETTERS.get(2 * place..2 * place + 2));
    letter.unwrap_or(name)
}
