//! The text of every source file, in one space of byte positions.

/// The files that the compiler has read.
#[derive(Debug, Default)]
pub struct Sources {
    files: Vec<File>,
}

/// One file's decoded text, whose lines end in `\n`.
#[derive(Debug)]
pub struct File {
    pub name: String,
    pub text: String,
    /// The position of the first byte.
    pub base: u32,
}

impl Sources {
    /// Adds a file, and gives its first position. All the files together are under 4 GiB.
    pub fn add(&mut self, name: String, text: String) -> u32 {
        // The position just past a file's end is that file's too.
        let after = |file: &File| file.base + file.text.len() as u32 + 1;
        let base = self.files.last().map_or(0, after);
        self.files.push(File { name, text, base });
        base
    }

    /// In the order in which they were added.
    pub fn files(&self) -> &[File] {
        &self.files
    }

    /// The file that holds `position`.
    pub fn file(&self, position: u32) -> Option<&File> {
        self.files.iter().rfind(|file| file.base <= position)
    }
}
