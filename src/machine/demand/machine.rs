//! What the compiler knows of an engine of the demand machine, and the ways in which a step goes on from
//! the stack. The other files of this folder add methods to [`DemandMachine`] that emit the rest of the
//! code.
//!
//! The stack holds *operators*, such as applications, that wait for the word on their principal port. Under
//! them lie the waiting *readers*: operators with no output, whose rules write the result.

use super::dispatch::DemandDispatch;
use super::representation::{NOTHING, Representation};
use crate::contract::abi::Exit;
use crate::ir::{Builder, FunctionId, Hint, levels};
use crate::machine::layout::{KnownWord, address_of};

/// The representation of one engine's nodes, and its common functions.
pub struct DemandMachine<'a> {
    pub repr: Representation<'a>,
    pub dispatch: DemandDispatch,
    /// The helper that takes a word which is no longer held, and frees whatever only that word leads to.
    pub erase: FunctionId,
    /// The step that skips a reader whose argument lies deeper than `--depth` allows.
    pub cut: FunctionId,
}

impl DemandMachine<'_> {
    /// Ends a step by returning a word to the operator on top of the stack, which waits for it.
    pub fn return_result(&self, b: &mut Builder, result: &KnownWord) {
        let operator = b.pop(1).remove(0);
        self.dispatch.meet(b, &KnownWord::any(&operator), result);
    }

    /// Ends a step by going on with the reader on top of the stack, or ends the job if there is none. A
    /// reader waits together with its [position](levels) in the result. `NOTHING` in place of
    /// a reader marks the bottom of the stack.
    pub fn read_next(&self, b: &mut Builder) {
        let [place, reader] = &b.pop(2)[..] else {
            unreachable!("two words are popped");
        };
        b.when(reader.equals(NOTHING), Hint::Cold, |b| {
            b.leave(Exit::Done, &[])
        });
        // The closure runs if the reader lies deeper than `--depth` allows.
        levels::go_to(b, place, |b| {
            let input = b.load(address_of(reader));
            b.jump(self.cut, &[reader.clone(), input]);
        });
        self.read(b, &KnownWord::any(reader));
    }

    /// Ends a step by having a reader meet the word on its principal port.
    pub fn read(&self, b: &mut Builder, reader: &KnownWord) {
        let input = b.load(address_of(&reader.word));
        self.dispatch.meet(b, reader, &KnownWord::any(&input));
    }
}
