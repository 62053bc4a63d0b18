//! Checks an engine: its [`shape`], and the [`room`] that each path takes. Debug builds, and so all
//! tests, check every engine that they write.

mod room;
mod shape;
#[cfg(test)]
mod tests;

use super::module::Engine;

/// The first fault, with the function that has it.
pub fn verify(engine: &Engine) -> Result<(), String> {
    shape::check_tables(engine)?;
    for (id, function) in engine.functions.iter().enumerate() {
        let checked = shape::check(engine, function).and_then(|()| room::check(engine, function));
        checked.map_err(|fault| format!("in f{id} {:?}, {fault}", function.name))?;
    }
    Ok(())
}
