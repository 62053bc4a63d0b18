//! The verifier finds each kind of fault.

use super::verify;
use crate::contract::abi::Exit;
use crate::ir::state::{SP, field};
use crate::ir::{Assembler, Builder, Engine, Expr, FunctionId, Hint, Safepoint, Schedule, Stmt};

/// An engine whose one rule is what `rule` writes, and then leaves.
fn engine(rule: impl FnOnce(&mut Builder, &Expr)) -> Engine {
    let mut assembler = Assembler::new(&[2]);
    let start = assembler.step("rule", 1);
    assembler.define(start, |b, params| {
        rule(b, &params[0]);
        b.leave(Exit::Done, &[]);
    });
    assembler.complete("test", Schedule::Demand, start, Vec::new())
}

#[track_caller]
fn assert_fault(engine: &Engine, cause: &str) {
    let fault = verify(engine).unwrap_err();
    assert!(fault.contains(cause), "{fault}");
}

fn declare_less(engine: &mut Engine) {
    let declared = &mut engine.takes[1];
    for words in [
        &mut declared.heap,
        &mut declared.stack,
        &mut declared.tokens,
    ] {
        *words = words.saturating_sub(1);
    }
}

type Taker = fn(&mut Builder);

const TAKERS: [(&str, Taker); 3] = [
    ("heap", |b| _ = b.allocate(2)),
    ("stack", |b| b.push(&[0.into(), 0.into()])),
    ("tokens", |b| b.emit(&[0.into(), 0.into()])),
];

#[test]
fn the_hungriest_path_must_be_declared() {
    for (area, take) in TAKERS {
        let mut engine = engine(|b, word| {
            b.tick(Safepoint::default());
            b.when(word.clone(), Hint::Even, take);
            take(b);
        });
        assert_eq!(verify(&engine), Ok(()));
        declare_less(&mut engine);
        assert_fault(&engine, &format!("takes 4 words of {area}, and declares 3"));
    }
}

#[test]
fn room_is_taken_only_after_a_safepoint_and_in_no_endless_loop() {
    for (area, take) in TAKERS {
        assert_fault(
            &engine(|b, _| take(b)),
            &format!("takes {area} before its safepoint"),
        );
        let looping = engine(|b, word| {
            b.tick(Safepoint::default());
            b.repeat(|b| {
                b.break_if(word.clone());
                take(b);
            });
        });
        assert_fault(&looping, "a loop takes room");
    }
}

#[test]
fn each_round_of_a_counted_loop_and_each_sequel_is_counted() {
    for (area, take) in TAKERS {
        let mut engine = engine(|b, word| {
            b.tick(Safepoint::default());
            b.for_rows(0..80, 2, |b, _| take(b));
            b.when(word.clone(), Hint::Even, |b| {
                let sequel = b.jump_to_sequel("more".to_owned(), &[]);
                b.assembler.define(sequel, |b, _| {
                    take(b);
                    b.leave(Exit::Done, &[]);
                });
            });
        });
        assert_eq!(verify(&engine), Ok(()));
        declare_less(&mut engine);
        assert_fault(
            &engine,
            &format!("takes 12 words of {area}, and declares 11"),
        );
    }
}

#[test]
fn a_size_that_is_computed_must_be_bounded() {
    let masked = |mask: u64| {
        engine(|b, word| {
            b.tick(Safepoint::default());
            b.allocate_at_most((word & mask) + 1, 8);
        })
    };
    assert_eq!(verify(&masked(7)), Ok(()));
    assert_fault(&masked(15), "takes 16 words of heap, and declares 8");
}

#[test]
fn what_goes_round_the_builder_is_found() {
    let ticked = |rule: fn(&mut Builder, &Expr)| {
        engine(|b, word| {
            b.tick(Safepoint::default());
            rule(b, word);
        })
    };
    assert_fault(
        &ticked(|b, word| b.store(SP.word(1), word)),
        "takes 1 words of stack",
    );
    assert_fault(
        &ticked(|b, word| b.store(field!(heap), word)),
        "unknown amount",
    );
    let half_set = ticked(|b, word| {
        let local = b.local();
        b.when(word.clone(), Hint::Even, |b| b.set(&local, 1));
        b.store(word, local);
    });
    assert_fault(&half_set, "read before it is set");
}

#[test]
fn a_wrong_shape_is_found() {
    let store = Stmt::Store(Expr::Param(0), Expr::Param(0));
    for (first, cause) in [
        (Stmt::Break, "in no loop"),
        (Stmt::Prefetch(Expr::Param(1)), "there is no p1"),
        (Stmt::Call(FunctionId(0), Vec::new()), "no helper"),
        (Stmt::Return(None), "must give an exit"),
        (store, "changes something before its safepoint"),
    ] {
        let mut engine = engine(|b, _| _ = b.tick(Safepoint::default()));
        engine.functions[3].body.insert(0, first);
        assert_fault(&engine, cause);
    }
    let mut unfinished = engine(|_, _| {});
    unfinished.functions[3].body.clear();
    assert_fault(&unfinished, "runs off the end");
}
