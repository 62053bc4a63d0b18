//! What a user chooses by name, with a flag or through the library. clap takes each value's spelling and
//! help from its variant here, so that no stage of the compiler depends on clap.

use clap::ValueEnum;

/// A language that sources are written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Syntax {
    /// Macros and a term: `I = x: x; I I`
    Mlc,
    /// Textbook notation, ML, Python or JavaScript: `\f x. f x`, `fun f x -> f x`
    Lambda,
    /// De Bruijn indices from 1: `\\2 1`
    Debruijn,
    /// De Bruijn indices from 0: `\\1 0`
    Debruijn0,
    /// Binary lambda calculus as the characters 0 and 1
    Blc,
    /// Binary lambda calculus packed into bytes
    Blc8,
    /// The rules and the net of an interaction system
    Inet,
    /// Textbook notation in which each letter is a variable: `λsz.s(sz)`
    Compact,
    /// Textbook notation in LaTeX: `$\lambda f.\, f\ x$`
    Latex,
    /// S-expressions: `(lambda (f x) (f x))`
    Scheme,
    /// The rules, nets and commands of Inpla: `inc(r) >< (int n) => r ~ n + 1;`
    Inpla,
}

/// The interaction system that reduces a term.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Algorithm {
    /// `need`, raced by `fuse`, and by `abstract` where that is certified to be right
    #[default]
    Auto,
    /// Call-by-need, with rules generated from the term
    Need,
    /// The paper's 26 rules
    Paper,
    /// The paper's later revision, by closed reduction
    Closed,
    /// Optimal sharing with no oracle, for terms that have a certificate
    Abstract,
    /// Optimal sharing with levels
    Optimal,
    /// Lamping's optimal sharing, with brackets and croissants
    Standard,
    /// Optimal sharing with scope delimiters
    Lambdascope,
    /// Call-by-need that replaces a closure by its normal form if it is called often
    Fuse,
}

/// Which redex `--steps` contracts next.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum Strategy {
    /// The leftmost outermost, which finds the normal form if there is one
    Normal,
    /// The leftmost innermost, so arguments are normalised first
    Applicative,
    /// Call-by-name: only at the head, to a weak head normal form
    Name,
    /// Call-by-value: arguments first, and never under a binder
    Value,
}

/// How `need` executes its rules.
#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Tier {
    /// Native code for every rule, however long that takes to compile
    Native,
    /// Bytecode for every rule: slower to run, quick to compile
    Table,
}

/// What generates machine code.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum)]
#[non_exhaustive]
pub enum Backend {
    /// Generate code with LLVM
    #[default]
    Llvm,
    /// Generate C, and compile it with $CC or cc
    C,
}

/// How the command line spells a value.
pub fn spelling(value: impl ValueEnum) -> String {
    let value = value.to_possible_value().expect("no value is hidden");
    value.get_name().to_owned()
}
