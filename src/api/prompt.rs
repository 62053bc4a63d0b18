//! What the prompt needs of the pipeline: an executable without the wait for a compile, and facts about a
//! line's definitions.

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

/// An executable of `need`'s bytecode tier, with room in its data for any small term.
///
/// The bytecode tier has the same machine code for every term: only the data differ. So the executable is
/// linked once, and a term's data are written into a copy of it, which needs neither LLVM nor the linker.
pub struct BytecodeTemplate(Template);

impl BytecodeTemplate {
    /// Compiles and links the template. Any term serves to generate its code.
    pub fn new() -> Result<Self, Error> {
        let (program, options) = (Program::new([&"x: x".parse::<Term>()?]), Options::default());
        let module = program.bytecode().expect("it has a term");
        let scratch = Temporary::folder().map_err(Error::system)?;
        let template = Template::build(module, &options.for_backend()?, scratch.path());
        template.map(Self).map_err(Error::system)
    }

    /// The executable for a program, unless the program is a net or is too large for the template.
    pub fn load(&self, program: &Program) -> Option<Vec<u8>> {
        self.0.fill(&program.bytecode()?)
    }
}

impl Program {
    /// The program as a module that has only bytecode. A net has none.
    fn bytecode(&self) -> Option<Module> {
        match &self.content {
            Content::Terms { terms, .. } => Some(self.with_printing(need::lower_for_prompt(terms))),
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

    /// The macros in scope, in order of definition: for each its name, the name of its file, and the text of
    /// the line on which its right side starts. A net gives `None`.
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
