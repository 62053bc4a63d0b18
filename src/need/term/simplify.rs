//! The optimiser: β-reduces what it can see and inlines small functions, within a fixed budget.
//!
//! It never copies or repeats work that call-by-need would share, and it makes no η step, so the
//! normal form stays what it was. Each node of the input is visited once, and a function is copied
//! with new binders before it is inlined, so one table serves as every environment.

use rustc_hash::FxHashMap;

use super::{Id, NamedTerm, Node, Var};

/// Terms with more nodes are compiled as they stand.
const LARGEST_TERM: usize = 1 << 22;
/// The most nodes that inlining may copy in one term.
const BUDGET: usize = 20_000;
const PASSES: usize = 4;
/// A function of this size is inlined unless that makes more rules.
const TINY: usize = 14;
/// A function of this size is inlined where it is given a function or too few arguments.
const SMALL: usize = 48;
/// Subterms nested more deeply are put off, which bounds the recursion.
const DEEPEST: usize = 200;

pub fn simplify(named: &mut NamedTerm, mut root: Id) -> Id {
    if named.nodes.len() > LARGEST_TERM {
        return root;
    }
    super::recursion::recognise(named, root);
    let mut budget = BUDGET.min(6 * named.nodes.len());
    for _ in 0..PASSES {
        named.count_uses(root);
        let mut pass = Pass {
            named,
            budget,
            bindings: FxHashMap::default(),
            postponed: Vec::new(),
            depth: 0,
            changed: false,
        };
        root = pass.block(root);
        while let Some((hole, source)) = pass.postponed.pop() {
            let done = pass.block(source);
            pass.named.nodes[hole] = pass.named.node(done);
        }
        budget = pass.budget;
        if !pass.changed {
            break;
        }
    }
    root
}

/// What is known of a variable.
#[derive(Clone, Copy)]
enum Binding {
    /// Its one use is to be replaced by this term of the input.
    Moved(Id),
    /// It is another name for this variable of the output.
    Alias(Node),
    /// It names a function of the output with so many binders, and with this text unless it is
    /// recursive.
    Function(usize, Option<Id>),
}

/// Shared terms of the output, outermost first, that are yet to be put around a body.
type Lets = Vec<(Var, Id)>;

struct Pass<'a> {
    named: &'a mut NamedTerm,
    budget: usize,
    bindings: FxHashMap<Var, Binding>,
    /// Holes in the output, each with the input that belongs there. A hole reads as
    /// [`Node::Input`], which is never copied or moved.
    postponed: Vec<(Id, Id)>,
    depth: usize,
    changed: bool,
}

impl Pass<'_> {
    fn block(&mut self, id: Id) -> Id {
        let mut lets = Lets::new();
        let body = self.term(id, &mut lets);
        self.wrap(lets, body)
    }

    fn wrap(&mut self, lets: Lets, body: Id) -> Id {
        let share = |body, (var, value)| self.named.add(Node::Let(var, value, body));
        lets.into_iter().rev().fold(body, share)
    }

    fn term(&mut self, id: Id, lets: &mut Lets) -> Id {
        if self.depth == DEEPEST {
            let hole = self.named.add(Node::Input);
            self.postponed.push((hole, id));
            return hole;
        }
        self.depth += 1;
        let mut args = Vec::new();
        let mut result = self.head(id, &mut args, lets);
        while let Some(arg) = args.pop() {
            let arg = self.argument(arg, lets);
            result = self.named.add(Node::Apply(result, arg));
        }
        self.depth -= 1;
        result
    }

    /// Reduces at the head of a term. What is left of its arguments is in `args`, the first last.
    fn head(&mut self, mut id: Id, args: &mut Vec<Id>, lets: &mut Lets) -> Id {
        loop {
            id = match self.named.node(id) {
                Node::Apply(function, argument) => {
                    args.push(argument);
                    function
                }
                Node::Let(var, value, body) => {
                    self.bind(var, value, false, lets);
                    body
                }
                Node::Lambda(..) if args.is_empty() => {
                    let binders: Vec<(Var, Id)> = self.named.binders(id).collect();
                    let params: Vec<Var> = binders.iter().map(|binder| binder.0).collect();
                    let body = self.block(binders[binders.len() - 1].1);
                    return self.named.lambda(&params, body);
                }
                Node::Lambda(..) => self.beta(id, args, lets),
                Node::Fix(var, body) if self.named.uses[var].count == 0 => body,
                Node::Fix(var, body) => return self.fix(var, body, lets),
                Node::Free(_) | Node::Input => return id,
                Node::Var(var) => match self.bindings.get(&var).copied() {
                    Some(Binding::Moved(source)) => source,
                    Some(Binding::Alias(node)) => self.named.add(node),
                    Some(Binding::Function(arity, text)) if !args.is_empty() => {
                        match self.unfold(var, arity, text, args) {
                            Some(copy) => copy,
                            None => return id,
                        }
                    }
                    _ => return id,
                },
            };
        }
    }

    /// Binds as many of an abstraction's adjacent binders as there are arguments for.
    fn beta(&mut self, mut id: Id, args: &mut Vec<Id>, lets: &mut Lets) -> Id {
        self.changed = true;
        let partial = self.named.binders(id).nth(args.len()).is_some();
        while let Node::Lambda(var, body) = self.named.node(id)
            && let Some(arg) = args.pop()
        {
            self.bind(var, arg, partial, lets);
            id = body;
        }
        id
    }

    /// `partial` says that binders remain between this one and its uses.
    fn bind(&mut self, var: Var, source: Id, partial: bool, lets: &mut Lets) {
        let uses = self.named.uses[var];
        if uses.count == 0 {
            return;
        }
        let is_lambda = matches!(self.named.node(self.moved(source)), Node::Lambda(..));
        if uses.count == 1 && (!(uses.repeated || partial) || is_lambda && uses.applied) {
            self.changed = true;
            self.bindings
                .insert(var, Binding::Moved(self.moved(source)));
            return;
        }
        let mut inner = Lets::new();
        let mut value = self.term(source, &mut inner);
        if let node @ (Node::Var(_) | Node::Free(_)) = self.named.node(value) {
            lets.append(&mut inner);
            self.bindings.insert(var, Binding::Alias(node));
            return;
        }
        match self.arity(value) {
            0 => value = self.wrap(inner, value),
            arity => {
                lets.append(&mut inner);
                let text = matches!(self.named.node(value), Node::Lambda(..)).then_some(value);
                self.bindings.insert(var, Binding::Function(arity, text));
            }
        }
        lets.push((var, value));
    }

    /// The term of the input that a variable's one use stands for, or else the term itself.
    fn moved(&self, id: Id) -> Id {
        if let Node::Var(var) = self.named.node(id)
            && let Some(&Binding::Moved(source)) = self.bindings.get(&var)
        {
            return source;
        }
        id
    }

    fn arity(&self, id: Id) -> usize {
        let lambda = match self.named.node(id) {
            Node::Fix(_, body) => body,
            _ => id,
        };
        self.named.binders(lambda).take(SMALL).count()
    }

    /// An argument that only builds functions needs no delay.
    fn argument(&mut self, id: Id, lets: &mut Lets) -> Id {
        let mut inner = Lets::new();
        let value = self.term(id, &mut inner);
        let is_function = |id| self.arity(id) > 0;
        if is_function(value) && inner.iter().all(|&(_, id)| is_function(id)) {
            lets.append(&mut inner);
        }
        self.wrap(inner, value)
    }

    fn fix(&mut self, var: Var, body: Id, lets: &mut Lets) -> Id {
        if let arity @ 1.. = self.arity(body) {
            self.bindings.insert(var, Binding::Function(arity, None));
        }
        let mut inner = Lets::new();
        let value = self.term(body, &mut inner);
        // Helpers that do not recur themselves are built once, outside.
        let named = &*self.named;
        let mut nodes = inner.iter().flat_map(|&(_, id)| named.walk(id));
        let recurs = |node| node == Node::Var(var) || node == Node::Input;
        let apart =
            !nodes.by_ref().take(BUDGET).any(|id| recurs(named.node(id))) && nodes.next().is_none();
        drop(nodes);
        if apart && self.arity(value) > 0 {
            lets.append(&mut inner);
        }
        let body = self.wrap(inner, value);
        self.named.add(Node::Fix(var, body))
    }

    /// What to put in place of a call's known function, if anything is worth it.
    fn unfold(&mut self, var: Var, arity: usize, text: Option<Id>, args: &[Id]) -> Option<Id> {
        let partial = args.len() < arity;
        let given_function = args
            .iter()
            .rev()
            .take(arity)
            .any(|&arg| self.is_function(arg));
        let limit = if partial || given_function {
            SMALL
        } else {
            TINY
        };
        let worthwhile = |&id: &Id| limit == SMALL || !self.delays(id);
        let small = text.and_then(|id| Some((id, self.size(id, limit)?)));
        let small = small.filter(|(id, _)| worthwhile(id));
        let cost = small.map_or(3 * arity, |(_, size)| size);
        if small.is_none() && !partial || cost > self.budget {
            return None;
        }
        self.budget -= cost;
        let copy = match small {
            Some((id, _)) => self.copy(id, &mut FxHashMap::default()),
            // A partial application is a function itself, which needs no delay.
            None => {
                let params: Vec<Var> = (0..arity).map(|_| self.named.fresh()).collect();
                let passed: Vec<Id> = params.iter().map(|&var| self.named.var(var)).collect();
                let function = self.named.var(var);
                let call = self.named.apply(function, &passed);
                self.named.lambda(&params, call)
            }
        };
        self.named.count_uses(copy);
        Some(copy)
    }

    fn is_function(&self, id: Id) -> bool {
        let known = |var| self.bindings.get(&var).copied();
        match self.named.node(self.moved(id)) {
            Node::Lambda(..) => true,
            Node::Var(var) => match known(var) {
                Some(Binding::Alias(Node::Var(other))) => known(other).is_some(),
                binding => matches!(binding, Some(Binding::Function(..))),
            },
            _ => false,
        }
    }

    /// Whether a term has an application for an argument. A copy of that would be one more rule.
    fn delays(&self, id: Id) -> bool {
        let is_apply = |id| matches!(self.named.node(id), Node::Apply(..));
        let mut nodes = self.named.walk(id).map(|id| self.named.node(id));
        nodes.any(|node| matches!(node, Node::Apply(_, argument) if is_apply(argument)))
    }

    /// The size of a term of the output that may be copied and is no larger than `limit`.
    fn size(&self, id: Id, limit: usize) -> Option<usize> {
        let mut nodes = self.named.walk(id).map(|id| self.named.node(id));
        nodes.try_fold(0, |size, node| {
            (size < limit && node != Node::Input).then_some(size + 1)
        })
    }

    /// Copies a term of at most [`SMALL`] nodes, with new binders.
    fn copy(&mut self, id: Id, renamed: &mut FxHashMap<Var, Var>) -> Id {
        let mut node = self.named.node(id);
        if let Node::Lambda(var, _) | Node::Fix(var, _) | Node::Let(var, ..) = &mut node {
            *var = *renamed.entry(*var).or_insert(self.named.fresh());
        }
        match &mut node {
            Node::Var(var) => *var = *renamed.get(var).unwrap_or(var),
            Node::Free(_) | Node::Input => {}
            Node::Lambda(_, body) | Node::Fix(_, body) => *body = self.copy(*body, renamed),
            Node::Apply(left, right) | Node::Let(_, left, right) => {
                *left = self.copy(*left, renamed);
                *right = self.copy(*right, renamed);
            }
        }
        self.named.add(node)
    }
}
