//! Drops the functions that no job can reach, so that an algorithm may write its general steps
//! without asking which of them a term needs.

use super::{Callee, Expr, Function, FunctionId, Stmt};

enum Reference<'a> {
    Function(&'a mut FunctionId),
    Table(usize),
}

/// Keeps what the functions `roots` reach, in order, and renumbers it. The table `weak` keeps nothing
/// alive. In any table, the first function takes the place of one that is dropped.
pub fn prune(
    functions: &mut Vec<Function>,
    tables: &mut [Vec<FunctionId>],
    roots: &[FunctionId],
    weak: usize,
) {
    let mut reached = vec![false; functions.len()];
    let mut tables_read: Vec<bool> = (0..tables.len()).map(|table| table == weak).collect();
    let mut pending = roots.to_vec();
    while let Some(id) = pending.pop() {
        if !std::mem::replace(&mut reached[id.0], true) {
            in_block(
                &mut functions[id.0].body,
                &mut |reference| match reference {
                    Reference::Function(id) => pending.push(*id),
                    Reference::Table(table) if tables_read[table] => {}
                    Reference::Table(table) => {
                        tables_read[table] = true;
                        pending.extend(&tables[table]);
                    }
                },
            );
        }
    }

    let mut numbers = vec![FunctionId(0); functions.len()];
    for (old, function) in std::mem::take(functions).into_iter().enumerate() {
        if reached[old] {
            numbers[old] = FunctionId(functions.len());
            functions.push(function);
        }
    }
    for function in functions {
        in_block(&mut function.body, &mut |reference| {
            if let Reference::Function(id) = reference {
                *id = numbers[id.0];
            }
        });
    }
    for id in tables.iter_mut().flatten() {
        *id = numbers[id.0];
    }
}

fn in_block(block: &mut [Stmt], visit: &mut impl FnMut(Reference)) {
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
                in_block(yes, visit);
                in_block(no, visit);
            }
            Stmt::Switch(value, arms, other) => {
                exprs.push(value);
                arms.iter_mut().for_each(|(_, arm)| in_block(arm, visit));
                in_block(other, visit);
            }
            Stmt::Loop(body) => in_block(body, visit),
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
                Expr::Table(table) => visit(Reference::Table(table.0)),
                Expr::Binary(_, left, right) => exprs.extend([&mut **left, &mut **right]),
                _ => {}
            }
        }
    }
}
