//! Runs a small engine that uses every kind of statement and operation.

use super::{bound, run};
use crate::choices::Backend;
use crate::contract::abi::{Exit, token};
use crate::ir::{Assembler, Builder, Expr, Hint, Job, Module, Op, Safepoint, Schedule, Word};

const MIN: u64 = i64::MIN as u64;
const MINUS_7: u64 = -7i64 as u64;
/// Each row is an operation, its two operands and its result.
const ARITHMETIC: [(Op, u64, u64, u64); 19] = [
    (Op::Add, u64::MAX, 2, 1),
    (Op::Sub, 0, 7, MINUS_7),
    (Op::Mul, MIN + 3, 2, 6),
    (Op::Div, MINUS_7, 2, -3i64 as u64),
    (Op::Rem, MINUS_7, 2, u64::MAX),
    (Op::And, 6, 3, 2),
    (Op::Or, 6, 3, 7),
    (Op::Shl, 1, 63, MIN),
    (Op::Shr, MIN, 63, 1),
    (Op::Eq, 1, 1, 1),
    (Op::Ne, 1, 1, 0),
    (Op::Below, MINUS_7, 1, 0),
    (Op::Less, MINUS_7, 1, 1),
    (Op::AddOverflows, MIN - 1, 1, 1),
    (Op::AddOverflows, u64::MAX, 1, 0),
    (Op::SubOverflows, MIN, 1, 1),
    (Op::SubOverflows, 0, 1, 0),
    (Op::MulOverflows, 1 << 32, 1 << 31, 1),
    (Op::MulOverflows, MINUS_7, 2, 0),
];
/// A rule's name with all that could break out of a string or a comment in C or JSON.
const RULE: &str = "\"%s\\ */ ??/\nλ";

/// Adds to `sum` the number of operations that give the right result.
fn check_arithmetic(b: &mut Builder, sum: &Expr) {
    for (op, left, right, result) in ARITHMETIC {
        let operands = Expr::Image(b.assembler.image.append([left, right].map(Word::Plain)));
        let (left, right) = (b.load(&operands), b.load(operands.word(1)));
        b.set(sum, sum + left.binary(op, right).equals(result));
    }
}

/// A program that prints the Church numeral for `count` plus the number of operations that are right. It
/// pushes that many cells, and then pops one for each application that it prints. If `leak` is set, it does
/// not free them.
fn counter(count: u64, leak: bool) -> Module {
    let mut assembler = Assembler::new(&[2]);
    let start = assembler.step("start", 1);
    // `up` has more parameters than there are registers for, so two are spilled.
    let (up, down) = (assembler.step(RULE, 9), assembler.step(RULE, 0));
    // This helper's name is a keyword of C.
    let release = assembler.helper("int", 1);
    let table = assembler.table();
    assembler.fill(table, vec![down]);
    assembler.define(start, |b, params| {
        b.pass_safepoint(Safepoint::default());
        b.push(&[Expr::Const(0)]);
        b.emit(&[token::LAMBDA; 2].map(Expr::Const));
        let pointer = b.load(&params[0]);
        let sum = b.load(pointer);
        check_arithmetic(b, &sum);
        // A break inside a switch must leave the loop, here with `rounds` at 3.
        let rounds = b.copy(0);
        b.repeat(|b| {
            b.switch(rounds.clone(), vec![vec![3, 4]], |b, arm| match arm {
                Some(_) => b.break_if(Expr::Const(1)),
                None => b.set(&rounds, &rounds + 1),
            });
        });
        let mut args = vec![sum + rounds - 3];
        args.extend((1..9).map(Expr::Const));
        b.jump(up, &args);
    });
    assembler.define(up, |b, params| {
        b.when(params[0].equals(0), Hint::Unlikely, |b| {
            b.dispatch(table, 0, &[])
        });
        b.pass_safepoint(Safepoint {
            rule: Some(RULE.to_owned()),
            notation: "up".to_owned(),
            betas: 2,
            ..Safepoint::default()
        });
        let cell = b.allocate(2);
        b.push(&[cell]);
        let mut args = params.to_vec();
        args[0] = &params[0] - (&params[8] - &params[7]);
        b.jump(up, &args);
    });
    assembler.define(down, |b, _| {
        b.pass_safepoint(Safepoint::default());
        let cell = b.pop(1).remove(0);
        b.when(cell.equals(0), Hint::Cold, |b| {
            b.emit(&[bound(1)]);
            b.leave(Exit::Done, &[]);
        });
        b.call(release, &[cell]);
        b.emit(&[Expr::Const(token::APPLY), bound(0)]);
        b.jump_to(Expr::Code(down), &[]);
    });
    assembler.define(release, |b, params| {
        if !leak {
            b.free(&params[0], 2);
        }
        b.end();
    });
    let number = assembler.image.append([Word::Plain(count)]);
    let pointer = assembler.image.append([Word::Pointer(number)]);
    Module {
        engines: vec![assembler.finish("count", Schedule::Demand, start, Vec::new())],
        jobs: vec![Job {
            starts: vec![Some(Word::Pointer(pointer))],
            ..Job::default()
        }],
        ..Module::default()
    }
}

#[test]
fn every_back_end_runs_every_construct_at_every_level() {
    let total = 1_000_000 + ARITHMETIC.len();
    for backend in [Backend::Llvm, Backend::C] {
        for level in 0..=3 {
            let arguments = ["--format=number", "--stats=json", "--check-heap"];
            let output = run(&counter(1_000_000, false), backend, level, &arguments);
            assert!(output.status.success(), "{output:?}");
            assert_eq!(output.stdout, format!("{total}\n").as_bytes());
            let stats: serde_json::Value = serde_json::from_slice(&output.stderr).unwrap();
            assert_eq!(stats["rules"], serde_json::json!({ RULE: total }));
            assert_eq!(stats["betas"], 2 * total);
        }
    }
}

#[test]
fn check_heap_counts_the_words_that_leak() {
    let output = run(&counter(100_000, true), Backend::Llvm, 2, &["--check-heap"]);
    let words = 2 * (100_000 + ARITHMETIC.len());
    let message = format!("error: the heap leaked {words} words\n");
    assert_eq!(String::from_utf8_lossy(&output.stderr), message);
    assert_eq!(output.status.code(), Some(1));
}
