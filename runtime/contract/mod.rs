//! All that the compiler, its generated code and the runtime share. Both crates include it.

pub mod abi;
pub mod format;
pub mod manifest;
pub mod picture;
pub mod status;

/// The name of something that generated code defines for the runtime.
macro_rules! symbol {
    // The block that starts with a `manifest::Manifest`.
    (DATA) => {
        "mlcc_data"
    };
    // One `abi::State` for each engine.
    (STATES) => {
        "mlcc_states"
    };
    // The function that runs an engine, given its number and the address of its state.
    (RUN) => {
        "mlcc_run"
    };
}

pub(crate) use symbol;
