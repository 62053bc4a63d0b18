//! Draws a net as a Graphviz graph. The compiler drives this writer for `--emit dot`, and the runtime
//! for `--trace=dot`, so the two draw alike.
//!
//! Each node and each port of the interface is a vertex, and each wire is an edge. A node is a Graphviz
//! record, with a numbered cell for each auxiliary port. So the ports keep their order, and no wire crosses a
//! number. In the net `out = \s(\z);`, the interface's port `out` is joined to an agent `s`, which has an agent
//! `z` on its auxiliary port. After the header, its graph is:
//!
//! ```text
//! i0 [label="out", shape=plaintext, style=solid];
//! n0 [label="{<p>s|{<1>1}}"];
//! n1 [label="{<p>z}"];
//! i0 -- n0:p:n [arrowtail=none, arrowhead=dot];
//! n0:1:s -- n1:p:n [arrowtail=none, arrowhead=dot];
//! ```
//!
//! Names and data come from the user's source, so the writer escapes all the text that it is given.

use super::text::{Out, decimal};

/// The start of every graph, with the default attributes of its vertices and edges.
const HEADER: &str = r##"graph net {
  // A dot marks a principal port, and a red wire an active pair.
  // The numbered cells are auxiliary ports.
  ranksep=0.35;
  node [shape=Mrecord, style=filled, fillcolor="#eef2f8", fontname="sans-serif", fontsize=12];
  node [margin="0.1,0.03", width=0.5, height=0.3];
  edge [dir=both, arrowsize=0.7];
"##;

/// A node of the picture.
#[derive(Clone, Copy)]
pub struct Vertex {
    /// The caller numbers the nodes of each tree in prefix order.
    pub number: u64,
    /// Whether its principal port points down. One tree of an active pair is drawn so, and faces the other.
    pub is_inverted: bool,
    /// Whether it is an `amb`, whose port 0 is a second principal port.
    pub is_amb: bool,
}

/// The port at one end of a wire.
#[derive(Clone, Copy)]
pub enum Endpoint {
    Interface(u64),
    Principal(Vertex),
    /// Any other port of a node, by its index from 0.
    Port(Vertex, usize),
}

impl Endpoint {
    pub fn is_principal(self) -> bool {
        match self {
            Self::Interface(_) => false,
            Self::Principal(_) => true,
            Self::Port(vertex, index) => vertex.is_amb && index == 0,
        }
    }

    /// For a port of a node: the node's number, and whether the wire leaves it downwards.
    fn exit(self) -> Option<(u64, bool)> {
        match self {
            Self::Interface(_) => None,
            Self::Principal(vertex) | Self::Port(vertex, _) => {
                Some((vertex.number, self.is_principal() == vertex.is_inverted))
            }
        }
    }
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
        self.numbered("  i", number);
        self.write(&[" [label=\""]);
        write_escaped(self.out, name.as_bytes());
        self.write(&["\", shape=plaintext, style=solid];\n"]);
    }

    /// Declares a node. If it has data, `write_data` writes them, and they go below the agent's name.
    pub fn node(
        &mut self,
        vertex: Vertex,
        agent: &str,
        arity: usize,
        write_data: Option<&dyn Fn(Out)>,
    ) {
        self.numbered("  n", vertex.number);
        self.write(&[" [label=\"{"]);
        if vertex.is_inverted && arity > 0 {
            self.cells(vertex, arity);
            self.write(&["|"]);
        }
        self.write(&["<p>"]);
        write_in_record(self.out, symbol(agent).as_bytes());
        if let Some(write_data) = write_data {
            self.write(&["\\n"]);
            write_data(&mut |text| write_in_record(self.out, text));
        }
        if !vertex.is_inverted && arity > 0 {
            self.write(&["|"]);
            self.cells(vertex, arity);
        }
        self.write(&["}\"];\n"]);
    }

    pub fn wire(&mut self, [first, second]: [Endpoint; 2], emphasis: Emphasis) {
        // Graphviz puts an edge's tail above its head. A wire that leaves both its nodes the same way, such as
        // a variable's, must turn round. It does so at the later node, and has no weight, to leave trees straight.
        let (is_first_above, turns) = match (first.exit(), second.exit()) {
            (Some((a, down)), Some((b, other))) if down == other => ((a < b) == down, true),
            (Some((_, down)), _) => (down, false),
            (None, exit) => (exit.is_none_or(|(_, down)| !down), false),
        };
        let [tail, head] = match is_first_above {
            true => [first, second],
            false => [second, first],
        };
        self.write(&["  "]);
        self.endpoint(tail);
        self.write(&[" -- "]);
        self.endpoint(head);
        let arrow = |end: Endpoint| if end.is_principal() { "dot" } else { "none" };
        self.write(&[" [arrowtail=", arrow(tail), ", arrowhead=", arrow(head)]);
        if turns {
            self.write(&[", weight=0"]);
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

    fn numbered(&mut self, prefix: &str, number: u64) {
        self.write(&[prefix]);
        decimal(self.out, number);
    }

    /// Writes the row of a node's auxiliary ports, which are numbered from 1.
    fn cells(&mut self, vertex: Vertex, arity: usize) {
        let first = 1 + u64::from(vertex.is_amb);
        for port in first..=arity as u64 {
            self.numbered(if port == first { "{<" } else { "|<" }, port);
            self.numbered(">", port);
        }
        self.write(&["}"]);
    }

    /// Writes where an edge ends: the vertex, the cell of its record, and the compass point of that cell.
    fn endpoint(&mut self, end: Endpoint) {
        let (vertex, index) = match end {
            Endpoint::Interface(number) => return self.numbered("i", number),
            Endpoint::Principal(vertex) => (vertex, None),
            Endpoint::Port(vertex, index) => (vertex, Some(index as u64)),
        };
        self.numbered("n", vertex.number);
        match index {
            Some(index) if !end.is_principal() => self.numbered(":", index + 1),
            _ => self.write(&[":p"]),
        }
        self.write(&[match index {
            None if vertex.is_amb => ":w",
            Some(0) if vertex.is_amb => ":e",
            _ if matches!(end.exit(), Some((_, true))) => ":s",
            _ => ":n",
        }]);
    }
}

/// As [`write_escaped`], within a cell of a record, where more characters have a meaning.
fn write_in_record(out: Out, text: &[u8]) {
    for byte in text {
        if b"{}|<> ".contains(byte) {
            out(b"\\");
        }
        write_escaped(out, core::slice::from_ref(byte));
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
