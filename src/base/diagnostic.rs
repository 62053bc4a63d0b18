//! Errors and warnings that point into the sources.

use std::fmt;
use std::ops::Range;

use codespan_reporting::diagnostic::{self, Label, LabelStyle, Severity};
use codespan_reporting::files::{self, Files};
use codespan_reporting::term;
use codespan_reporting::term::termcolor::{NoColor, WriteColor};

use crate::base::source::Sources;

/// How many bytes of a long line are shown on each side of a place.
const REACH: usize = 60;

/// A message, with the places that it is about.
#[derive(Clone, Debug)]
pub struct Diagnostic {
    severity: Severity,
    message: String,
    labels: Vec<(Range<u32>, String)>,
    notes: Vec<String>,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Error,
            message: message.into(),
            labels: Vec::new(),
            notes: Vec::new(),
        }
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self {
            severity: Severity::Warning,
            ..Self::error(message)
        }
    }

    pub fn into_error(self) -> Self {
        let severity = Severity::Error;
        Self { severity, ..self }
    }

    pub fn into_warning(self) -> Self {
        let severity = Severity::Warning;
        Self { severity, ..self }
    }

    /// Adds a place. The first is where the fault is.
    pub fn at(mut self, place: Range<u32>, label: impl Into<String>) -> Self {
        self.labels.push((place, label.into()));
        self
    }

    pub fn note(mut self, text: impl Into<String>) -> Self {
        self.notes.push(text.into());
        self
    }

    /// Where the fault is.
    pub fn position(&self) -> Option<u32> {
        self.labels.first().map(|(place, _)| place.start)
    }

    pub fn message(&self) -> &str {
        &self.message
    }

    pub fn to_plain_text(&self, sources: &Sources) -> String {
        let mut out = NoColor::new(Vec::new());
        _ = self.render(sources, &mut out);
        String::from_utf8_lossy(out.get_ref()).trim_end().to_owned()
    }

    /// Writes the message, and for each place its file, line, column and source line.
    pub fn render(&self, sources: &Sources, out: &mut dyn WriteColor) -> Result<(), files::Error> {
        let mut excerpts = Excerpts::default();
        let mut report = diagnostic::Diagnostic::new(self.severity)
            .with_message(printable(&self.message))
            .with_notes_iter(self.notes.iter().map(|note| printable(note)));
        for (place, text) in &self.labels {
            if let Some((excerpt, range)) = excerpts.show(sources, place) {
                let style = match report.labels.is_empty() {
                    true => LabelStyle::Primary,
                    false => LabelStyle::Secondary,
                };
                let label = Label::new(style, excerpt, range).with_message(printable(text));
                report.labels.push(label);
            }
        }
        term::emit_to_write_style(out, &term::Config::default(), &excerpts, &report)
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Diagnostic {}

/// A piece of source between backquotes, cut short if it is long.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(REACH) {
        Some((end, _)) => format!("`{}…`", &text[..end]),
        None => format!("`{text}`"),
    }
}

/// The text with a `?` for each byte of a character that would steer a terminal.
fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        match c.is_control() && c != '\t' && c != '\n' {
            true => shown.extend(std::iter::repeat_n('?', c.len_utf8())),
            false => shown.push(c),
        }
    }
    shown
}

/// A line, or a window on a long one, which is shown as if it were a file.
struct Excerpt {
    file: String,
    line: usize,
    /// The positions that are shown.
    window: Range<u32>,
    /// The window's text, with an ellipsis at each end where the line goes on.
    text: String,
    /// The length of the first ellipsis.
    lead: usize,
    /// The column of the first character of `text`.
    column: usize,
}

impl Excerpt {
    fn around(sources: &Sources, position: u32) -> Option<Self> {
        let file = sources.file(position)?;
        let source = file.text.as_str();
        let at = source.floor_char_boundary((position - file.base) as usize);
        let line_start = source[..at].rfind('\n').map_or(0, |end| end + 1);
        let line_end = source[at..].find('\n').map_or(source.len(), |n| at + n);
        let (mut start, mut end) = (line_start, line_end);
        if end - start > 2 * REACH {
            start = start.max(source.floor_char_boundary(at.saturating_sub(REACH)));
            end = end.min(source.ceil_char_boundary(at + REACH));
        }
        let ellipsis = |cut: bool| if cut { "…" } else { "" };
        let (before, after) = (ellipsis(start > line_start), ellipsis(end < line_end));
        Some(Self {
            file: printable(&file.name),
            line: source[..at].bytes().filter(|&byte| byte == b'\n').count() + 1,
            window: file.base + start as u32..file.base + end as u32,
            text: format!("{before}{}{after}", printable(&source[start..end])),
            lead: before.len(),
            column: source[line_start..start].chars().count() + 1 - before.chars().count(),
        })
    }

    /// The part of `text` that shows `place`, which starts in the window.
    fn range(&self, place: &Range<u32>) -> Range<usize> {
        let offset = |position: u32| {
            let inside = position.clamp(self.window.start, self.window.end);
            (inside - self.window.start) as usize + self.lead
        };
        let start = self.text.floor_char_boundary(offset(place.start));
        start..self.text.ceil_char_boundary(offset(place.end)).max(start)
    }
}

#[derive(Default)]
struct Excerpts(Vec<Excerpt>);

impl Excerpts {
    /// The excerpt that shows `place`, and where in it.
    fn show(&mut self, sources: &Sources, place: &Range<u32>) -> Option<(usize, Range<usize>)> {
        let holds = |e: &Excerpt| (e.window.start..=e.window.end).contains(&place.start);
        let index = self.0.iter().position(holds).unwrap_or(self.0.len());
        if index == self.0.len() {
            self.0.push(Excerpt::around(sources, place.start)?);
        }
        Some((index, self.0[index].range(place)))
    }
}

impl<'a> Files<'a> for Excerpts {
    type FileId = usize;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, id: usize) -> Result<&'a str, files::Error> {
        Ok(&self.0[id].file)
    }

    fn source(&'a self, id: usize) -> Result<&'a str, files::Error> {
        Ok(&self.0[id].text)
    }

    fn line_index(&'a self, _: usize, _: usize) -> Result<usize, files::Error> {
        Ok(0)
    }

    fn line_range(&'a self, id: usize, _: usize) -> Result<Range<usize>, files::Error> {
        Ok(0..self.0[id].text.len())
    }

    fn line_number(&'a self, id: usize, _: usize) -> Result<usize, files::Error> {
        Ok(self.0[id].line)
    }

    fn column_number(&'a self, id: usize, _: usize, offset: usize) -> Result<usize, files::Error> {
        let excerpt = &self.0[id];
        Ok(excerpt.column + excerpt.text[..offset].chars().count())
    }
}
