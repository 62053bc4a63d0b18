//! Checks an engine: its [`shape`], and the [`room`] that each path takes. Debug builds, and so all
//! tests, check every engine that they write.

mod room;
mod shape;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;

use super::code::FunctionId;
use super::module::Engine;

/// The first fault, with the function that has it.
pub fn verify(engine: &Engine) -> Result<(), String> {
    shape::check_tables(engine)?;
    let place =
        |id: usize| move |fault| format!("in f{id} {:?}, {fault}", engine.functions[id].name);
    for (id, function) in engine.functions.iter().enumerate() {
        shape::check(engine, FunctionId(id), function).map_err(place(id))?;
    }
    // A sequel is checked on each way into it. The shape has ruled out a circle of them.
    let listed: BTreeSet<_> = engine.tables.iter().flatten().collect();
    let all = (0..engine.functions.len()).map(FunctionId);
    let first = all.filter(|id| !engine.functions[id.0].sequel || listed.contains(id));
    let mut pending: Vec<_> = first.map(|id| (id, room::Path::default())).collect();
    while let Some((id, path)) = pending.pop() {
        pending.extend(room::check(engine, &engine.functions[id.0], path).map_err(place(id.0))?);
    }
    Ok(())
}
