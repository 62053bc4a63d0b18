//! Infers the types of data, the values that nodes carry, by unification. Types have no structure, so a
//! union-find is all that it takes.

use index_vec::IndexVec;
use petgraph::unionfind::UnionFind;

use crate::net::action::Type;
use crate::net::span::{Checked, Span, error_at};

index_vec::define_index_type! {
    /// A type that may not be known yet.
    pub struct TypeVariable = u32;
}

pub struct TypeSolver {
    /// The classes of type variables that must be equal.
    classes: UnionFind<u32>,
    /// At the representative of each class, its type if that is known, and the span that gave the type.
    known: IndexVec<TypeVariable, Option<(Type, Span)>>,
    /// An operand of each `==` and `!=`, whose type is checked at the end.
    compared: Vec<(TypeVariable, Span)>,
}

impl TypeSolver {
    pub fn new() -> Self {
        Self {
            classes: UnionFind::new_empty(),
            known: IndexVec::new(),
            compared: Vec::new(),
        }
    }

    /// A new type variable about which nothing is known.
    pub fn unknown(&mut self) -> TypeVariable {
        self.classes.new_set();
        self.known.push(None)
    }

    /// A new type variable that is `ty`, because of what stands at `span`.
    pub fn known(&mut self, ty: Type, span: Span) -> TypeVariable {
        self.classes.new_set();
        self.known.push(Some((ty, span)))
    }

    /// Makes the type that is `found` at `span` equal to the type that is `wanted` there.
    pub fn unify(&mut self, found: TypeVariable, wanted: TypeVariable, span: &Span) -> Checked<()> {
        let [found, wanted] = [found, wanted].map(|ty| self.representative(ty));
        let known = match (self.known[found].clone(), self.known[wanted].clone()) {
            (Some((found, origin)), Some((wanted, reason))) if found != wanted => {
                let message = format!("expected {wanted}, but found {found}");
                let mut error = error_at(span, message, found.to_string());
                for (ty, cause) in [(found, origin), (wanted, reason)] {
                    if cause != *span {
                        error = error.at(cause, format!("{ty}, because of this"));
                    }
                }
                return Err(error);
            }
            (found, wanted) => wanted.or(found),
        };
        self.classes.union(found.raw(), wanted.raw());
        let representative = self.representative(found);
        self.known[representative] = known;
        Ok(())
    }

    /// Like [`unify`](Self::unify), where the wanted type is known.
    pub fn require(&mut self, found: TypeVariable, wanted: Type, span: &Span) -> Checked<()> {
        let wanted = self.known(wanted, span.clone());
        self.unify(found, wanted, span)
    }

    /// Records an operand of `==` or `!=` for [`check_comparisons`](Self::check_comparisons).
    pub fn note_comparison(&mut self, operand: TypeVariable, span: Span) {
        self.compared.push((operand, span));
    }

    /// The inferred type. One that nothing constrains defaults to an integer.
    pub fn solution(&self, ty: TypeVariable) -> Type {
        let known = &self.known[TypeVariable::from_raw(self.classes.find(ty.raw()))];
        known.as_ref().map_or(Type::Integer, |known| known.0)
    }

    /// Checks that only integers and names are compared. That must wait until every type is known.
    pub fn check_comparisons(&self) -> Checked<()> {
        for (operand, span) in &self.compared {
            if let found @ (Type::Term | Type::Context) = self.solution(*operand) {
                let message = "only integers and names can be compared";
                return Err(error_at(span, message, found.to_string()));
            }
        }
        Ok(())
    }

    fn representative(&mut self, ty: TypeVariable) -> TypeVariable {
        TypeVariable::from_raw(self.classes.find_mut(ty.raw()))
    }
}
