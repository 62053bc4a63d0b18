//! What the interactive prompt (`--repl`) needs of the pipeline: an executable without the wait for a
//! compile, and facts about the macros that a typed line defines.
//!
//! The prompt parses each line as a source, with the earlier lines before it as files of macros.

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

/// An executable that interprets the bytecode of `need`, the call-by-need algorithm. It has a fixed room for
/// a term's data, which is `CAPACITY` bytes in `backend/template.rs`.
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

    /// The bytes of a copy of the template, with a program's data written in. Nothing is saved or started.
    /// Gives `None` if the program is a net, or if its data do not fit the template's room.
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

    /// Whether the program's default `--format` is `mlc`, as in `v1, v2: v1`.
    pub(crate) fn prints_mlc(&self) -> bool {
        matches!(
            self.content,
            Content::Terms {
                format: Format::Mlc,
                ..
            }
        )
    }

    /// Whether neither the program's terms nor its macros have a free variable. `terms.names` holds the names
    /// of free variables only.
    pub(crate) fn is_closed(&self) -> bool {
        matches!(&self.content, Content::Terms { terms, .. } if terms.names.is_empty())
    }

    pub(crate) fn sources(&self) -> &Sources {
        &self.sources
    }

    /// Whether the source, which is the last of the files, defines a macro. The macros of earlier files do
    /// not count.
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
        // `places` has each node's position: a byte offset among all the files, which lie end to end.
        bodies.any(|body| terms.places[body] >= source.base)
    }

    /// The macros in scope, in order of definition, each as `(name, file's name, line)`. The line is the text
    /// of the line on which the macro's right side starts. A net gives `None`.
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
            // The parser may have read a rewritten text, such as one with `\` for `𝜆`, so a position can lie
            // inside a character of the original.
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
