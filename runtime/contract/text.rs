//! Writes text piece by piece, with no allocation and without `core::fmt`, which would make every
//! executable larger.

/// Where text goes: a function that takes each piece in turn.
pub type Out<'a> = &'a mut dyn FnMut(&[u8]);

/// The number of decimal digits of `u64::MAX`.
pub const MAX_DIGITS: usize = 20;

pub fn decimal(out: Out, mut number: u64) {
    let (mut digits, mut start) = ([0; MAX_DIGITS], MAX_DIGITS);
    while number != 0 || start == digits.len() {
        start -= 1;
        digits[start] = b'0' + (number % 10) as u8;
        number /= 10;
    }
    out(&digits[start..]);
}
