//! Cuts a program into blocks, one for each abstraction and each delayed application, and finds what
//! each must capture. Every part of a block is bounded, so the whole is linear in the program.

use index_vec::{IndexVec, index_vec};

use crate::need::limits::{MAX_ARGS, MAX_ARITY, MAX_LETS};
use crate::need::term::{Id, NamedTerm, Node, Var};

index_vec::define_index_type! {
    /// A block's place in [`Blocks::blocks`]. A block comes after the one that it stands in.
    pub struct BlockId = u32;
}

pub const ROOT: BlockId = BlockId::from_raw_unchecked(0);

#[derive(Clone, Copy, PartialEq)]
pub enum Atom {
    Var(Var),
    Free(u32),
}

/// What a block binds a variable to.
#[derive(Clone, Copy)]
pub enum Value {
    /// A closure of a block that stands in this one, or of this one.
    Closure(BlockId),
    Input,
    /// The environment that has one entry more than the first variable's, for the second, and its
    /// length.
    Extend(Option<Var>, Var, u32),
    /// An environment's entry, counted from 1 at the oldest.
    Lookup(Var, u32),
}

/// `params: let … in head args`. With no parameters it is a delayed application.
pub struct Block {
    pub params: Vec<Var>,
    pub lets: Vec<(Var, Value)>,
    pub head: Atom,
    pub args: Vec<Atom>,
    /// The variables of outer blocks that it or its inner blocks use, but for constants.
    pub captures: Vec<Var>,
    /// Whether it uses nothing of outer blocks but constants.
    pub closed: bool,
    /// Whether it is recursive or stands in a block that is.
    pub loops: bool,
    depth: u32,
}

#[derive(Clone, Copy, Default)]
pub struct Variable {
    /// The block whose closure it names.
    pub block: Option<BlockId>,
    /// Whether that block is a closed abstraction, which is built before the program runs.
    pub constant: bool,
    /// Whether some block with too many captures uses it.
    far: bool,
    /// The depth of the block that binds it.
    depth: u32,
}

pub struct Blocks {
    pub blocks: IndexVec<BlockId, Block>,
    pub variables: IndexVec<Var, Variable>,
    /// Each block after the blocks in it and those bound before it.
    pub order: Vec<BlockId>,
}

impl Blocks {
    /// No block captures more than `widest` variables and an environment.
    pub fn new(mut named: NamedTerm, root: Id, widest: usize) -> Self {
        named.count_uses(root);
        let mut cutter = Cutter {
            variables: index_vec![Variable::default(); named.uses.len()],
            named,
            pending: vec![(root, 0, false)],
        };
        let mut blocks = IndexVec::new();
        while let Some(&(id, depth, loops)) = cutter.pending.get(blocks.len()) {
            blocks.push(cutter.cut(blocks.next_idx(), id, depth, loops));
        }
        let mut this = Self {
            order: post_order(&blocks),
            blocks,
            variables: cutter.variables,
        };
        // A recursive function is seen to be constant only after its body, which is then looked at
        // again. Stopping early loses speed alone.
        for _ in 0..4 {
            this.variables.iter_mut().for_each(|var| var.far = false);
            if !this.capture(widest) {
                break;
            }
        }
        if this.variables.iter().any(|variable| variable.far) {
            this.add_environments();
            this.capture(usize::MAX);
        }
        this
    }

    /// Finds each block's captures. Where they are more than `widest`, marks them as far instead.
    /// Tells whether it found a new recursive constant.
    fn capture(&mut self, widest: usize) -> bool {
        let mut found = false;
        // For each block, the depth of the outermost binder that it needs.
        let mut reach: IndexVec<BlockId, _> = index_vec![u32::MAX; self.blocks.len()];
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
                    if !variable.far && !captures.contains(&var) {
                        captures.push(var);
                    }
                }
            }
            if captures.len() > widest {
                for var in captures.drain(..) {
                    self.variables[var].far = true;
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

    /// Flat closures are quadratic in a deep nest of binders. So each far variable is put into a
    /// linked environment where it is bound, and looked up by the inner blocks that use it.
    fn add_environments(&mut self) {
        let mut entries: IndexVec<Var, _> = index_vec![0; self.variables.len()];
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
            for atom in block.args.iter_mut().chain([&mut block.head]) {
                if let (Atom::Var(var), Some(environment)) = (*atom, environment)
                    && variables[var].far
                    && variables[var].depth < depth
                {
                    let local = declare(variables, depth);
                    lets.push((local, Value::Lookup(environment, entries[var])));
                    *atom = Atom::Var(local);
                }
            }
            let params = block.params.iter().map(|&var| (var, None));
            for (var, value) in params.chain(block.lets.iter().map(|&(v, x)| (v, Some(x)))) {
                if let Some(Value::Closure(child)) = value {
                    inherited[child] = (environment, length);
                }
                lets.extend(value.map(|value| (var, value)));
                if variables[var].far {
                    length += 1;
                    entries[var] = length;
                    let longer = declare(variables, depth);
                    lets.push((longer, Value::Extend(environment, var, length)));
                    environment = Some(longer);
                }
            }
            block.lets = lets;
        }
        self.variables.iter_mut().for_each(|var| var.far = false);
    }
}

fn declare(variables: &mut IndexVec<Var, Variable>, depth: u32) -> Var {
    variables.push(Variable {
        depth,
        ..Variable::default()
    })
}

impl Block {
    fn closures(&self) -> impl DoubleEndedIterator<Item = (Var, BlockId)> {
        self.lets.iter().filter_map(|&(var, value)| match value {
            Value::Closure(block) => Some((var, block)),
            _ => None,
        })
    }

    fn children(&self, id: BlockId) -> impl DoubleEndedIterator<Item = (Var, BlockId)> {
        self.closures().filter(move |&(_, block)| block != id)
    }

    /// The variable by which a recursive block means itself.
    fn own_name(&self, id: BlockId) -> Option<Var> {
        let own = self.closures().find(|&(_, block)| block == id);
        own.map(|(var, _)| var)
    }

    fn direct_uses(&self) -> impl Iterator<Item = Var> {
        let call = [&self.head].into_iter().chain(&self.args);
        let called = call.filter_map(|atom| match *atom {
            Atom::Var(var) => Some(var),
            Atom::Free(_) => None,
        });
        let environments = self.lets.iter().filter_map(|&(_, value)| match value {
            Value::Extend(environment, ..) => environment,
            Value::Lookup(environment, _) => Some(environment),
            Value::Closure(_) | Value::Input => None,
        });
        called.chain(environments)
    }
}

fn post_order(blocks: &IndexVec<BlockId, Block>) -> Vec<BlockId> {
    let (mut order, mut pending) = (Vec::new(), vec![ROOT]);
    while let Some(id) = pending.pop() {
        order.push(id);
        pending.extend(blocks[id].children(id).map(|(_, child)| child));
    }
    order.reverse();
    order
}

struct Cutter {
    named: NamedTerm,
    variables: IndexVec<Var, Variable>,
    /// For each block, its term, its depth, and whether it stands in a recursive one.
    pending: Vec<(Id, u32, bool)>,
}

impl Cutter {
    fn cut(&mut self, this: BlockId, mut id: Id, depth: u32, loops: bool) -> Block {
        let mut block = Block {
            params: Vec::new(),
            lets: Vec::new(),
            head: Atom::Free(0),
            args: Vec::new(),
            captures: Vec::new(),
            closed: false,
            loops,
            depth,
        };
        // The root is always delayed, and is no closure of anything.
        if this != ROOT {
            if let Node::Fix(var, body) = self.named.node(id) {
                self.bind(&mut block, var, Value::Closure(this));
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
                Node::Let(var, _, body) if self.named.uses[var].count == 0 => body,
                Node::Let(var, value, body) if block.lets.len() < MAX_LETS => {
                    let value = self.value(&block, value);
                    self.bind(&mut block, var, value);
                    body
                }
                Node::Apply(function, argument) if args.len() < MAX_ARGS => {
                    args.push(argument);
                    function
                }
                _ => break,
            };
        }
        block.head = self.atom(&mut block, id);
        while let Some(arg) = args.pop() {
            let atom = self.atom(&mut block, arg);
            block.args.push(atom);
        }
        block
    }

    /// How many binders go into one block. A constructor such as `h, t, x: x h t` is cut after its
    /// fields, so that all its values are agents of one kind.
    fn arity(&self, id: Id) -> usize {
        let binders: Vec<(Var, Id)> = self.named.binders(id).take(2 * MAX_ARITY).collect();
        let all = binders.len().min(MAX_ARITY);
        let Some(&(_, mut spine)) = binders.last() else {
            return 0;
        };
        let place = |node| binders.iter().position(|&(var, _)| node == Node::Var(var));
        let mut fields = 0;
        for _ in 0..MAX_ARGS {
            let Node::Apply(function, argument) = self.named.node(spine) else {
                break;
            };
            match self.named.node(argument) {
                node @ Node::Var(_) => fields = fields.max(place(node).map_or(0, |at| at + 1)),
                Node::Free(_) => {}
                _ => return all,
            }
            spine = function;
        }
        match place(self.named.node(spine)) {
            Some(head) if 0 < fields && fields <= head => fields.min(all),
            _ => all,
        }
    }

    fn value(&mut self, block: &Block, id: Id) -> Value {
        if self.named.node(id) == Node::Input {
            return Value::Input;
        }
        self.pending.push((id, block.depth + 1, block.loops));
        Value::Closure(BlockId::new(self.pending.len() - 1))
    }

    fn bind(&mut self, block: &mut Block, var: Var, value: Value) {
        let variable = &mut self.variables[var];
        variable.depth = block.depth;
        if let Value::Closure(closure) = value {
            variable.block = Some(closure);
        }
        block.lets.push((var, value));
    }

    fn atom(&mut self, block: &mut Block, id: Id) -> Atom {
        match self.named.node(id) {
            Node::Var(var) => Atom::Var(var),
            Node::Free(name) => Atom::Free(name),
            _ => {
                let var = declare(&mut self.variables, block.depth);
                let value = self.value(block, id);
                self.bind(block, var, value);
                Atom::Var(var)
            }
        }
    }
}
