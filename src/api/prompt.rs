//! What a prompt needs of the pipeline: the names that are defined, and an executable in no time.

use super::error::Error;
use super::options::Options;
use super::program::Program;
use super::source::Content;
use super::temporary::Temporary;
use super::term::Term;
use crate::backend::Template;
use crate::base::source::Sources;
use crate::contract::format::Format;
use crate::ir::Module;
use crate::need;

/// An executable of `need`'s tables, which runs any small term once that is written into its data.
pub struct Ready(Template);

impl Ready {
    pub fn new() -> Result<Self, Error> {
        let (program, options) = (Program::new([&"x: x".parse::<Term>()?]), Options::default());
        let module = program.tables().expect("it has a term");
        let scratch = Temporary::folder().map_err(Error::system)?;
        let template = Template::build(module, &options.for_backend()?, scratch.path());
        template.map(Self).map_err(Error::system)
    }

    /// The executable for a program, unless that is too large.
    pub fn load(&self, program: &Program) -> Option<Vec<u8>> {
        self.0.fill(&program.tables()?)
    }
}

impl Program {
    fn tables(&self) -> Option<Module> {
        match &self.content {
            Content::Terms { terms, .. } => Some(self.described(need::general(terms))),
            Content::Net(..) => None,
        }
    }

    /// Whether its results are in MLC, unless another format is asked for.
    pub(crate) fn prints_mlc(&self) -> bool {
        matches!(
            self.content,
            Content::Terms {
                format: Format::Mlc,
                ..
            }
        )
    }

    /// Whether neither its terms nor its macros have a free variable.
    pub(crate) fn is_closed(&self) -> bool {
        matches!(&self.content, Content::Terms { terms, .. } if terms.names.is_empty())
    }

    pub(crate) fn sources(&self) -> &Sources {
        &self.sources
    }

    /// Whether the source itself defines a macro, and not only what was read before it.
    pub(crate) fn source_defines(&self) -> bool {
        let (
            Content::Terms {
                terms, vocabulary, ..
            },
            [.., source],
        ) = (&self.content, self.sources.files())
        else {
            return false;
        };
        let mut bodies = vocabulary
            .defined
            .iter()
            .map(|(_, index)| terms.macros[*index as usize].body);
        bodies.any(|body| terms.places[body] >= source.base)
    }

    /// The macros that its source has defined, in order, each with the file and the line of its term.
    /// A net gives none.
    pub(crate) fn definitions(&self) -> Option<Vec<(&str, &str, &str)>> {
        let Content::Terms {
            terms, vocabulary, ..
        } = &self.content
        else {
            return None;
        };
        let described = vocabulary.defined.iter().filter_map(|(name, index)| {
            let place = terms.places[terms.macros[*index as usize].body];
            let file = self.sources.file(place)?;
            let at = file.text.floor_char_boundary((place - file.base) as usize);
            let start = file.text[..at].rfind('\n').map_or(0, |end| end + 1);
            Some((
                name.as_str(),
                file.name.as_str(),
                file.text[start..].lines().next()?,
            ))
        });
        Some(described.collect())
    }
}
