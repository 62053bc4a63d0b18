//! The engines that `build.rs` has compiled and linked into mlcc, and the call that runs one.

use crate::contract::abi::{self, Exit, State};
use crate::contract::symbol;
use crate::krivine::Variant;

/// What `build.rs` says of an engine that it has linked in.
pub struct LinkedEngine {
    /// Its index in [`ENGINES`].
    pub number: usize,
    /// The most words that it allocates between two safepoints on the heap, on the stack and as tokens.
    pub heap: usize,
    pub stack: usize,
    pub tokens: usize,
    /// For each safepoint, whether it is an interaction.
    interacts: &'static [bool],
}

/// The engine of each [`Variant`], and then that of `need`'s profiling run.
static ENGINES: [LinkedEngine; LinkedEngine::COUNT] =
    include!(concat!(env!("OUT_DIR"), "/resident.rs"));

unsafe extern "C" {
    #[link_name = symbol!(RUN)]
    fn mlcc_run(engine: u64, state: *mut State) -> Exit;
}

impl LinkedEngine {
    /// How many there are.
    pub const COUNT: usize = 3;

    pub fn krivine(variant: Variant) -> &'static Self {
        &ENGINES[variant as usize]
    }

    pub fn profiling() -> &'static Self {
        &ENGINES[Self::COUNT - 1]
    }

    /// Whether the safepoint at which the engine has paused is an interaction.
    #[inline]
    pub fn is_at_interaction(&self, state: &State) -> bool {
        self.interacts[state.safepoint as usize]
    }

    /// Runs a batch of at most `quota` safepoints, whose tokens replace those in `tokens`. Gives why the batch has
    /// ended, and how many interactions it has made.
    ///
    /// # Safety
    ///
    /// The engine must have paused in this state, or be about to start on an image that was made for it. The heap,
    /// the stack and `tokens` must have room for the quota.
    #[inline]
    pub unsafe fn run(&self, state: &mut State, quota: u64, tokens: &mut Vec<u64>) -> (Exit, u64) {
        let out = tokens.as_mut_ptr() as u64;
        (state.fuel, state.out) = (quota * abi::BURN, out);
        // SAFETY: the caller vouches for the state and the room, and the engine writes every token up to `state.out`.
        let exit = unsafe {
            let exit = mlcc_run(self.number as u64, state);
            tokens.set_len((state.out - out) as usize / 8);
            exit
        };
        // Each safepoint burns `BURN` less its interactions. The one that has paused has not been passed.
        let unmade = exit == Exit::Pause && self.is_at_interaction(state);
        (exit, state.fuel % abi::BURN - u64::from(unmade))
    }
}
