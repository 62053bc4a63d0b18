//! The verifier finds each kind of fault.

use super::verify;
use crate::contract::abi::Exit;
use crate::contract::manifest::Schedule;
use crate::ir::assembler::Assembler;
use crate::ir::builder::Builder;
use crate::ir::code::{Expr, FunctionId, Hint, Stmt};
use crate::ir::module::{Engine, Safepoint, SafepointId};
use crate::ir::state::{ENTRY, SP, field};

/// The step under test, which follows the three that every engine has.
const RULE: FunctionId = FunctionId::from_raw_unchecked(3);
/// Its safepoint, which follows the one that stands for the start of a job.
const RULE_SAFEPOINT: SafepointId = SafepointId::from_raw_unchecked(1);

/// An unverified engine with one step, which does what `rule` writes and then leaves. `rule` receives the
/// step's parameter.
fn engine(rule: impl FnOnce(&mut Builder, &Expr)) -> Engine {
    let mut assembler = Assembler::new(&[2]);
    let start = assembler.step("rule", 1);
    assembler.define(start, |b, params| {
        rule(b, &params[0]);
        b.leave(Exit::Done, &[]);
    });
    assembler.finish_unverified("test", Schedule::Demand, start, Vec::new())
}

#[track_caller]
fn assert_fault(engine: &Engine, cause: &str) {
    let fault = verify(engine).unwrap_err();
    assert!(fault.contains(cause), "{fault}");
}

/// Makes the rule's bound one word too small.
fn declare_less(engine: &mut Engine) {
    let declared = &mut engine.bounds[RULE_SAFEPOINT];
    for words in [
        &mut declared.heap,
        &mut declared.stack,
        &mut declared.tokens,
    ] {
        *words = words.saturating_sub(1);
    }
}

type Allocator = fn(&mut Builder);

/// For each area, its name in messages and code that allocates two words of it.
const ALLOCATORS: [(&str, Allocator); 3] = [
    ("heap", |b| _ = b.allocate(2)),
    ("stack", |b| b.push(&[0.into(), 0.into()])),
    ("tokens", |b| b.emit(&[0.into(), 0.into()])),
];

#[test]
fn the_bound_must_cover_the_path_that_allocates_most() {
    for (area, allocate) in ALLOCATORS {
        let mut engine = engine(|b, word| {
            b.pass_safepoint(Safepoint::default());
            b.when(word.clone(), Hint::Even, allocate);
            allocate(b);
        });
        assert_eq!(verify(&engine), Ok(()));
        declare_less(&mut engine);
        assert_fault(
            &engine,
            &format!("allocates 4 words of {area}, and declares 3"),
        );
    }
}

#[test]
fn allocation_comes_after_a_safepoint_and_in_no_uncounted_loop() {
    for (area, allocate) in ALLOCATORS {
        assert_fault(
            &engine(|b, _| allocate(b)),
            &format!("allocates {area} before its safepoint"),
        );
        let looping = engine(|b, word| {
            b.pass_safepoint(Safepoint::default());
            b.repeat(|b| {
                b.break_if(word.clone());
                allocate(b);
            });
        });
        assert_fault(&looping, "a loop allocates");
    }
}

#[test]
fn each_iteration_of_a_counted_loop_and_each_sequel_is_counted() {
    for (area, allocate) in ALLOCATORS {
        let mut engine = engine(|b, word| {
            b.pass_safepoint(Safepoint::default());
            b.for_rows(0..80, 2, |b, _| allocate(b));
            b.when(word.clone(), Hint::Even, |b| {
                let sequel = b.jump_to_sequel("more".to_owned(), &[]);
                b.assembler.define(sequel, |b, _| {
                    allocate(b);
                    b.leave(Exit::Done, &[]);
                });
            });
        });
        assert_eq!(verify(&engine), Ok(()));
        declare_less(&mut engine);
        assert_fault(
            &engine,
            &format!("allocates 12 words of {area}, and declares 11"),
        );
    }
}

#[test]
fn a_size_that_is_computed_must_be_bounded() {
    let masked = |mask: u64| {
        engine(|b, word| {
            b.pass_safepoint(Safepoint::default());
            b.allocate_at_most((word & mask) + 1, 8);
        })
    };
    assert_eq!(verify(&masked(7)), Ok(()));
    assert_fault(&masked(15), "allocates 16 words of heap, and declares 8");
}

#[test]
fn code_that_bypasses_the_builder_s_counting_is_refused() {
    let after_safepoint = |rule: fn(&mut Builder, &Expr)| {
        engine(|b, word| {
            b.pass_safepoint(Safepoint::default());
            rule(b, word);
        })
    };
    assert_fault(
        &after_safepoint(|b, word| b.store(SP.word(1), word)),
        "allocates 1 words of stack",
    );
    assert_fault(
        &after_safepoint(|b, word| b.store(field!(heap), word)),
        "unknown amount",
    );
    let half_set = after_safepoint(|b, word| {
        let local = b.local();
        b.when(word.clone(), Hint::Even, |b| b.set(&local, 1));
        b.store(word, local);
    });
    assert_fault(&half_set, "read before it is set");
}

#[test]
fn ill_formed_code_is_refused() {
    let store = Stmt::Store(Expr::Param(0), Expr::Param(0));
    for (first, cause) in [
        (Stmt::Break, "in no loop"),
        (Stmt::Prefetch(Expr::Param(1)), "there is no p1"),
        (Stmt::Call(ENTRY, Vec::new()), "no helper"),
        (Stmt::Return(None), "must give an exit"),
        (store, "side effect before its safepoint"),
    ] {
        let mut engine = engine(|b, _| _ = b.pass_safepoint(Safepoint::default()));
        engine.functions[RULE].body.insert(0, first);
        assert_fault(&engine, cause);
    }
    let mut unfinished = engine(|_, _| {});
    unfinished.functions[RULE].body.clear();
    assert_fault(&unfinished, "runs off the end");
}
