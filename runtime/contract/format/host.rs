//! What the printer needs from its host, which is the compiler or the runtime.

/// An array of 64-bit words that can grow.
pub trait Memory: Default {
    /// The array, at least `length` words long. It keeps what was stored in it.
    fn words(&mut self, length: usize) -> &mut [u64];
}

/// The names of the free variables.
pub trait Names {
    fn name(&self, index: usize) -> &str;
}

/// Where the text goes, in small pieces.
pub trait Sink {
    fn write(&mut self, bytes: &[u8]);
}
