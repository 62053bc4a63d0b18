//! Makes sites of blocks, by numbering their variables.

use index_vec::{IndexVec, index_vec};

use super::blocks::{Atom, Block, BlockId, Blocks, ROOT, Value};
use super::site::{Build, Constant, ConstantId, Constructor, Operand, Site, SiteId, Sites};
use crate::need::limits::MAX_ARITY;
use crate::need::term::Var;

impl Sites {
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

struct Numbering<'a> {
    blocks: &'a Blocks,
    sites: IndexVec<BlockId, Option<SiteId>>,
    constants: IndexVec<BlockId, Option<ConstantId>>,
    target: &'a mut Sites,
}

impl Numbering<'_> {
    fn site(&mut self, id: BlockId) -> SiteId {
        *self.sites[id].get_or_insert_with(|| self.target.sites.reserve())
    }

    fn is_constant(&self, var: Var) -> bool {
        self.blocks.variables[var].constant
    }

    /// The shape of a block that only hands on what it captures and constants.
    fn constructor(&self, block: &Block) -> Option<Constructor> {
        let is_param = |atom: Atom| block.params.iter().position(|&var| atom == Atom::Var(var));
        let builds = block.lets.iter().any(|&(var, _)| !self.is_constant(var));
        let plain = block.args.iter().all(|&arg| is_param(arg).is_none());
        (!builds && plain && block.args.len() <= MAX_ARITY).then_some(Constructor {
            arity: block.params.len(),
            chosen: is_param(block.head)?,
            fields: block.args.len(),
        })
    }

    /// What a closure of the block holds.
    fn captures(&self, id: BlockId) -> Vec<Atom> {
        let block = &self.blocks.blocks[id];
        match self.constructor(block) {
            Some(_) => block.args.clone(),
            None => block.captures.iter().copied().map(Atom::Var).collect(),
        }
    }

    fn operand(&mut self, atom: Atom, slots: &[Var]) -> Operand {
        let var = match atom {
            Atom::Var(var) => var,
            Atom::Free(name) => return Operand::Free(name),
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

    fn operands(&mut self, atoms: &[Atom], slots: &[Var]) -> Vec<Operand> {
        atoms
            .iter()
            .map(|&atom| self.operand(atom, slots))
            .collect()
    }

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

    fn number(&mut self, block: &Block) -> Site {
        let mut slots = [&block.captures[..], &block.params].concat();
        let mut builds = Vec::new();
        for &(var, value) in &block.lets {
            if self.is_constant(var) {
                continue;
            }
            let mut slot = |var| self.operand(Atom::Var(var), &slots);
            builds.push(match value {
                Value::Extend(shorter, value, length) => {
                    Build::Extend(shorter.map(&mut slot), slot(value), length)
                }
                Value::Lookup(environment, entry) => Build::Lookup(slot(environment), entry),
                Value::Input => Build::Input,
                Value::Closure(id) => {
                    Build::Closure(self.site(id), self.operands(&self.captures(id), &slots))
                }
            });
            slots.push(var);
        }
        let callee = match block.head {
            Atom::Var(var) if block.captures.contains(&var) => self.blocks.variables[var].block,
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
