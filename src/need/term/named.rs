//! The form of term that the passes of this folder work on: an arena of nodes with named variables, `let`
//! and `fix`. Also its occurrence analysis, [`NamedTerm::count_uses`].

use index_vec::IndexVec;

index_vec::define_index_type! {
    /// A variable. No two binders of a term have the same one.
    pub struct Var = u32;
}

index_vec::define_index_type! {
    /// A node's index in [`NamedTerm::nodes`].
    pub struct NamedId = u32;
}

/// One node of a [`NamedTerm`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum NamedNode {
    Var(Var),
    /// A free variable of the whole term, by its number among the module's names.
    Free(u32),
    /// The lazy list of standard input. The passes also use it as a placeholder for a node not yet written.
    Input,
    Lambda(Var, NamedId),
    Apply(NamedId, NamedId),
    /// `let var = value in body`. The value is evaluated at most once, and cannot use the variable.
    Let(Var, NamedId, NamedId),
    /// `fix var. body`. In the body, the variable stands for a new copy of the whole node, so no work is
    /// shared between the levels of the recursion.
    Fix(Var, NamedId),
}

/// The occurrences of one variable.
#[derive(Clone, Copy, Default)]
pub struct Occurrences {
    pub count: u32,
    /// Whether some use lies under an abstraction or a `fix` within the variable's scope. That use may be
    /// reached many times for one binding.
    pub repeated: bool,
    /// Whether the use that was counted last is the function of an application. It is read only where
    /// `count` is 1.
    pub applied: bool,
    /// How many abstractions lie around the variable's scope. Adjacent binders count as one.
    level: u32,
}

/// An arena of nodes. It does not record its root, which each pass takes and returns.
#[derive(Default)]
pub struct NamedTerm {
    pub nodes: IndexVec<NamedId, NamedNode>,
    /// For each variable, what [`count_uses`](Self::count_uses) last found.
    pub uses: IndexVec<Var, Occurrences>,
}

impl NamedTerm {
    pub fn node(&self, id: NamedId) -> NamedNode {
        self.nodes[id]
    }

    pub fn add(&mut self, node: NamedNode) -> NamedId {
        self.nodes.push(node)
    }

    /// A new variable.
    pub fn fresh(&mut self) -> Var {
        self.uses.push(Occurrences::default())
    }

    pub fn var(&mut self, var: Var) -> NamedId {
        self.add(NamedNode::Var(var))
    }

    /// Adds the abstraction of `body` over `params`, the first outermost.
    pub fn lambda(&mut self, params: &[Var], body: NamedId) -> NamedId {
        let bind = |body, &param| self.add(NamedNode::Lambda(param, body));
        params.iter().rev().fold(body, bind)
    }

    /// Adds `function args`.
    pub fn apply(&mut self, function: NamedId, args: &[NamedId]) -> NamedId {
        let apply = |function, &arg| self.add(NamedNode::Apply(function, arg));
        args.iter().fold(function, apply)
    }

    /// The adjacent binders at the top of a term, each with its body.
    pub fn binders(&self, mut id: NamedId) -> impl Iterator<Item = (Var, NamedId)> {
        std::iter::from_fn(move || match self.node(id) {
            NamedNode::Lambda(var, body) => {
                id = body;
                Some((var, body))
            }
            _ => None,
        })
    }

    /// The nodes of a term in prefix order.
    pub fn walk(&self, root: NamedId) -> impl Iterator<Item = NamedId> {
        let mut stack = vec![root];
        std::iter::from_fn(move || {
            let id = stack.pop()?;
            match self.node(id) {
                NamedNode::Lambda(_, body) | NamedNode::Fix(_, body) => stack.push(body),
                NamedNode::Apply(left, right) | NamedNode::Let(_, left, right) => {
                    stack.extend([right, left])
                }
                NamedNode::Var(_) | NamedNode::Free(_) | NamedNode::Input => {}
            }
            Some(id)
        })
    }

    /// Occurrence analysis: finds the [`Occurrences`] of each variable that is bound within `root`. Uses in
    /// the value of a dead `let` are not counted.
    pub fn count_uses(&mut self, root: NamedId) {
        /// Where a node stands in its parent.
        #[derive(PartialEq)]
        enum NodePosition {
            Function,
            LambdaBody,
            LetValue(Var),
            Other,
        }
        // Each item is a node, the number of abstractions around it, and where it stands.
        let mut stack = vec![(root, 0, NodePosition::Other)];
        while let Some((id, level, position)) = stack.pop() {
            if matches!(position, NodePosition::LetValue(var) if self.uses[var].count == 0) {
                continue;
            }
            let node = self.node(id);
            let mut bind = |var: Var, level| {
                self.uses[var] = Occurrences {
                    level,
                    ..Occurrences::default()
                };
            };
            match node {
                NamedNode::Var(var) => {
                    let uses = &mut self.uses[var];
                    uses.count += 1;
                    uses.repeated |= level > uses.level;
                    uses.applied = position == NodePosition::Function;
                }
                NamedNode::Free(_) | NamedNode::Input => {}
                NamedNode::Lambda(var, body) => {
                    let level = level + u32::from(position != NodePosition::LambdaBody);
                    bind(var, level);
                    stack.push((body, level, NodePosition::LambdaBody));
                }
                NamedNode::Fix(var, body) => {
                    bind(var, level);
                    stack.push((body, level + 1, NodePosition::Other));
                }
                NamedNode::Apply(function, argument) => {
                    stack.push((argument, level, NodePosition::Other));
                    stack.push((function, level, NodePosition::Function));
                }
                NamedNode::Let(var, value, body) => {
                    bind(var, level);
                    // The body is popped first, so by the value's turn it is known whether the variable is
                    // dead.
                    stack.push((value, level, NodePosition::LetValue(var)));
                    stack.push((body, level, NodePosition::Other));
                }
            }
        }
    }
}
