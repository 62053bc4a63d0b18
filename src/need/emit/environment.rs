//! The linked environments of closures that have too many free variables for ports.

use super::cells::{DATA, IMMORTAL, header};
use super::shared::{fill, share};
use crate::ir::{Builder, Expr, Hint, Image, Word};

/// An environment's words after its header: an entry, the environment without it, a shorter one to
/// skip to, and its length. The skips are Myers's, so a look-up takes logarithmic time.
const ENTRY: usize = 1;
const SHORTER: usize = 2;
const SKIP: usize = 3;
const LENGTH: usize = 4;

pub const SIZE: usize = 1 + LENGTH;
pub const HEADER: u64 = header(DATA, SIZE, SKIP);

/// Adds the empty environment, and gives its offset.
pub fn empty(image: &mut Image) -> u64 {
    let (own, unused) = (Word::Pointer(image.end()), Word::Plain(0));
    let header = Word::Plain(header(DATA, 1, 0) | IMMORTAL);
    image.append([header, unused, unused, own, Word::Plain(0)])
}

/// Takes a reference to `shorter` and one to `entry`.
pub fn extend(b: &mut Builder, header: &Expr, shorter: &Expr, entry: &Expr) -> Expr {
    let first = b.load(shorter.word(SKIP));
    let second = b.load(first.word(SKIP));
    let [near, middle, far] = [shorter, &first, &second].map(|cell| b.load(cell.word(LENGTH)));
    let skip = b.copy(shorter);
    b.when((&near - &middle).equals(middle - far), Hint::Even, |b| {
        b.set(&skip, second)
    });
    share(b, &skip, 1);
    let cell = b.allocate(SIZE as u64);
    let words = [entry.clone(), shorter.clone(), skip, near + 1];
    fill(b, &cell, header, &words);
    cell
}

/// Gives an environment's entry, whose reference is still the environment's.
pub fn look_up(b: &mut Builder, environment: &Expr, number: &Expr) -> Expr {
    let at = b.copy(environment);
    b.repeat(|b| {
        let length = b.load(at.word(LENGTH));
        b.break_if(length.equals(number));
        let (skip, shorter) = (b.load(at.word(SKIP)), b.load(at.word(SHORTER)));
        let too_far = b.load(skip.word(LENGTH)).below(number);
        b.branch(
            too_far,
            Hint::Even,
            |b| b.set(&at, shorter),
            |b| b.set(&at, skip),
        );
    });
    b.load(at.word(ENTRY))
}
