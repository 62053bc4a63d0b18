//! The error for C or JavaScript in a net.
//!
//! The rule language comes from INC, the net compiler of Salikhmetov's *Macro Lambda Calculus*. INC copies
//! what stands between a rule's braces, and an agent's data, into code of another language. mlcc has a small
//! language of its own there, so this error explains why a file for INC is refused.

use crate::base::diagnostic::{Diagnostic, quoted};
use crate::net::lexer::{NetToken, NetTokenKind};

/// The error for a token that can only be the start of such code.
pub fn foreign_code(token: NetToken) -> Diagnostic {
    if matches!(token.kind, NetTokenKind::unclosed | NetTokenKind::EOI) {
        return token.unexpected("`}`");
    }
    let label = format!("{} is not part of the action language", quoted(token.text));
    token.error("mlcc's nets hold no C or JavaScript", label).note(
        "an action holds comments and the statements `name`, `when`, `let`, `beta`, `silent`, \
         `left`, `print` and `write`; data are integers, names, terms and contexts, with no declared types",
    )
}
