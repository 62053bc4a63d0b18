//! The first half of closure conversion: puts the term in A-normal form, cut into one block for each
//! abstraction and each thunk, and finds the free variables that each block captures.
//!
//! ```text
//! before   f, x: f (g x) (y: y x)
//!
//! after    A = []  f, x: let t = B, k = C in f t k
//!          B = [x] g x                                 a thunk, as it has no parameters
//!          C = [x] y: y x
//! ```
//!
//! `f, x: B` is λf.λx.B. The captures are in brackets, and `g` is a free variable of the whole term. Block A
//! captures nothing, so it is a *constant*: its one closure lies in the image. The example leaves out the
//! [`ROOT`] block, a thunk that here only returns A.
//!
//! Closures are flat: each holds just the variables that it uses, and keeps nothing else alive. In a deep
//! nest of binders that takes quadratic space, so a block with too many captures gets a linked *environment*
//! instead, a list in which it looks its variables up. Every part of a block is bounded by
//! [`limits`](crate::need::limits), so the output is linear in the size of the term.

use index_vec::{IndexVec, index_vec};

use crate::need::limits::{MAX_ARGS, MAX_ARITY, MAX_LETS};
use crate::need::term::{NamedId, NamedNode, NamedTerm, Var};

index_vec::define_index_type! {
    /// A block's index in [`Blocks::blocks`]. A block comes after the block that encloses it.
    pub struct BlockId = u32;
}

/// The block of the whole term, which is cut first.
pub const ROOT: BlockId = BlockId::from_raw_unchecked(0);

/// The most rounds of [`Blocks::capture`]. A recursive function is seen to be a constant only after its
/// body has been analysed, so each round that finds one is followed by another. A round guess: stopping
/// early only leaves some closures to be built at run time.
const MAX_CAPTURE_ROUNDS: usize = 4;

/// A variable that is bound in the term, or one that is free in it. In A-normal form, every operand is one.
#[derive(Clone, Copy, PartialEq)]
pub enum VarRef {
    Var(Var),
    Free(u32),
}

/// What a block binds a variable to.
#[derive(Clone, Copy)]
pub enum LetValue {
    /// A closure or a thunk of a block that lies directly in this one. In a recursive block, it may also be
    /// a new closure of the block itself.
    Closure(BlockId),
    /// The lazy list of standard input.
    Input,
    /// A longer environment: the environment to extend (None for the empty one), the new entry, and the new
    /// length.
    Extend(Option<Var>, Var, u32),
    /// An entry of an environment, by its number, counted from 1 at the oldest.
    Lookup(Var, u32),
}

/// `params: let … in head args`. With no parameters it is a thunk. The `head` is the function of the one call
/// with which the block ends.
pub struct Block {
    pub params: Vec<Var>,
    pub lets: Vec<(Var, LetValue)>,
    pub head: VarRef,
    pub args: Vec<VarRef>,
    /// The variables of enclosing blocks that this block or its inner blocks use, except constants.
    pub captures: Vec<Var>,
    /// Whether all that it uses of enclosing blocks is constants.
    pub closed: bool,
    /// Whether it is recursive, or lies in a block that is.
    pub loops: bool,
    /// How many blocks enclose it.
    depth: u32,
}

/// What is known of a variable.
#[derive(Clone, Copy, Default)]
pub struct VarFacts {
    /// The block whose closure or thunk the variable is bound to, if any.
    pub block: Option<BlockId>,
    /// Whether that block is a closed abstraction, which makes the variable a constant.
    pub constant: bool,
    /// Whether the variable goes into an environment, because some block with too many captures uses it.
    in_environment: bool,
    /// The depth of the block that binds it.
    depth: u32,
}

/// All the blocks of one term.
pub struct Blocks {
    pub blocks: IndexVec<BlockId, Block>,
    pub variables: IndexVec<Var, VarFacts>,
    /// The blocks in post-order: each comes after its inner blocks and its earlier siblings.
    pub order: Vec<BlockId>,
}

impl Blocks {
    /// Cuts the term at `root`. No block captures more than `max_captures` variables and one environment.
    pub fn new(mut named: NamedTerm, root: NamedId, max_captures: usize) -> Self {
        named.count_uses(root);
        let mut cutter = Cutter {
            variables: index_vec![VarFacts::default(); named.uses.len()],
            named,
            queue: vec![(root, 0, false)],
        };
        let mut blocks = IndexVec::new();
        while let Some(&(id, depth, loops)) = cutter.queue.get(blocks.len()) {
            blocks.push(cutter.cut(blocks.next_idx(), id, depth, loops));
        }
        let mut this = Self {
            order: post_order(&blocks),
            blocks,
            variables: cutter.variables,
        };
        for _ in 0..MAX_CAPTURE_ROUNDS {
            this.variables
                .iter_mut()
                .for_each(|var| var.in_environment = false);
            if !this.capture(max_captures) {
                break;
            }
        }
        if this
            .variables
            .iter()
            .any(|variable| variable.in_environment)
        {
            this.add_environments();
            this.capture(usize::MAX);
        }
        this
    }

    /// Free-variable analysis: finds each block's captures, and which blocks are constants. If a block would
    /// have more than `max_captures`, they are marked [`VarFacts::in_environment`] instead. Returns whether
    /// a new recursive constant was found.
    fn capture(&mut self, max_captures: usize) -> bool {
        let mut found = false;
        // For each block, the depth of the outermost binder that it needs, or `u32::MAX` if it needs none.
        let mut reach: IndexVec<BlockId, _> = index_vec![u32::MAX; self.blocks.len()];
        // For each block, the variable that its parent binds it to.
        let mut names: IndexVec<BlockId, _> = index_vec![None; self.blocks.len()];
        for (id, block) in self.blocks.iter_enumerated() {
            for (var, child) in block.children(id) {
                names[child] = Some(var);
            }
        }
        for &id in &self.order {
            let block = &self.blocks[id];
            let mut used: Vec<Var> = block.direct_uses().collect();
            for (_, child) in block.children(id) {
                used.extend(&self.blocks[child].captures);
                reach[id] = reach[id].min(reach[child]);
            }
            let mut captures = Vec::new();
            for var in used {
                let variable = self.variables[var];
                if variable.depth < block.depth && !variable.constant {
                    reach[id] = reach[id].min(variable.depth);
                    if !variable.in_environment && !captures.contains(&var) {
                        captures.push(var);
                    }
                }
            }
            if captures.len() > max_captures {
                for var in captures.drain(..) {
                    self.variables[var].in_environment = true;
                }
            }
            let closed = reach[id] >= block.depth;
            if closed && !block.params.is_empty() {
                let own = block.own_name(id);
                found |= own.is_some_and(|var| !self.variables[var].constant);
                for var in own.into_iter().chain(names[id]) {
                    self.variables[var].constant = true;
                }
            }
            let block = &mut self.blocks[id];
            (block.captures, block.closed) = (captures, closed);
        }
        found
    }

    /// Adds each variable that is marked [`VarFacts::in_environment`] to a linked environment where it is
    /// bound, and looks it up in the inner blocks that use it. The marks are then cleared, and the captures
    /// must be found again.
    fn add_environments(&mut self) {
        // For each such variable, the number of its entry, counted from 1. The others keep 0.
        let mut entries: IndexVec<Var, _> = index_vec![0; self.variables.len()];
        // For each block, the environment where its closure is built, and the length of that environment.
        let mut inherited: IndexVec<BlockId, (Option<Var>, u32)> =
            index_vec![(None, 0); self.blocks.len()];
        for (id, block) in self.blocks.iter_mut_enumerated() {
            let (mut environment, mut length) = if block.closed {
                (None, 0)
            } else {
                inherited[id]
            };
            let depth = block.depth;
            let variables = &mut self.variables;
            let mut lets = Vec::new();
            for reference in block.args.iter_mut().chain([&mut block.head]) {
                if let (VarRef::Var(var), Some(environment)) = (*reference, environment)
                    && variables[var].in_environment
                    && variables[var].depth < depth
                {
                    let local = declare(variables, depth);
                    lets.push((local, LetValue::Lookup(environment, entries[var])));
                    *reference = VarRef::Var(local);
                }
            }
            let params = block.params.iter().map(|&var| (var, None));
            for (var, value) in params.chain(block.lets.iter().map(|&(v, x)| (v, Some(x)))) {
                if let Some(LetValue::Closure(child)) = value {
                    inherited[child] = (environment, length);
                }
                lets.extend(value.map(|value| (var, value)));
                if variables[var].in_environment {
                    length += 1;
                    entries[var] = length;
                    let longer = declare(variables, depth);
                    lets.push((longer, LetValue::Extend(environment, var, length)));
                    environment = Some(longer);
                }
            }
            block.lets = lets;
        }
        self.variables
            .iter_mut()
            .for_each(|var| var.in_environment = false);
    }
}

/// A new variable, bound by a block at `depth`.
fn declare(variables: &mut IndexVec<Var, VarFacts>, depth: u32) -> Var {
    variables.push(VarFacts {
        depth,
        ..VarFacts::default()
    })
}

impl Block {
    /// The `let`s that bind closures or thunks, each with its block.
    fn closures(&self) -> impl DoubleEndedIterator<Item = (Var, BlockId)> {
        self.lets.iter().filter_map(|&(var, value)| match value {
            LetValue::Closure(block) => Some((var, block)),
            _ => None,
        })
    }

    /// The blocks directly inside this one, each with its variable. `id` is this block's own.
    fn children(&self, id: BlockId) -> impl DoubleEndedIterator<Item = (Var, BlockId)> {
        self.closures().filter(move |&(_, block)| block != id)
    }

    /// The variable by which a recursive block refers to itself. `id` is this block's own.
    fn own_name(&self, id: BlockId) -> Option<Var> {
        let own = self.closures().find(|&(_, block)| block == id);
        own.map(|(var, _)| var)
    }

    /// The variables that the block uses itself, without those that its inner blocks use.
    fn direct_uses(&self) -> impl Iterator<Item = Var> {
        let call = [&self.head].into_iter().chain(&self.args);
        let called = call.filter_map(|reference| match *reference {
            VarRef::Var(var) => Some(var),
            VarRef::Free(_) => None,
        });
        let environments = self.lets.iter().filter_map(|&(_, value)| match value {
            LetValue::Extend(environment, ..) => environment,
            LetValue::Lookup(environment, _) => Some(environment),
            LetValue::Closure(_) | LetValue::Input => None,
        });
        called.chain(environments)
    }
}

fn post_order(blocks: &IndexVec<BlockId, Block>) -> Vec<BlockId> {
    let (mut order, mut stack) = (Vec::new(), vec![ROOT]);
    while let Some(id) = stack.pop() {
        order.push(id);
        stack.extend(blocks[id].children(id).map(|(_, child)| child));
    }
    order.reverse();
    order
}

/// The state of the cutting of one term, which goes breadth first.
struct Cutter {
    named: NamedTerm,
    variables: IndexVec<Var, VarFacts>,
    /// For each block that has been found, cut or not: its term, its depth, and whether it lies in a
    /// recursive block.
    queue: Vec<(NamedId, u32, bool)>,
}

impl Cutter {
    /// Makes the block `this` from the term `id`, and queues its inner blocks.
    fn cut(&mut self, this: BlockId, mut id: NamedId, depth: u32, loops: bool) -> Block {
        let mut block = Block {
            params: Vec::new(),
            lets: Vec::new(),
            // A placeholder, until the head is found below.
            head: VarRef::Free(0),
            args: Vec::new(),
            captures: Vec::new(),
            closed: false,
            loops,
            depth,
        };
        // The root is always a thunk, even if the term is an abstraction.
        if this != ROOT {
            if let NamedNode::Fix(var, body) = self.named.node(id) {
                self.bind(&mut block, var, LetValue::Closure(this));
                (block.loops, id) = (true, body);
            }
            for (var, body) in self.named.binders(id).take(self.arity(id)) {
                self.variables[var].depth = depth;
                block.params.push(var);
                id = body;
            }
        }
        let mut args = Vec::new();
        loop {
            id = match self.named.node(id) {
                NamedNode::Let(var, _, body) if self.named.uses[var].count == 0 => body,
                NamedNode::Let(var, value, body) if block.lets.len() < MAX_LETS => {
                    let value = self.value(&block, value);
                    self.bind(&mut block, var, value);
                    body
                }
                NamedNode::Apply(function, argument) if args.len() < MAX_ARGS => {
                    args.push(argument);
                    function
                }
                _ => break,
            };
        }
        block.head = self.reference(&mut block, id);
        while let Some(arg) = args.pop() {
            let reference = self.reference(&mut block, arg);
            block.args.push(reference);
        }
        block
    }

    /// How many binders go into one block. A constructor such as `h, t, x: x h t` is cut after its fields `h`
    /// and `t`, so that all its values are agents of one kind.
    fn arity(&self, id: NamedId) -> usize {
        let binders: Vec<(Var, NamedId)> = self.named.binders(id).take(2 * MAX_ARITY).collect();
        let all = binders.len().min(MAX_ARITY);
        let Some(&(_, mut spine)) = binders.last() else {
            return 0;
        };
        let place = |node| {
            binders
                .iter()
                .position(|&(var, _)| node == NamedNode::Var(var))
        };
        // How many leading binders it takes to cover all those that the body passes as arguments.
        let mut fields = 0;
        for _ in 0..MAX_ARGS {
            let NamedNode::Apply(function, argument) = self.named.node(spine) else {
                break;
            };
            match self.named.node(argument) {
                node @ NamedNode::Var(_) => fields = fields.max(place(node).map_or(0, |at| at + 1)),
                NamedNode::Free(_) => {}
                _ => return all,
            }
            spine = function;
        }
        match place(self.named.node(spine)) {
            Some(head) if 0 < fields && fields <= head => fields.min(all),
            _ => all,
        }
    }

    /// What to bind a variable of `block` to for the term `id`. Unless the term is the input, it is queued
    /// as an inner block.
    fn value(&mut self, block: &Block, id: NamedId) -> LetValue {
        if self.named.node(id) == NamedNode::Input {
            return LetValue::Input;
        }
        self.queue.push((id, block.depth + 1, block.loops));
        LetValue::Closure(BlockId::new(self.queue.len() - 1))
    }

    fn bind(&mut self, block: &mut Block, var: Var, value: LetValue) {
        let variable = &mut self.variables[var];
        variable.depth = block.depth;
        if let LetValue::Closure(closure) = value {
            variable.block = Some(closure);
        }
        block.lets.push((var, value));
    }

    /// The term `id` as an operand. If it is not a variable, `block` gets a `let` for it.
    fn reference(&mut self, block: &mut Block, id: NamedId) -> VarRef {
        match self.named.node(id) {
            NamedNode::Var(var) => VarRef::Var(var),
            NamedNode::Free(name) => VarRef::Free(name),
            _ => {
                let var = declare(&mut self.variables, block.depth);
                let value = self.value(block, id);
                self.bind(block, var, value);
                VarRef::Var(var)
            }
        }
    }
}
