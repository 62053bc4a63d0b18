//! λ-terms with macros, in an arena.

use index_vec::IndexVec;

index_vec::define_index_type! {
    /// A node's place in [`Terms::nodes`].
    pub struct TermId = u32;
    DEFAULT = TermId::from_raw_unchecked(0);
}

/// One node of a term. Its children stand before it in the arena, and have no other parent.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TermNode {
    /// A bound variable, by de Bruijn index: the nearest binder is 0.
    Var(u32),
    /// A free variable, by its place in [`Terms::names`].
    Free(u32),
    /// A use of a macro, by its place in [`Terms::macros`].
    Macro(u32),
    Lambda(TermId),
    Apply(TermId, TermId),
}

/// A term that others use by name. No binder around a use of it binds anything in it.
#[derive(Clone, Debug)]
pub struct Macro {
    pub body: TermId,
}

/// The terms of one source, which has several only with `--lines`.
#[derive(Clone, Debug, Default)]
pub struct Terms {
    pub nodes: IndexVec<TermId, TermNode>,
    /// For each node, where it starts in the sources. An abstraction starts at its binder's name.
    pub places: IndexVec<TermId, u32>,
    /// In order of definition: a macro uses only those before it.
    pub macros: Vec<Macro>,
    /// The names of the free variables.
    pub names: Vec<String>,
    /// The terms to normalise.
    pub roots: Vec<TermId>,
}

impl Terms {
    pub fn node(&self, id: TermId) -> TermNode {
        self.nodes[id]
    }

    /// The nodes of the term at `root` in prefix order, without looking into macros.
    pub fn walk(&self, root: TermId) -> impl Iterator<Item = TermNode> {
        let mut pending = vec![root];
        std::iter::from_fn(move || {
            let node = self.node(pending.pop()?);
            match node {
                TermNode::Lambda(body) => pending.push(body),
                TermNode::Apply(function, argument) => pending.extend([argument, function]),
                TermNode::Var(_) | TermNode::Free(_) | TermNode::Macro(_) => {}
            }
            Some(node)
        })
    }

    /// The roots, and the body of each macro that a root only names, as `main` does. A macro is looked
    /// into only if it `is_followed`, and only once.
    pub fn questions(&self, is_followed: impl Fn(u32) -> bool) -> impl Iterator<Item = TermId> {
        let (mut pending, mut seen) = (self.roots.clone(), std::collections::BTreeSet::new());
        std::iter::from_fn(move || {
            let id = pending.pop()?;
            if let TermNode::Macro(index) = self.node(id)
                && seen.insert(index)
                && is_followed(index)
            {
                pending.push(self.macros[index as usize].body);
            }
            Some(id)
        })
    }

    /// The number of nodes in each root once its macros are expanded, or `u64::MAX` if that is more.
    pub fn expanded_sizes(&self) -> Vec<u64> {
        self.measure(|_| [1]).into_flattened()
    }

    /// The same for each macro.
    pub fn macro_sizes(&self) -> Vec<u64> {
        self.measure_all(|_| [1], &[]).into_flattened()
    }

    /// For each root, the saturating sums of the costs of its expanded nodes.
    pub fn measure<const N: usize>(&self, cost: impl Fn(TermNode) -> [u64; N]) -> Vec<[u64; N]> {
        self.measure_all(cost, &self.roots)
            .split_off(self.macros.len())
    }

    /// The same for each macro, and then for some terms.
    fn measure_all<const N: usize>(
        &self,
        cost: impl Fn(TermNode) -> [u64; N],
        roots: &[TermId],
    ) -> Vec<[u64; N]> {
        let mut sums: Vec<[u64; N]> = Vec::with_capacity(self.macros.len() + roots.len());
        for &root in self.macros.iter().map(|it| &it.body).chain(roots) {
            let costs = self.walk(root).map(|node| match node {
                TermNode::Macro(index) => sums[index as usize],
                _ => cost(node),
            });
            sums.push(costs.fold([0; N], add));
        }
        sums
    }

    /// The macros that the term at `root` uses, directly or not, in order of definition.
    pub fn used_macros(&self, root: TermId) -> Vec<u32> {
        if self.macros.is_empty() {
            return Vec::new();
        }
        let mut used = std::collections::BTreeSet::new();
        let mut pending = vec![root];
        while let Some(id) = pending.pop() {
            for node in self.walk(id) {
                if let TermNode::Macro(index) = node
                    && used.insert(index)
                {
                    pending.push(self.macros[index as usize].body);
                }
            }
        }
        used.into_iter().collect()
    }

    /// The nodes of the term at `root` and of the macros that it uses, each once.
    pub fn nodes_of(&self, root: TermId) -> impl Iterator<Item = TermNode> {
        let bodies = self.used_macros(root).into_iter();
        let parts = bodies.map(|index| self.macros[index as usize].body);
        parts.chain([root]).flat_map(|id| self.walk(id))
    }

    /// The free variables of the term at `root` and of the macros that it uses, each once.
    pub fn free_variables(&self, root: TermId) -> Vec<u32> {
        if self.names.is_empty() {
            return Vec::new();
        }
        let free = self.nodes_of(root).filter_map(|node| match node {
            TermNode::Free(name) => Some(name),
            _ => None,
        });
        let distinct: std::collections::BTreeSet<u32> = free.collect();
        distinct.into_iter().collect()
    }
}

/// The saturating sums of two lists of costs.
pub fn add<const N: usize>(left: [u64; N], right: [u64; N]) -> [u64; N] {
    std::array::from_fn(|at| left[at].saturating_add(right[at]))
}
