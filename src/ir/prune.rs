//! Dead-function elimination, by marking what the roots reach. It lets a front end write all its general
//! steps without asking which of them a term needs.
//!
//! Here `start` is the root. Only the table `RESUME`, which maps each safepoint to its step, mentions
//! `unused`. That table is *weak*: it keeps no step alive. The example leaves out `f0` to `f2`, which every
//! engine keeps.
//!
//! ```text
//! before                                   after
//! table0 = [f3, f4, f5]     (RESUME)       table0 = [f3, f0, f4]
//! step f3 "start"  { jump f5() }           step f3 "start" { jump f4() }
//! step f4 "unused" { jump f5() }
//! step f5 "loop"   { jump f5() }           step f4 "loop"  { jump f4() }
//! ```

use std::mem::{replace, take};

use index_vec::{IndexVec, index_vec};

use super::code::{Callee, Expr, Function, FunctionId, JumpTables, Stmt, TableId};

/// A mention of a function or of a table in some code.
enum Reference<'a> {
    Function(&'a mut FunctionId),
    Table(TableId),
}

/// Keeps the functions that `roots` reach, in their order, and renumbers them. Code that mentions a table
/// reaches all its steps, unless that is the table `weak`.
///
/// Tables keep their lengths. An entry for a dropped function is never used, and becomes function 0.
pub fn prune(
    functions: &mut IndexVec<FunctionId, Function>,
    tables: &mut JumpTables,
    roots: &[FunctionId],
    weak: TableId,
) {
    let mut reached: IndexVec<FunctionId, bool> = index_vec![false; functions.len()];
    // A table is scanned at most once. The weak one counts as scanned from the start.
    let mut scanned: IndexVec<TableId, bool> =
        tables.indices().map(|table| table == weak).collect();
    let mut worklist = roots.to_vec();
    while let Some(id) = worklist.pop() {
        if !replace(&mut reached[id], true) {
            visit_references(&mut functions[id].body, &mut |reference| match reference {
                Reference::Function(id) => worklist.push(*id),
                Reference::Table(table) if scanned[table] => {}
                Reference::Table(table) => {
                    scanned[table] = true;
                    worklist.extend(&tables[table]);
                }
            });
        }
    }

    // A dropped function keeps the placeholder 0.
    let mut new_ids: IndexVec<FunctionId, _> = index_vec![FunctionId::new(0); functions.len()];
    for (old, function) in take(functions).into_iter_enumerated() {
        if reached[old] {
            new_ids[old] = functions.push(function);
        }
    }
    for function in functions {
        visit_references(&mut function.body, &mut |reference| {
            if let Reference::Function(id) = reference {
                *id = new_ids[*id];
            }
        });
    }
    for id in tables.iter_mut().flatten() {
        *id = new_ids[*id];
    }
}

/// Visits every reference in a block and in the blocks within it.
fn visit_references(block: &mut [Stmt], visit: &mut impl FnMut(Reference)) {
    for statement in block {
        let mut exprs: Vec<&mut Expr> = Vec::new();
        match statement {
            Stmt::Set(_, value)
            | Stmt::Load(_, value)
            | Stmt::LoadByte(_, value)
            | Stmt::Acquire(_, value) => exprs.push(value),
            Stmt::Store(address, value) | Stmt::Release(address, value) => {
                exprs.extend([address, value])
            }
            Stmt::If(condition, _, yes, no) => {
                exprs.push(condition);
                visit_references(yes, visit);
                visit_references(no, visit);
            }
            Stmt::Switch(value, arms, other) => {
                exprs.push(value);
                arms.iter_mut()
                    .for_each(|(_, arm)| visit_references(arm, visit));
                visit_references(other, visit);
            }
            Stmt::Loop(body) => visit_references(body, visit),
            Stmt::Prefetch(address) => exprs.push(address),
            Stmt::Break => {}
            Stmt::Call(id, args) | Stmt::Jump(Callee::Direct(id), args) => {
                visit(Reference::Function(id));
                exprs.extend(args);
            }
            Stmt::Jump(Callee::Computed(address), args) => {
                exprs.push(address);
                exprs.extend(args);
            }
            Stmt::Return(value) => exprs.extend(value),
        }
        while let Some(expr) = exprs.pop() {
            match expr {
                Expr::Code(id) => visit(Reference::Function(id)),
                Expr::Table(table) => visit(Reference::Table(*table)),
                Expr::Binary(_, left, right) => exprs.extend([&mut **left, &mut **right]),
                _ => {}
            }
        }
    }
}
