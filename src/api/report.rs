//! The report of `--check`: each term's size, free variables and algorithm, then the source's language, and
//! how `need`, the call-by-need algorithm, would compile its rules.

use super::error::Error;
use super::observer::Observer;
use super::options::{Emit, Options};
use super::program::Program;
use super::source::Content;
use crate::base::diagnostic::quoted;
use crate::base::source::Sources;
use crate::base::term::TermId;
use crate::choices::Syntax;
use crate::{algorithm, need};

impl Program {
    /// The text of the report. Making it may take a profiling run, but generates no final code.
    pub(crate) fn report(
        &self,
        options: &Options,
        observer: &mut dyn Observer,
    ) -> Result<String, Error> {
        self.check(options, Emit::Exe, observer)?;
        let language = format!("language: {}\n", self.language);
        let Content::Terms {
            terms,
            syntax,
            data,
            ..
        } = &self.content
        else {
            return Ok(
                "algorithm: the net's own rules, which are well formed\n".to_owned() + &language,
            );
        };
        let options = options.for_algorithm(data);
        let variable = |binder: TermId| variable(&self.sources, terms.places[binder], *syntax);
        let reasons = algorithm::explain(terms, &options, variable);
        let sizes = terms.expanded_sizes();
        let describe = |((&root, size), reason): ((&TermId, u64), String)| {
            // A size saturates at `u64::MAX`.
            let bound = if size == u64::MAX { "at least " } else { "" };
            let free = terms.free_variables(root).into_iter();
            let names: Vec<_> = free
                .map(|name| terms.names[name as usize].as_str())
                .collect();
            let names = if names.is_empty() {
                "(none)".to_owned()
            } else {
                names.join(", ")
            };
            format!("size: {bound}{size}\nfree variables: {names}\nalgorithm: {reason}\n")
        };
        let each: Vec<_> = terms
            .roots
            .iter()
            .zip(sizes)
            .zip(reasons)
            .map(describe)
            .collect();
        let mut report = each.join("\n") + &language;
        if options.algorithm.uses_need() {
            observer.stage("making the rules");
            let rules = need::explain(terms, &options.need);
            report += &format!("rules: {rules}\n");
        }
        Ok(report)
    }
}

/// How the report refers to the variable whose binder starts at the position `place`: by its name, if the
/// source's language has names.
fn variable(sources: &Sources, place: u32, syntax: Syntax) -> String {
    let file = sources.file(place);
    let text = file.and_then(|file| file.text.get((place - file.base) as usize..));
    let name = text.and_then(|text| syntax.leading_name(text));
    name.map_or_else(|| "a variable".to_owned(), quoted)
}
