//! What the user can ask of `need`.

use crate::choices::Tier;
use crate::ir::Io;

/// The compiler's flags that concern `need`.
#[derive(Clone, Debug, Default)]
pub struct NeedOptions<'a> {
    /// From 0 to 3, as in `-O`.
    pub level: u8,
    /// How the program reads and writes, as in `--io`. With None, the result is a normal form.
    pub io: Option<Io>,
    /// What the program reads before its standard input.
    pub input: &'a [u8],
    /// The tier for every rule, bytecode or native code, as in `--tier`. With None,
    /// [`tiering`](super::tiering) decides.
    pub tier: Option<Tier>,
    /// The inputs to profile on, as in `--train`. If there are none, the profiling run reads empty input.
    pub training: &'a [Vec<u8>],
}
