//! The verifier's check that code is well formed: every index refers to something that exists, and control
//! goes only where the back ends can take it.
//!
//! A *sequel* is the rest of a step that is too long for one function. A jump to a sequel must be direct and
//! go forwards, so that [`bounds`](super::bounds) can follow it and is sure to end.

use crate::contract::abi::{ARGS, State};
use crate::ir::code::{Callee, Expr, Function, FunctionId, Stmt, Variable};
use crate::ir::module::Engine;
use crate::ir::state::RESUME;

fn ensure(holds: bool, fault: impl FnOnce() -> String) -> Result<(), String> {
    if holds { Ok(()) } else { Err(fault()) }
}

fn is_step(engine: &Engine, id: FunctionId) -> bool {
    engine.functions.get(id).is_some_and(|step| !step.helper)
}

/// Checks that each safepoint has a step to resume at and an allocation bound, and that tables list only
/// steps.
pub fn check_tables(engine: &Engine) -> Result<(), String> {
    let counts = [engine.tables[RESUME].len(), engine.bounds.len()];
    ensure(counts == [engine.safepoints.len(); 2], || {
        "a safepoint has no step or no allocation bound".to_owned()
    })?;
    let mut listed = engine.tables.iter().flatten().chain([&engine.entry]);
    listed.try_for_each(|&id| {
        ensure(is_step(engine, id), || {
            format!("a table has {id}, which is no step")
        })
    })
}

/// Checks one function, whose id is `own`.
pub fn check(engine: &Engine, own: FunctionId, function: &Function) -> Result<(), String> {
    ensure(function.params <= ARGS, || {
        "the parameters outnumber the registers".to_owned()
    })?;
    ensure(function.helper || Stmt::diverges(&function.body), || {
        "control runs off the end".to_owned()
    })?;
    ensure(!breaks_out(&function.body), || {
        "a break is in no loop".to_owned()
    })?;
    let mut first_fault = Ok(());
    Stmt::visit(&function.body, &mut |statement| {
        let mut note = |checked: Result<(), String>| {
            if first_fault.is_ok() {
                first_fault = checked;
            }
        };
        note(check_statement(engine, own, function, statement));
        statement.leaves(&mut |leaf| note(check_leaf(engine, function, leaf)));
    });
    first_fault
}

/// Whether a block has a `break` that is in none of the block's own loops.
fn breaks_out(block: &[Stmt]) -> bool {
    block.iter().any(|statement| match statement {
        Stmt::Break => true,
        Stmt::If(_, _, yes, no) => breaks_out(yes) || breaks_out(no),
        Stmt::Switch(_, arms, other) => {
            arms.iter().any(|(_, arm)| breaks_out(arm)) || breaks_out(other)
        }
        _ => false,
    })
}

fn check_statement(
    engine: &Engine,
    own: FunctionId,
    function: &Function,
    statement: &Stmt,
) -> Result<(), String> {
    if let Some(variable) = statement.assigned() {
        return check_leaf(engine, function, &Expr::Variable(variable));
    }
    match statement {
        Stmt::Call(id, arguments) => {
            let fits = |helper: &Function| helper.helper && helper.params == arguments.len();
            let fits = engine.functions.get(*id).is_some_and(fits);
            ensure(fits, || {
                format!("{id} is no helper of {} parameters", arguments.len())
            })
        }
        Stmt::Jump(callee, arguments) => {
            ensure(!function.helper, || "a helper jumps".to_owned())?;
            ensure(arguments.len() <= ARGS, || {
                "a jump has too many arguments".to_owned()
            })?;
            match callee {
                Callee::Direct(id) => {
                    let is_allowed =
                        is_step(engine, *id) && (!engine.functions[*id].sequel || own < *id);
                    ensure(is_allowed, || {
                        format!("{id} is no step, or is an earlier sequel")
                    })
                }
                Callee::Computed(_) => Ok(()),
            }
        }
        Stmt::Return(exit) => ensure(exit.is_none() == function.helper, || {
            "a step must give an exit, and a helper must not".to_owned()
        }),
        _ => Ok(()),
    }
}

/// Checks that what a leaf of an expression names exists, and that this function may use it.
fn check_leaf(engine: &Engine, function: &Function, leaf: &Expr) -> Result<(), String> {
    let exists = match *leaf {
        Expr::Param(index) => index < function.params,
        Expr::Variable(Variable::Local(local)) => local < function.locals,
        Expr::Variable(Variable::Register(register)) => {
            !function.helper && register < engine.registers
        }
        Expr::State(offset) => offset < size_of::<State>() as u64,
        Expr::Table(table) => table < engine.tables.len(),
        Expr::Code(id) => is_step(engine, id) && !engine.functions[id].sequel,
        Expr::Const(_) | Expr::Image(_) | Expr::Binary(..) => true,
    };
    ensure(exists, || format!("there is no {leaf}"))
}
