//! Writes the definitions of an environment as MLC, for the prompt's `:save`.
//!
//! The text comes from the parsed terms, as the lines that were typed may be in several notations, and may use `it`.
//! Macros are written in order of definition, so each name means what it did then:
//!
//! ```text
//! A = a  ⏎  B = A  ⏎  A = b       is written as    A = a;  B = A;  A = b;
//! A = a  ⏎  B = A  ⏎  :forget A   is written as    Hidden' = a;  B = Hidden';
//! ```

use std::collections::BTreeMap;
use std::rc::Rc;

use super::builder::Environment;
use super::read::LAST_TERM;
use super::surface::{FreshNames, SurfaceTerm};
use crate::base::term::TermNode;
use crate::contract::format::Format;

/// Each macro that is in scope, and each that those use, on a line of its own. The prelude's are left out.
pub fn write_definitions(environment: &Environment) -> String {
    let terms = &environment.terms;
    let own = environment.in_scope.iter().filter(|it| it.0 != LAST_TERM);
    let mut worklist = Vec::from_iter(own.map(|it| it.1));
    // The name of each macro to write, or `None` for one that needs a new name.
    let (mut written, known) = (BTreeMap::new(), environment.lasting_names());
    while let Some(index) = worklist.pop() {
        let name = known.get(&index).copied().filter(|&it| it != LAST_TERM);
        if environment.predefined_name(index).is_none() && written.insert(index, name).is_none() {
            let nodes = terms.walk(terms.macros[index as usize].body);
            worklist.extend(nodes.filter_map(|node| match node {
                TermNode::Macro(used) => Some(used),
                _ => None,
            }));
        }
    }
    let taken = (known.values().copied()).chain(terms.names.iter().map(String::as_str));
    let mut fresh = FreshNames::avoiding(taken.map(Rc::from));
    let (mut text, mut names) = (String::new(), BTreeMap::<u32, Rc<str>>::new());
    for (index, name) in written {
        let leaf =
            |used| (names.get(&used).cloned()).or(environment.predefined_name(used).map(Rc::from));
        let body = terms.macros[index as usize].body;
        let term = SurfaceTerm::new(environment, (body, Some(index)), usize::MAX, leaf);
        let (body, _) = term.expect("there is no limit").print(Format::Mlc, None);
        let name = name.map_or_else(|| fresh.like("Hidden"), Rc::from);
        text += &format!("{name} = {body};\n");
        names.insert(index, name);
    }
    text
}
