//! Constructs of programming languages that are no part of a λ-term: statements, types, conditions.

use crate::base::diagnostic::{Diagnostic, quoted};
use crate::choices::Syntax;
use crate::syntax::attempt::Read;
use crate::syntax::lexer::{Rule, Token};
use crate::syntax::notation::Grammar;
use crate::syntax::text::{Spelling, Text};

/// How many free variables are searched for keywords.
const SEARCHED: usize = 10_000;

/// Where a word is a keyword. Anywhere else it is a name like any other.
#[derive(Clone, Copy)]
enum Place {
    Anywhere,
    /// At the start of a line or after a `;`, with more on its line.
    Statement,
    /// In a source that has Python's `lambda x:` or `def f(x):`.
    Python,
    /// Where this word is free too.
    With(&'static str),
}

/// Keywords, where they are such, and what to write instead.
#[rustfmt::skip]
const KEYWORDS: [(&[&str], Place, &str); 9] = [
    (&["where"], Place::Anywhere, "put the definitions before the term, or write `let name = … in term`"),
    (&["assert"], Place::Statement, "end the source with one term; `--equals` compares it with another"),
    (&["module", "import", "from", "package", "namespace"], Place::Statement, "remove the line; `-m FILE` reads the definitions of another file"),
    (&["export", "pub", "public", "private", "static", "local", "async"], Place::Statement, "remove the word; a definition is written `name = term`"),
    (&["data", "type", "newtype", "class", "instance"], Place::Statement, "types are not read: encode the data as λ-terms"),
    (&["return"], Place::Python, "the body of a function is one `return`"),
    (&["is", "not", "and", "or"], Place::Python, "Python's operators are not read: define a function, and call it"),
    (&["else"], Place::With("if"), "a truth value chooses by itself: write `condition yes no`"),
    (&["of"], Place::With("case"), "patterns are not read: apply the value to one function for each case"),
];

/// The error for a keyword that has been taken for a free variable, or for the name of a definition or a
/// parameter that nothing uses.
pub fn keyword(text: &Text, read: &Read) -> Option<Diagnostic> {
    if !matches!(read.reading.grammar(), Grammar::Mlc | Grammar::Textbook(_)) {
        return None;
    }
    let (source, base) = (&text.file.text, text.file.base);
    let free = &read.builder.free[..read.builder.free.len().min(SEARCHED)];
    let starts_statement = |token: &Token| {
        let before = source
            .get(..(token.start - base) as usize)
            .unwrap_or_default();
        let before = before.trim_end_matches([' ', '\t']);
        let after = source
            .get((token.end() - base) as usize..)
            .unwrap_or_default();
        (before.is_empty() || before.ends_with(';') || before.ends_with('\n') && token.indent == 0)
            && after.starts_with([' ', '\t', '('])
    };
    let find = |token: &Token| {
        let (_, place, note) = KEYWORDS
            .iter()
            .find(|(words, ..)| words.contains(&token.text))?;
        let is_keyword = match *place {
            Place::Anywhere => true,
            Place::Statement => {
                starts_statement(token)
                    || read
                        .notes
                        .first_bare_parameter
                        .is_some_and(|it| it.start == token.start)
            }
            Place::Python => read.notes.is_python && free.iter().any(|it| it.start == token.start),
            Place::With(other) => free.iter().any(|it| it.text == other),
        };
        is_keyword.then(|| {
            Diagnostic::error(format!("{} is not a keyword here", quoted(token.text)))
                .at(token.place(), "this is read as a name")
                .note(*note)
        })
    };
    let own = || (read.builder.clauses.iter()).filter(|it| it.name.start >= base);
    let unused = || own().find_map(|it| find(&it.name).filter(|_| !read.builder.is_used(it)));
    // `f x where f = …` would define `f`, and `export default x => …` would bind `export`.
    let parameters = own().flat_map(|it| &it.parameters).filter(|it| !it.is_used);
    let mut others = parameters
        .map(|it| it.name)
        .chain(read.notes.first_bare_parameter)
        .chain(read.builder.open_clause());
    free.iter()
        .find_map(find)
        .or_else(unused)
        .or_else(|| others.find_map(|it| find(&it)))
}

/// The warning that Python's `//` has been taken for the start of a comment.
pub fn floor_division(text: &Text, read: &Read) -> Option<Diagnostic> {
    if read.reading.syntax != Syntax::Lambda || !read.notes.is_python {
        return None;
    }
    let after = |token: Token| {
        let rest = &text.file.text[(token.end() - text.file.base) as usize..];
        let space = rest.len() - rest.trim_start_matches(' ').len();
        rest[space..]
            .starts_with("//")
            .then_some(token.end() + space as u32)
    };
    let place = text
        .sample(read.reading.spelling, Rule::textbook)
        .find_map(after)?;
    Some(
        Diagnostic::warning("`//` is read as the start of a comment")
            .at(place..place + 2, "the rest of the line is left out")
            .note("there are no infix operators, and Python's comments start with `#`"),
    )
}

/// The error for the first type signature or typed binder that starts before the position `limit`.
pub fn types(text: &Text, limit: u32) -> Option<Diagnostic> {
    let tokens: Vec<_> = text.sample(Spelling::Lambdas, Rule::textbook).collect();
    let lines: Vec<_> = tokens.chunk_by(|_, next| !next.starts_line).collect();
    let reached = lines.iter().take_while(|line| line[0].start <= limit);
    reached.enumerate().find_map(|(number, line)| {
        let (colon, label) = match signature(line, lines.get(number + 1).copied()) {
            Some(colon) => (colon, "this starts a type signature"),
            None => (typed_binder(line)?, "this starts the type of a binder"),
        };
        let error = Diagnostic::error("types are not read").at(colon.place(), label);
        Some(error.note("mlcc's terms are untyped: remove the types"))
    })
}

/// The colon of Haskell's `f :: T`, or of `f : T` on the line before the definition of `f`.
fn signature<'a>(line: &[Token<'a>], next: Option<&[Token]>) -> Option<Token<'a>> {
    let is_double = |pair: &&[Token]| {
        pair.iter().all(|it| it.rule == Rule::colon) && pair[0].end() == pair[1].start
    };
    let defines = |name: &Token, line: &[Token]| {
        line[0].text == name.text && line.iter().any(|it| it.rule == Rule::equals)
    };
    match (line.windows(2).find(is_double), line) {
        (Some(pair), _) => Some(pair[0]),
        (None, [name, colon, ..]) if colon.rule == Rule::colon && defines(name, next?) => {
            Some(*colon)
        }
        _ => None,
    }
}

/// The colon of `λx:T.`, `fun (x : T) =>`, `def f(x: T):`, `let x : T =` or `(x: T) =>`.
fn typed_binder<'a>(line: &[Token<'a>]) -> Option<Token<'a>> {
    let last_of = |rules: &[Rule]| line.iter().rposition(|it| rules.contains(&it.rule));
    let (last_dot, last_end) = (
        last_of(&[Rule::dot]),
        last_of(&[
            Rule::dot,
            Rule::arrow,
            Rule::equals,
            Rule::comma,
            Rule::open_block,
        ]),
    );
    // The word that starts the parameters in hand, and how many of their parentheses are open.
    let (mut binder, mut open) = (None, 0);
    for (at, token) in line.iter().enumerate() {
        match (token.rule, token.text) {
            (Rule::lambda, _)
            | (_, "lambda" | "fun" | "fn" | "function" | "def" | "let" | "const" | "val" | "var") =>
            {
                (binder, open) = (Some(token.text), 0);
            }
            (Rule::open, _) => open += 1,
            (Rule::close, _) if open > 0 => open -= 1,
            (Rule::textbook_name | Rule::comma, _) => {}
            (Rule::colon, _) => {
                let is_typed = match binder {
                    // Python ends the parameters of these two with a colon.
                    Some("lambda") => {
                        open == 0
                            && last_dot > Some(at)
                            && line[at + 1].text.starts_with(char::is_uppercase)
                    }
                    Some("def") => {
                        open > 0
                            || line.get(at + 1).is_some_and(|it| it.text != "return")
                                && line[at..].iter().any(|it| it.text == ":=")
                    }
                    Some(_) => last_end > Some(at),
                    None => open > 0 && precedes_arrow(&line[at..]),
                };
                if is_typed {
                    return Some(*token);
                }
                binder = None;
            }
            _ => (binder, open) = (None, 0),
        }
    }
    None
}

/// Whether the parenthesis that is open ends within a few tokens, before an arrow or a result's type.
fn precedes_arrow(rest: &[Token]) -> bool {
    const LONGEST_TYPE: usize = 40;
    let mut pairs = rest.windows(2).take(LONGEST_TYPE);
    let closes = pairs.find(|pair| pair[0].rule == Rule::close);
    closes.is_some_and(|pair| matches!(pair[1].rule, Rule::arrow | Rule::colon))
}
