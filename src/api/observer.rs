//! What the pipeline says as it goes.

use crate::base::diagnostic::Diagnostic;
use crate::base::source::Sources;

pub trait Observer {
    /// A stage begins.
    fn stage(&mut self, _name: &'static str) {}

    fn warn(&mut self, warning: &Diagnostic, sources: &Sources);
}

/// Collects the warnings as text.
impl Observer for Vec<String> {
    fn warn(&mut self, warning: &Diagnostic, sources: &Sources) {
        self.push(warning.to_plain_text(sources));
    }
}
