//! The simplifier: β-reduction, inlining and dead-code removal, guided by occurrence analysis, in the manner
//! of GHC's simplifier.
//!
//! ```text
//! before   let twice = (f, x: f (f x)) in twice (y: g y y) (h a)
//! after    let y1 = (let y2 = h a in g y2 y2) in g y1 y1
//! ```
//!
//! `f, x: B` is λf.λx.B. `twice` is used once, so it moves to its use. `y: g y y` is a small function, so it
//! is copied to both its calls. `h a` is work, so it is bound by a `let` and never copied.
//!
//! The simplifier never repeats work that call-by-need would share. It makes no η step, so the normal form
//! stays what it was.
//!
//! A pass reads one term, its *input*, and writes another, its *output*, in the same arena. It visits each
//! node of the input once, and gives a function new binders whenever it copies one. So each variable is
//! bound once, and a single map of [`Binding`]s serves as the environment everywhere.

use rustc_hash::FxHashMap;

use super::named::{NamedId, NamedNode, NamedTerm, Var};

// These bounds are round guesses. They affect compile time and speed, and never a result.

/// A term with more nodes than this is not simplified, as each pass would write it all again.
const MAX_TERM_NODES: usize = 1 << 22;
/// The most nodes that inlining may copy in one term. It bounds the growth of the code, and it ends the
/// inlining of a term that has no normal form.
const MAX_COPIED_NODES: usize = 20_000;
/// Nor may inlining copy more than this many nodes for each node of the term, so a small term stays small.
const MAX_GROWTH: usize = 6;
/// The most passes over a term. One pass exposes redexes for the next, but each takes linear time.
const MAX_PASSES: usize = 4;
/// A function of up to this many nodes is inlined at any call, unless it builds a thunk, whose code the copy
/// would repeat. Such a body is not much larger than the call that it replaces.
const TINY_FUNCTION: usize = 14;
/// A function of up to this many nodes is inlined where it is passed a function or too few arguments.
/// The bound is higher because more is gained: an unknown call becomes known, or a thunk goes.
const SMALL_FUNCTION: usize = 48;
/// The nodes that count as copied for each parameter of an η-expansion: a binder, a variable and an
/// application.
const NODES_PER_PARAMETER: usize = 3;
/// The most nested calls of [`Simplifier::term`]. Deeper subterms are postponed, so that no term can
/// overflow the compiler's stack. Nothing is inlined across that cut.
const MAX_DEPTH: usize = 200;
/// The most nodes that [`Simplifier::fix`] searches for a recursive use, lest nested `fix`es take
/// quadratic time.
const MAX_SEARCHED_NODES: usize = 20_000;

/// Simplifies the term at `root`, and returns the new root.
pub fn simplify(named: &mut NamedTerm, mut root: NamedId) -> NamedId {
    if named.nodes.len() > MAX_TERM_NODES {
        return root;
    }
    super::recursion::recognise(named, root);
    let mut budget = MAX_COPIED_NODES.min(MAX_GROWTH * named.nodes.len());
    for _ in 0..MAX_PASSES {
        named.count_uses(root);
        let mut pass = Simplifier {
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
    /// The variable has one use, which is to be replaced by this term of the input.
    Moved(NamedId),
    /// The variable is another name for this variable of the output, which is bound or free.
    Alias(NamedNode),
    /// The variable names a function of the output: its number of parameters, and its abstraction. The
    /// abstraction is None for a recursive function, which is never inlined.
    Function(usize, Option<NamedId>),
}

/// The `let`s of the output, outermost first, that have yet to be put around a body. A method that takes
/// them adds those that its result needs, so the caller decides how far out they float.
type Lets = Vec<(Var, NamedId)>;

/// The state of one pass.
struct Simplifier<'a> {
    named: &'a mut NamedTerm,
    /// How many more nodes inlining may copy.
    budget: usize,
    bindings: FxHashMap<Var, Binding>,
    /// The subterms that lay deeper than [`MAX_DEPTH`]: a hole in the output, and the input that belongs
    /// there. A hole reads as [`NamedNode::Input`], which is never copied or moved.
    postponed: Vec<(NamedId, NamedId)>,
    /// How many calls of [`Self::term`] are under way.
    depth: usize,
    /// Whether the pass has reduced or moved anything, so that another pass may find more.
    changed: bool,
}

impl Simplifier<'_> {
    /// Simplifies a term that no `let` may float out of, such as the body of an abstraction.
    fn block(&mut self, id: NamedId) -> NamedId {
        let mut lets = Lets::new();
        let body = self.term(id, &mut lets);
        self.wrap(lets, body)
    }

    /// Puts `lets` around `body`.
    fn wrap(&mut self, lets: Lets, body: NamedId) -> NamedId {
        let share = |body, (var, value)| self.named.add(NamedNode::Let(var, value, body));
        lets.into_iter().rev().fold(body, share)
    }

    /// Simplifies a term of the input, and returns the term of the output.
    fn term(&mut self, id: NamedId, lets: &mut Lets) -> NamedId {
        if self.depth == MAX_DEPTH {
            let hole = self.named.add(NamedNode::Input);
            self.postponed.push((hole, id));
            return hole;
        }
        self.depth += 1;
        let mut args = Vec::new();
        let mut result = self.head(id, &mut args, lets);
        while let Some(arg) = args.pop() {
            let arg = self.argument(arg, lets);
            result = self.named.add(NamedNode::Apply(result, arg));
        }
        self.depth -= 1;
        result
    }

    /// Reduces at the head of a term (the function that is left when all arguments are taken off), and
    /// returns the simplified head. The arguments that are left over are in `args`, still unsimplified, with
    /// the first argument last.
    fn head(&mut self, mut id: NamedId, args: &mut Vec<NamedId>, lets: &mut Lets) -> NamedId {
        loop {
            id = match self.named.node(id) {
                NamedNode::Apply(function, argument) => {
                    args.push(argument);
                    function
                }
                NamedNode::Let(var, value, body) => {
                    self.bind(var, value, false, lets);
                    body
                }
                NamedNode::Lambda(..) if args.is_empty() => {
                    let binders: Vec<(Var, NamedId)> = self.named.binders(id).collect();
                    let params: Vec<Var> = binders.iter().map(|binder| binder.0).collect();
                    let body = self.block(binders[binders.len() - 1].1);
                    return self.named.lambda(&params, body);
                }
                NamedNode::Lambda(..) => self.beta(id, args, lets),
                NamedNode::Fix(var, body) if self.named.uses[var].count == 0 => body,
                NamedNode::Fix(var, body) => return self.fix(var, body, lets),
                NamedNode::Free(_) | NamedNode::Input => return id,
                NamedNode::Var(var) => match self.bindings.get(&var).copied() {
                    Some(Binding::Moved(source)) => source,
                    Some(Binding::Alias(node)) => self.named.add(node),
                    Some(Binding::Function(arity, lambda)) if !args.is_empty() => {
                        match self.unfold(var, arity, lambda, args) {
                            Some(copy) => copy,
                            None => return id,
                        }
                    }
                    _ => return id,
                },
            };
        }
    }

    /// Binds as many of an abstraction's adjacent binders as there are arguments for, and returns the body.
    fn beta(&mut self, mut id: NamedId, args: &mut Vec<NamedId>, lets: &mut Lets) -> NamedId {
        self.changed = true;
        let partial = self.named.binders(id).nth(args.len()).is_some();
        while let NamedNode::Lambda(var, body) = self.named.node(id)
            && let Some(arg) = args.pop()
        {
            self.bind(var, arg, partial, lets);
            id = body;
        }
        id
    }

    /// Binds `var` to the input term `source`. The binding is dropped if it is dead, and moved to its use if
    /// that repeats no work. Otherwise it becomes an alias or a `let`. `partial` says that the abstraction
    /// got too few arguments: then its remaining binders lie between this binding and the uses.
    fn bind(&mut self, var: Var, source: NamedId, partial: bool, lets: &mut Lets) {
        let uses = self.named.uses[var];
        if uses.count == 0 {
            return;
        }
        let is_lambda = matches!(self.named.node(self.moved(source)), NamedNode::Lambda(..));
        if uses.count == 1 && (!(uses.repeated || partial) || is_lambda && uses.applied) {
            self.changed = true;
            self.bindings
                .insert(var, Binding::Moved(self.moved(source)));
            return;
        }
        let mut inner = Lets::new();
        let mut value = self.term(source, &mut inner);
        if let node @ (NamedNode::Var(_) | NamedNode::Free(_)) = self.named.node(value) {
            lets.append(&mut inner);
            self.bindings.insert(var, Binding::Alias(node));
            return;
        }
        match self.arity(value) {
            0 => value = self.wrap(inner, value),
            arity => {
                lets.append(&mut inner);
                let lambda =
                    matches!(self.named.node(value), NamedNode::Lambda(..)).then_some(value);
                self.bindings.insert(var, Binding::Function(arity, lambda));
            }
        }
        lets.push((var, value));
    }

    /// The term that `id` is to be replaced by, if it is a [moved](Binding::Moved) variable. Otherwise `id`.
    fn moved(&self, id: NamedId) -> NamedId {
        if let NamedNode::Var(var) = self.named.node(id)
            && let Some(&Binding::Moved(source)) = self.bindings.get(&var)
        {
            return source;
        }
        id
    }

    /// How many parameters a function has, counted up to [`SMALL_FUNCTION`]. It is 0 for any other term.
    fn arity(&self, id: NamedId) -> usize {
        let lambda = match self.named.node(id) {
            NamedNode::Fix(_, body) => body,
            _ => id,
        };
        self.named.binders(lambda).take(SMALL_FUNCTION).count()
    }

    /// Simplifies an argument. If it is a function under `let`s of functions, the `let`s float out, so that
    /// the argument is a closure and needs no thunk.
    fn argument(&mut self, id: NamedId, lets: &mut Lets) -> NamedId {
        let mut inner = Lets::new();
        let value = self.term(id, &mut inner);
        let is_function = |id| self.arity(id) > 0;
        if is_function(value) && inner.iter().all(|&(_, id)| is_function(id)) {
            lets.append(&mut inner);
        }
        self.wrap(inner, value)
    }

    /// Simplifies `fix var. body`.
    fn fix(&mut self, var: Var, body: NamedId, lets: &mut Lets) -> NamedId {
        if let arity @ 1.. = self.arity(body) {
            self.bindings.insert(var, Binding::Function(arity, None));
        }
        let mut inner = Lets::new();
        let value = self.term(body, &mut inner);
        // If none of the body's `let`s uses `var`, they float out, and are built once for the whole
        // recursion. A postponed subterm, which reads as `Input`, might use `var`.
        let named = &*self.named;
        let mut nodes = inner.iter().flat_map(|&(_, id)| named.walk(id));
        let recurs = |node| node == NamedNode::Var(var) || node == NamedNode::Input;
        let independent = !nodes
            .by_ref()
            .take(MAX_SEARCHED_NODES)
            .any(|id| recurs(named.node(id)))
            && nodes.next().is_none();
        drop(nodes);
        if independent && self.arity(value) > 0 {
            lets.append(&mut inner);
        }
        let body = self.wrap(inner, value);
        self.named.add(NamedNode::Fix(var, body))
    }

    /// The inlining heuristic. Returns the term to put in place of `var`, a known function that is called
    /// with `args`, or None to leave the call. The other parameters are those of its [`Binding::Function`].
    fn unfold(
        &mut self,
        var: Var,
        arity: usize,
        lambda: Option<NamedId>,
        args: &[NamedId],
    ) -> Option<NamedId> {
        let partial = args.len() < arity;
        let given_function = args
            .iter()
            .rev()
            .take(arity)
            .any(|&arg| self.is_function(arg));
        let limit = if partial || given_function {
            SMALL_FUNCTION
        } else {
            TINY_FUNCTION
        };
        let worthwhile = |&id: &NamedId| limit == SMALL_FUNCTION || !self.builds_thunk(id);
        let small = lambda.and_then(|id| Some((id, self.size(id, limit)?)));
        let small = small.filter(|(id, _)| worthwhile(id));
        let cost = small.map_or(NODES_PER_PARAMETER * arity, |(_, size)| size);
        if small.is_none() && !partial || cost > self.budget {
            return None;
        }
        self.budget -= cost;
        let copy = match small {
            Some((id, _)) => self.copy(id, &mut FxHashMap::default()),
            // The function is not copied, but has too few arguments. Its η-expansion `x, y: var x y` makes
            // the partial application an abstraction, which needs no thunk.
            None => {
                let params: Vec<Var> = (0..arity).map(|_| self.named.fresh()).collect();
                let passed: Vec<NamedId> = params.iter().map(|&var| self.named.var(var)).collect();
                let function = self.named.var(var);
                let call = self.named.apply(function, &passed);
                self.named.lambda(&params, call)
            }
        };
        self.named.count_uses(copy);
        Some(copy)
    }

    /// Whether a term of the input is known to be a function.
    fn is_function(&self, id: NamedId) -> bool {
        let known = |var| self.bindings.get(&var).copied();
        match self.named.node(self.moved(id)) {
            NamedNode::Lambda(..) => true,
            NamedNode::Var(var) => match known(var) {
                Some(Binding::Alias(NamedNode::Var(other))) => known(other).is_some(),
                binding => matches!(binding, Some(Binding::Function(..))),
            },
            _ => false,
        }
    }

    /// Whether a term has an application as an argument. Such an argument becomes a thunk, and each copy of
    /// it would need code of its own.
    fn builds_thunk(&self, id: NamedId) -> bool {
        let is_apply = |id| matches!(self.named.node(id), NamedNode::Apply(..));
        let mut nodes = self.named.walk(id).map(|id| self.named.node(id));
        nodes.any(|node| matches!(node, NamedNode::Apply(_, argument) if is_apply(argument)))
    }

    /// The number of nodes in a term of the output. None if it has more than `limit`, or holds a
    /// [`NamedNode::Input`]. That is a [hole](Self::postponed) or standard input, and neither may be copied.
    fn size(&self, id: NamedId, limit: usize) -> Option<usize> {
        let mut nodes = self.named.walk(id).map(|id| self.named.node(id));
        nodes.try_fold(0, |size, node| {
            (size < limit && node != NamedNode::Input).then_some(size + 1)
        })
    }

    /// Copies a term, with new binders. It recurses, but only on terms of at most [`SMALL_FUNCTION`] nodes.
    fn copy(&mut self, id: NamedId, renamed: &mut FxHashMap<Var, Var>) -> NamedId {
        let mut node = self.named.node(id);
        if let NamedNode::Lambda(var, _) | NamedNode::Fix(var, _) | NamedNode::Let(var, ..) =
            &mut node
        {
            *var = *renamed.entry(*var).or_insert(self.named.fresh());
        }
        match &mut node {
            NamedNode::Var(var) => *var = *renamed.get(var).unwrap_or(var),
            NamedNode::Free(_) | NamedNode::Input => {}
            NamedNode::Lambda(_, body) | NamedNode::Fix(_, body) => {
                *body = self.copy(*body, renamed)
            }
            NamedNode::Apply(left, right) | NamedNode::Let(_, left, right) => {
                *left = self.copy(*left, renamed);
                *right = self.copy(*right, renamed);
            }
        }
        self.named.add(node)
    }
}
