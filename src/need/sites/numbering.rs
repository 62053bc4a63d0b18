//! The second half of closure conversion: makes a [`Site`] of each [`Block`] by numbering its variables, and
//! interns it. Blocks that differ only in their variables' names then share a site.
//!
//! ```text
//! blocks   [a] x: a x x      [b] y: b y y      [t] f: f nil t         where nil is a constant
//! sites    [0] 1: 0 1 1      the same site     [0, 1] 2: 2 0 1
//! ```
//!
//! `[a] x: B` is a closure of λx.B that captures `a`. The numbers are *slots*: first the captures, then the
//! parameters, then what the site builds. A *constant* is a closed abstraction, which a site normally refers
//! to without capturing it.
//!
//! The third block is a *constructor*: it only applies a parameter to other values, its *fields*. A
//! constructor captures all its fields, even constants. All pairs thereby have one site, and one guard can
//! test for any pair.

use index_vec::{IndexVec, index_vec};

use super::blocks::{Block, BlockId, Blocks, LetValue, ROOT, VarRef};
use super::site::{Build, Constant, ConstantId, Constructor, Operand, Site, SiteId, Sites};
use crate::need::limits::MAX_ARITY;
use crate::need::term::Var;

impl Sites {
    /// Adds the sites and constants of one term, and its root.
    pub fn add_term(&mut self, blocks: &Blocks) {
        let mut numbering = Numbering {
            blocks,
            sites: index_vec![None; blocks.blocks.len()],
            constants: index_vec![None; blocks.blocks.len()],
            target: self,
        };
        for &id in &blocks.order {
            numbering.add(id);
        }
        let root = numbering.site(ROOT);
        self.roots.push(root);
    }
}

/// The state of the numbering of one term.
struct Numbering<'a> {
    blocks: &'a Blocks,
    /// For each block, its site, once that has been added or reserved.
    sites: IndexVec<BlockId, Option<SiteId>>,
    /// For each closed abstraction, its constant, once that has been added or reserved.
    constants: IndexVec<BlockId, Option<ConstantId>>,
    target: &'a mut Sites,
}

impl Numbering<'_> {
    /// The site of a block. If the block is not numbered yet, as in a recursion, a site is reserved for it.
    fn site(&mut self, id: BlockId) -> SiteId {
        *self.sites[id].get_or_insert_with(|| self.target.sites.reserve())
    }

    fn is_constant(&self, var: Var) -> bool {
        self.blocks.variables[var].constant
    }

    /// The block's shape, if it builds nothing and only applies one of its parameters to operands that are
    /// not parameters.
    fn constructor(&self, block: &Block) -> Option<Constructor> {
        let is_param = |reference: VarRef| {
            block
                .params
                .iter()
                .position(|&var| reference == VarRef::Var(var))
        };
        let builds = block.lets.iter().any(|&(var, _)| !self.is_constant(var));
        let plain = block.args.iter().all(|&arg| is_param(arg).is_none());
        (!builds && plain && block.args.len() <= MAX_ARITY).then_some(Constructor {
            arity: block.params.len(),
            chosen: is_param(block.head)?,
            fields: block.args.len(),
        })
    }

    /// What a closure of the block holds.
    fn captures(&self, id: BlockId) -> Vec<VarRef> {
        let block = &self.blocks.blocks[id];
        match self.constructor(block) {
            Some(_) => block.args.clone(),
            None => block.captures.iter().copied().map(VarRef::Var).collect(),
        }
    }

    /// The operand for `reference`, in a site whose slots hold the variables `slots`.
    fn operand(&mut self, reference: VarRef, slots: &[Var]) -> Operand {
        let var = match reference {
            VarRef::Var(var) => var,
            VarRef::Free(name) => return Operand::Free(name),
        };
        match self.blocks.variables[var].block {
            Some(id) if self.is_constant(var) => {
                let pool = &mut self.target.constants;
                Operand::Constant(*self.constants[id].get_or_insert_with(|| pool.reserve()))
            }
            _ => Operand::Slot(
                slots
                    .iter()
                    .position(|&slot| slot == var)
                    .expect("in scope"),
            ),
        }
    }

    fn operands(&mut self, references: &[VarRef], slots: &[Var]) -> Vec<Operand> {
        references
            .iter()
            .map(|&reference| self.operand(reference, slots))
            .collect()
    }

    /// Adds the site of a block, and its constant if it is a closed abstraction.
    fn add(&mut self, id: BlockId) {
        let block = &self.blocks.blocks[id];
        let site = match self.constructor(block) {
            Some(shape) => shape.site(),
            None => self.number(block),
        };
        let site = self.target.sites.add(site, self.sites[id]);
        self.sites[id] = Some(site);
        if block.loops {
            self.target.looping.push(site);
        }
        if block.closed && !block.params.is_empty() {
            let captures = self.operands(&self.captures(id), &[]);
            let constant = Constant { site, captures };
            self.constants[id] = Some(self.target.constants.add(constant, self.constants[id]));
        }
    }

    /// The site of a block that is no constructor.
    fn number(&mut self, block: &Block) -> Site {
        let mut slots = [&block.captures[..], &block.params].concat();
        let mut builds = Vec::new();
        for &(var, value) in &block.lets {
            if self.is_constant(var) {
                continue;
            }
            let mut slot = |var| self.operand(VarRef::Var(var), &slots);
            builds.push(match value {
                LetValue::Extend(shorter, value, length) => {
                    Build::Extend(shorter.map(&mut slot), slot(value), length)
                }
                LetValue::Lookup(environment, entry) => Build::Lookup(slot(environment), entry),
                LetValue::Input => Build::Input,
                LetValue::Closure(id) => {
                    Build::Closure(self.site(id), self.operands(&self.captures(id), &slots))
                }
            });
            slots.push(var);
        }
        let callee = match block.head {
            VarRef::Var(var) if block.captures.contains(&var) => self.blocks.variables[var].block,
            _ => None,
        };
        let callee = callee.filter(|&id| !self.blocks.blocks[id].params.is_empty());
        Site {
            captures: block.captures.len(),
            arity: block.params.len(),
            builds,
            head: self.operand(block.head, &slots),
            args: self.operands(&block.args, &slots),
            callee: callee.map(|id| self.site(id)),
        }
    }
}
