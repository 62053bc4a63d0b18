//! The machine's library: a few primitives, and many routines made up from a seed.

use crate::common::generate::Random;

/// How many operations there are, primitives included.
const OPERATIONS: usize = 256;

/// The routines before this operation call only primitives, and the later ones may call them too.
const HELPERS: usize = 48;

/// About how many calls and tests a routine has.
const ROUTINE_SIZE: usize = 16;

/// A function of machine.mlc, with its arity and what it computes.
type Primitive = (&'static str, usize, fn(&[u16]) -> u16);

pub const PRIMITIVES: [Primitive; 10] = [
    ("Invert", 1, |x| !x[0]),
    ("Double", 1, |x| x[0] << 1),
    ("Halve", 1, |x| x[0] >> 1),
    ("Add", 2, |x| x[0].wrapping_add(x[1])),
    ("Subtract", 2, |x| x[0].wrapping_sub(x[1])),
    ("And", 2, |x| x[0] & x[1]),
    ("Or", 2, |x| x[0] | x[1]),
    ("Xor", 2, |x| x[0] ^ x[1]),
    ("Less", 2, |x| u16::from(x[0] < x[1])),
    ("Multiply", 2, |x| x[0].wrapping_mul(x[1])),
];

pub struct Operation {
    pub name: String,
    pub arity: usize,
    pub body: Body,
}

pub enum Body {
    Primitive(fn(&[u16]) -> u16),
    Routine(Expression),
}

/// It nests no deeper than [`ROUTINE_SIZE`].
pub enum Expression {
    /// By level: a routine's first parameter is 0.
    Variable(usize),
    Constant(u16),
    /// Of the operation with this number.
    Call(usize, Vec<Expression>),
    /// A value, and a body that has it as a new variable.
    Let(Box<[Expression; 2]>),
    /// A word, the result if it is odd, and the result if not.
    IfOdd(Box<[Expression; 3]>),
    /// Two words, the result if the first is the lower, and the result if not.
    IfBelow(Box<[Expression; 4]>),
    /// A counter, a first total, and the next total. That has the counter and the total as new
    /// variables, and is taken while the counter, which is halved each time, is not 0.
    Loop(Box<[Expression; 3]>),
}

pub fn generate() -> Vec<Operation> {
    let primitives = PRIMITIVES.map(|(name, arity, function)| Operation {
        name: name.to_owned(),
        arity,
        body: Body::Primitive(function),
    });
    let mut library = Vec::from(primitives);
    let mut random = Random(1);
    for number in library.len()..OPERATIONS {
        let arity = random.within(1..4);
        let mut writer = Writer {
            may_loop: random.percent(50),
            random: &mut random,
            helpers: if number < HELPERS {
                &[]
            } else {
                &library[..HELPERS]
            },
        };
        let body = Body::Routine(writer.expression(ROUTINE_SIZE, arity));
        let name = format!("Routine{number}");
        library.push(Operation { name, arity, body });
    }
    library
}

/// Makes up one routine.
struct Writer<'a> {
    random: &'a mut Random,
    /// The start of the library, if the routine may call other routines.
    helpers: &'a [Operation],
    /// A routine has at most one loop.
    may_loop: bool,
}

impl Writer<'_> {
    /// An expression of `size` calls and tests, with so many `variables` in scope.
    fn expression(&mut self, size: usize, variables: usize) -> Expression {
        let Some(rest) = size.checked_sub(1) else {
            return match self.random.percent(15) {
                true => Expression::Constant(self.random.within(0..1 << 16) as u16),
                false => Expression::Variable(self.random.within(0..variables)),
            };
        };
        match self.random.within(0..12) {
            0 | 1 if size > 3 => Expression::Let(self.parts(rest, variables, 1)),
            2 if size > 2 => Expression::IfOdd(self.parts(rest, variables, 0)),
            3 if size > 2 => Expression::IfBelow(self.parts(rest, variables, 0)),
            4 | 5 if size > 3 && std::mem::take(&mut self.may_loop) => {
                Expression::Loop(self.parts(rest, variables, 2))
            }
            6 if !self.helpers.is_empty() => {
                let callee = self.random.within(PRIMITIVES.len()..self.helpers.len());
                self.call(callee, self.helpers[callee].arity, rest, variables)
            }
            _ => {
                let callee = self.random.within(0..PRIMITIVES.len());
                self.call(callee, PRIMITIVES[callee].1, rest, variables)
            }
        }
    }

    fn call(&mut self, callee: usize, arity: usize, size: usize, variables: usize) -> Expression {
        let sizes = self.split(size, arity).into_iter();
        let arguments = sizes.map(|size| self.expression(size, variables));
        Expression::Call(callee, arguments.collect())
    }

    /// Expressions that add up to `size`, of which the last has `more` variables.
    fn parts<const N: usize>(
        &mut self,
        size: usize,
        variables: usize,
        more: usize,
    ) -> Box<[Expression; N]> {
        let sizes = self.split(size, N);
        let scope = |at: usize| variables + if at == N - 1 { more } else { 0 };
        Box::new(std::array::from_fn(|at| {
            self.expression(sizes[at], scope(at))
        }))
    }

    fn split(&mut self, size: usize, count: usize) -> Vec<usize> {
        let mut sizes = vec![0; count];
        for _ in 0..size {
            sizes[self.random.within(0..count)] += 1;
        }
        sizes
    }
}
