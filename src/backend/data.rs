//! Serialises a program's manifest and its engines' images into the data block, one array of bytes that both
//! back ends embed. The runtime reads the block in place, as the types of [`manifest`].
//!
//! The block starts with the [`Manifest`](manifest::Manifest). Every array comes after it and is referred
//! to by its offset, so the block needs no relocations.

use std::marker::PhantomData;

use anyhow::{Result, ensure};
use bytemuck::{NoUninit, bytes_of, cast_slice};
use indexmap::IndexSet;

use super::symbol::ALIGNMENT;
use crate::contract::abi::PART_ENGINE;
use crate::contract::format::FORMATS;
use crate::contract::manifest::{self, NONE, Span, Start, StartKind, Text};
use crate::ir::{self, Word};

/// The largest block, in bytes. Code reaches the block by signed 32-bit offsets, which reach 2 GiB. Half of
/// that range is left for the rest of the executable.
const MAX_BYTES: usize = 1 << 30;

/// A program's manifest and images, as the executable holds them.
pub struct DataBlock {
    pub bytes: Vec<u8>,
    /// The offset in `bytes` of each engine's image.
    pub images: Vec<u64>,
}

impl DataBlock {
    pub fn new(program: &ir::Module) -> Result<Self> {
        const MANIFEST_BYTES: usize = size_of::<manifest::Manifest>();
        let mut data = Self {
            // Room for the manifest, which is written last, when the arrays' offsets are known.
            bytes: vec![0; MANIFEST_BYTES],
            images: Vec::new(),
        };
        let mut rules = IndexSet::new();
        let engines: Vec<_> = (program.engines.iter())
            .map(|engine| data.engine(engine, &mut rules))
            .collect();
        let jobs: Vec<_> = program
            .jobs
            .iter()
            .map(|job| data.job(job, program))
            .collect();
        let format = FORMATS.iter().find(|(_, format)| *format == program.format);
        let forms = program.dictionary.forms.iter();
        let forms = Vec::from_iter(forms.map(|(tokens, &name)| manifest::Form {
            tokens: data.array(tokens),
            name,
        }));
        let head = manifest::Manifest {
            forms: data.array(&forms),
            has_numerals: program.dictionary.has_numerals.into(),
            barred: data.array(&program.dictionary.barred),
            is_term: program.is_term.into(),
            engines: data.array(&engines),
            jobs: data.array(&jobs),
            names: data.texts(&program.names),
            rules: data.texts(&Vec::from_iter(rules)),
            format: data.text(format.expect("every format has a name").0),
            has_io: program.io.is_some().into(),
            // `Bits` is a placeholder where `has_io` is false.
            io: program.io.unwrap_or(manifest::Io::Bits),
            input: data.array(&program.input),
        };
        data.bytes[..MANIFEST_BYTES].copy_from_slice(bytes_of(&head));
        ensure!(
            data.bytes.len() <= MAX_BYTES,
            "the program's nets take {} MiB, and an executable holds at most {} MiB",
            data.bytes.len() >> 20,
            MAX_BYTES >> 20
        );
        Ok(data)
    }

    fn align(&mut self, alignment: usize) {
        let length = self.bytes.len().next_multiple_of(alignment);
        self.bytes.resize(length, 0);
    }

    /// Appends an array to the block, and gives its offset and length.
    fn array<T: NoUninit>(&mut self, items: &[T]) -> Span<T> {
        self.align(align_of::<T>());
        let offset = self.bytes.len() as u64;
        self.bytes.extend_from_slice(cast_slice(items));
        Span {
            offset,
            length: items.len() as u64,
            element: PhantomData,
        }
    }

    fn text(&mut self, text: &str) -> Text {
        self.array(text.as_bytes())
    }

    fn texts(&mut self, texts: &[impl AsRef<str>]) -> Span<Text> {
        let texts: Vec<Text> = texts.iter().map(|text| self.text(text.as_ref())).collect();
        self.array(&texts)
    }

    /// Appends an engine's arrays, and gives its record for the manifest. `rules` interns the names of all
    /// the engines' rules.
    fn engine<'a>(
        &mut self,
        engine: &'a ir::Engine,
        rules: &mut IndexSet<&'a str>,
    ) -> manifest::Engine {
        let safepoints: Vec<_> = (engine.safepoints.iter())
            .map(|safepoint| manifest::Safepoint {
                rule: safepoint
                    .rule
                    .as_ref()
                    .map_or(NONE, |name| rules.insert_full(name).0 as u64),
                fused: self.array(&Vec::from_iter(
                    (safepoint.fused.iter()).map(|name| rules.insert_full(name).0 as u64),
                )),
                notation: self.text(&safepoint.notation),
                betas: safepoint.betas,
            })
            .collect();
        // A bitmap with one bit for each word of the image, the lowest bit first. A 1 marks a pointer, which
        // the runtime must relocate.
        let pointers: Vec<u64> = (engine.image.pointers.chunks(u64::BITS as usize))
            .map(|flags| (flags.iter().rev()).fold(0, |bits, &flag| bits << 1 | u64::from(flag)))
            .collect();
        self.align(ALIGNMENT);
        let image = self.array(&engine.image.words);
        self.images.push(image.offset);
        manifest::Engine {
            algorithm: self.text(&engine.algorithm),
            schedule: engine.schedule,
            safepoints: self.array(&safepoints),
            agents: self.texts(&engine.agents),
            shapes: self.array(&engine.shapes),
            image,
            pointers: self.array(&pointers),
            shift: engine.image.shift.into(),
            workspace: engine.workspace,
            heap_bound: engine.largest_bound.heap,
            stack_bound: engine.largest_bound.stack,
            token_bound: engine.largest_bound.tokens,
        }
    }

    /// Appends a job's arrays, and gives its record for the manifest.
    fn job(&mut self, job: &ir::Job, program: &ir::Module) -> manifest::Job {
        let start = |engine: usize, start: Option<Word>| {
            let (kind, word) = match start {
                None => (StartKind::Absent, 0),
                Some(Word::Plain(word)) => (StartKind::Plain, word),
                Some(Word::Pointer(word)) => (StartKind::Pointer, word),
            };
            let image = || &program.engines[job.first_engine + engine].image;
            // The first word of the image that the job may write, and one past the last. The range is empty
            // if this engine cannot run the job.
            let changes = start.map_or([0; 2], |start| image().mutable_range(start));
            Start {
                kind,
                word,
                changes,
            }
        };
        let part = |part: &ir::Part| manifest::Part {
            start: start(PART_ENGINE, Some(part.start)),
            within: part.within.map_or(NONE, |part| part as u64),
            slot: part.slot,
        };
        manifest::Job {
            first_engine: job.first_engine as u64,
            starts: std::array::from_fn(|engine| {
                start(engine, job.starts.get(engine).copied().flatten())
            }),
            parts: self.array(&Vec::from_iter(job.parts.iter().map(part))),
            free: self.array(&job.free),
        }
    }
}
