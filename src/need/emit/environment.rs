//! The linked environments of closures that have too many free variables for ports.
//!
//! An environment is the structure of Eugene Myers's *An Applicative Random-Access Stack*: a linked list in
//! which each cell also has a pointer that skips further back. Extending it takes constant time, and a
//! look-up takes logarithmic time.
//!
//! An *entry* here is the value of one variable. Each cell adds one entry, and is known by its length:
//!
//! ```text
//! length     1  2  3  4  5  6  7
//! skips to   0  1  0  3  4  3  0          from 7, entry 3 is found by way of 6
//! ```

use super::cells::{DATA, IMMORTAL, header};
use super::primitives::{fill, retain};
use crate::ir::{Builder, Expr, Hint, Image, Word};

/// The word of an environment's cell that holds its newest entry.
const ENTRY: usize = 1;
/// The word that holds the environment without that entry.
const SHORTER: usize = 2;
/// The word that holds a still shorter environment, to skip to. It is the last port.
const SKIP: usize = 3;
/// The word that holds the number of entries, which is also the number of the newest. It is no port.
const LENGTH: usize = 4;

/// The words of an environment's cell.
pub const SIZE: usize = 1 + LENGTH;
/// The header of an environment with one reference. Its ports are the words up to [`SKIP`].
pub const HEADER: u64 = header(DATA, SIZE, SKIP);

/// Adds the empty environment to the image, and returns its offset. Its length is 0, and it skips to itself.
/// Its header claims size 1 and no ports, which marks a cell that is never freed.
pub fn empty(image: &mut Image) -> u64 {
    let (own, unused) = (Word::Pointer(image.end()), Word::Plain(0));
    let header = Word::Plain(header(DATA, 1, 0) | IMMORTAL);
    image.append([header, unused, unused, own, Word::Plain(0)])
}

/// Builds the environment that is `shorter` with one more `entry`. It consumes a reference to each.
pub fn extend(b: &mut Builder, header: &Expr, shorter: &Expr, entry: &Expr) -> Expr {
    let first = b.load(shorter.word(SKIP));
    let second = b.load(first.word(SKIP));
    let [near, middle, far] = [shorter, &first, &second].map(|cell| b.load(cell.word(LENGTH)));
    // If the next two skips are equally long, the new cell skips over both. Otherwise it skips one cell.
    let skip = b.copy(shorter);
    b.when((&near - &middle).equals(middle - far), Hint::Even, |b| {
        b.set(&skip, second)
    });
    retain(b, &skip, 1);
    let cell = b.allocate(SIZE as u64);
    let words = [entry.clone(), shorter.clone(), skip, near + 1];
    fill(b, &cell, header, &words);
    cell
}

/// The entry with this `number`, counted from 1 at the oldest. The entry is borrowed: no count changes.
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
