//! The types of data, inferred by unification.

use petgraph::unionfind::UnionFind;

use crate::base::diagnostic::Diagnostic;
use crate::net::action::Type;
use crate::net::lexer::{Parsed, Place};

/// A type that may not be known yet.
pub type Unknown = usize;

pub struct Types {
    classes: UnionFind<usize>,
    /// For each class, its type and the place that gave it that.
    known: Vec<Option<(Type, Place)>>,
    /// The operands of tests for equality.
    compared: Vec<(Unknown, Place)>,
}

impl Types {
    pub fn new() -> Self {
        Self {
            classes: UnionFind::new_empty(),
            known: Vec::new(),
            compared: Vec::new(),
        }
    }

    pub fn unknown(&mut self) -> Unknown {
        self.known.push(None);
        self.classes.new_set()
    }

    pub fn known(&mut self, known: Type, place: Place) -> Unknown {
        self.known.push(Some((known, place)));
        self.classes.new_set()
    }

    /// Has what is `found` at a place be of the type that is `wanted` there.
    pub fn unify(&mut self, found: Unknown, wanted: Unknown, place: &Place) -> Parsed<()> {
        let [found, wanted] = [found, wanted].map(|unknown| self.classes.find_mut(unknown));
        let known = match (self.known[found].clone(), self.known[wanted].clone()) {
            (Some((found, origin)), Some((wanted, reason))) if found != wanted => {
                let message = format!("expected {wanted}, but found {found}");
                let mut error = Diagnostic::error(message).at(place.clone(), format!("{found}"));
                for (known, other) in [(found, origin), (wanted, reason)] {
                    if other != *place {
                        error = error.at(other, format!("{known}, because of this"));
                    }
                }
                return Err(error);
            }
            (found, wanted) => wanted.or(found),
        };
        self.classes.union(found, wanted);
        self.known[self.classes.find_mut(found)] = known;
        Ok(())
    }

    pub fn require(&mut self, found: Unknown, wanted: Type, place: &Place) -> Parsed<()> {
        let wanted = self.known(wanted, place.clone());
        self.unify(found, wanted, place)
    }

    pub fn compare(&mut self, operand: Unknown, place: Place) {
        self.compared.push((operand, place));
    }

    /// What nothing has given a type is an integer.
    pub fn solution(&self, unknown: Unknown) -> Type {
        let known = &self.known[self.classes.find(unknown)];
        known.as_ref().map_or(Type::Integer, |known| known.0)
    }

    /// Once every type is known, checks that what is compared can be.
    pub fn check_comparisons(&self) -> Parsed<()> {
        for (operand, place) in &self.compared {
            if let found @ (Type::Term | Type::Context) = self.solution(*operand) {
                let error = Diagnostic::error("only integers and names can be compared");
                return Err(error.at(place.clone(), found.to_string()));
            }
        }
        Ok(())
    }
}
