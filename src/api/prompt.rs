//! What the interactive prompt (`--repl`) needs to know of a typed line.

use super::program::Program;
use super::source::Content;
use crate::contract::format::Format;

impl Program {
    /// The program's default `--format`, unless it is a net.
    pub(crate) fn format(&self) -> Option<Format> {
        match self.content {
            Content::Terms { format, .. } => Some(format),
            Content::Net(..) => None,
        }
    }

    /// Whether neither the program's terms nor its macros have a free variable. `terms.names` holds the names
    /// of free variables only.
    pub(crate) fn is_closed(&self) -> bool {
        matches!(&self.content, Content::Terms { terms, .. } if terms.names.is_empty())
    }

    /// Whether it is for `--equals`.
    pub(crate) fn compares(&self) -> bool {
        matches!(self.content, Content::Terms { compares: true, .. })
    }

    pub(crate) fn is_net(&self) -> bool {
        matches!(self.content, Content::Net(..))
    }
}
