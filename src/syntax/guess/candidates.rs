//! The languages that a source may be in, by the marks in its text.

use std::ops::Range;

use crate::choices::Syntax;
use crate::syntax::builder::Tree;
use crate::syntax::lexer::{Rule, Token, is_symbol};
use crate::syntax::parse::parse_packed;
use crate::syntax::text::{Spelling, Text};

/// A language that a source may be in, and the place that suggests it.
#[derive(Clone)]
pub struct Candidate {
    pub syntax: Syntax,
    pub place: Option<Range<u32>>,
}

impl Candidate {
    pub fn unplaced(syntax: Syntax) -> Self {
        Self {
            syntax,
            place: None,
        }
    }

    fn at(syntax: Syntax, token: &Token) -> Self {
        let place = Some(token.place());
        Self { syntax, place }
    }
}

/// The language to try first. It is MLC unless something shows otherwise.
pub fn by_content(text: &Text) -> Candidate {
    if is_packed(text) {
        Candidate::unplaced(Syntax::Blc8)
    } else if is_bits(text) {
        Candidate::unplaced(Syntax::Blc)
    } else if is_net(text) {
        Candidate::unplaced(Syntax::Inet)
    } else {
        textbook(text).unwrap_or(Candidate::unplaced(Syntax::Mlc))
    }
}

/// Packed bits hold control characters, and start with a closed term.
fn is_packed(text: &Text) -> bool {
    let is_binary = |c: char| c.is_control() && !c.is_whitespace();
    let mut strays = mlc_tokens(text).filter(|token| token.rule == Rule::stray);
    strays.any(|token| token.text.contains(is_binary))
        && parse_packed(&mut Tree::default(), text.raw, 0).is_ok()
}

fn mlc_tokens<'a>(text: &'a Text) -> impl Iterator<Item = Token<'a>> {
    text.sample(Spelling::Plain, Rule::mlc)
}

/// A closed term starts with `00` or `01`, and no numeral does.
fn is_bits(text: &Text) -> bool {
    let is_bit = |byte: &u8| matches!(byte, b'0' | b'1');
    let mut tokens = mlc_tokens(text).map(|token| token.text.as_bytes());
    match tokens.next() {
        Some(first @ [b'0', _, ..]) => match first.iter().take_while(|b| is_bit(b)).count() {
            4.. => true,
            run => run == first.len() && tokens.next().is_some_and(|next| next.iter().all(is_bit)),
        },
        _ => false,
    }
}

/// A net has agents, and `$$` at the start of a line or after a rule. LaTeX ends with
/// that too, but has no such `;`.
fn is_net(source: &Text) -> bool {
    let text = &source.file.text;
    let separates = |(at, _)| {
        let before = text[..at].trim_end_matches([' ', '\t']);
        before.is_empty() || before.ends_with(['\n', ';']) || before.ends_with("*/")
    };
    let is_agent = |token: Token| token.text.contains('\\');
    text.match_indices("$$").any(separates)
        && mlc_tokens(source).any(is_agent)
        && (!text.trim_end().ends_with("$$") || text.replace("\\;", "").contains(';'))
}

/// The textbook notation that the source is wholly in, by its first binding.
pub fn textbook(source: &Text) -> Option<Candidate> {
    let text = &source.file.text;
    if !text.contains('\\') && !text.contains('λ') && !text.contains("let") {
        return None;
    }
    let tokens: Vec<_> = source.sample(Spelling::Plain, Rule::textbook).collect();
    let is_let = |run: &&[Token]| match run {
        [words @ .., last] => {
            last.rule == Rule::equals && words.iter().rev().skip(1).any(|it| it.text == "let")
        }
        [] => false,
    };
    // A colon or a brace before it is MLC's.
    let runs = tokens.split_inclusive(|token| !token.rule.is_name());
    let mut runs = runs.take_while(|run| !matches!(run[run.len() - 1].text, ":" | "{"));
    if let Some(run) = runs.find(is_let) {
        return run
            .iter()
            .find(|token| token.text == "let")
            .map(|it| Candidate::at(Syntax::Lambda, it));
    }
    let is_plain = |token: &Token| {
        use Rule::{close, lambda, open, semicolon, textbook_name};
        matches!(token.rule, lambda | open | close | semicolon)
            || token.rule == textbook_name
                && !token
                    .text
                    .bytes()
                    .any(|byte| is_symbol(byte) || byte == b'[')
            || matches!(token.text, "." | "->" | "→")
    };
    if !tokens.iter().all(is_plain) {
        return None;
    }
    // Without a dot, a `\` or `λ` within a word or before a Greek letter is part of a name.
    let dotted = tokens
        .iter()
        .any(|token| matches!(token.rule, Rule::dot | Rule::arrow));
    let binds = |&index: &usize| {
        let (token, before) = (tokens[index], tokens[..index].last());
        let in_word =
            before.is_some_and(|b| b.rule == Rule::textbook_name && b.end() == token.start);
        let in_greek = |next: &Token| {
            token.text == "λ" && next.rule == Rule::textbook_name && !next.text.is_ascii()
        };
        let opens = tokens.get(index + 1).is_some_and(|next| !in_greek(next));
        token.rule == Rule::lambda && (dotted || (opens && !in_word))
    };
    let first = &tokens[(0..tokens.len()).find(binds)?];
    let mut names = tokens
        .iter()
        .filter(|token| token.rule == Rule::textbook_name);
    let syntax = match nameless(&tokens) {
        Some(indices) if names.all(Token::is_number) => indices.syntax,
        _ => Syntax::Lambda,
    };
    Some(Candidate::at(syntax, first))
}

/// De Bruijn notation has no name after a lambda, and no dot after a number.
pub fn nameless(tokens: &[Token]) -> Option<Candidate> {
    let first = tokens.iter().find(|token| token.rule == Rule::lambda)?;
    let is_named = |pair: &[Token]| match (pair[0].rule, pair[1].rule) {
        (Rule::lambda, Rule::textbook_name) => !pair[1].is_number(),
        (before, Rule::dot | Rule::arrow) => before != Rule::lambda,
        _ => false,
    };
    let numbers = || tokens.iter().filter(|token| token.is_number());
    let from_0 = numbers().any(|number| number.text.starts_with('0'));
    let syntax = if from_0 {
        Syntax::Debruijn0
    } else {
        Syntax::Debruijn
    };
    let has_indices =
        numbers().next().is_some() || !tokens.iter().any(|token| token.rule.is_name());
    (has_indices && !tokens.windows(2).any(is_named)).then(|| Candidate::at(syntax, first))
}

/// The place of a command of LaTeX, such as `\lambda`, that is no binder of that name.
pub fn latex_command(tokens: &[Token]) -> Option<Candidate> {
    let is_command = |pair: &[Token]| pair[0].text == "\\" && pair[0].end() == pair[1].start;
    let has_dot = tokens.iter().any(|token| token.rule == Rule::dot);
    let is_latex = |name: &str| {
        name.trim_start_matches("up").starts_with("lambda")
            || matches!(name, "mapsto" | "longmapsto" | "rightarrow")
            || name == "to" && !has_dot
    };
    let mut uses = tokens.windows(2).filter(|pair| is_latex(pair[1].text));
    let first = uses.clone().next().filter(|_| uses.all(is_command))?;
    Some(Candidate {
        syntax: Syntax::Latex,
        place: Some(first[0].start..first[1].end()),
    })
}

/// The place of `(lambda (` or the like.
pub fn scheme(text: &Text) -> Option<Candidate> {
    let tokens: Vec<_> = text.sample(Spelling::Plain, Rule::scheme).collect();
    let is_open = |token: &Token| matches!(token.rule, Rule::open | Rule::open_square);
    let is_special = |form: &&[Token]| match form[1].text {
        _ if form[3].rule == Rule::close && !is_open(&form[2]) => false,
        "lambda" | "λ" | "\\" | "fn" | "let" | "let*" | "letrec" if is_open(&form[2]) => true,
        "lambda" => !form[2].text.contains(['.', ':']) && !text.file.text.contains(['.', ':', '>']),
        "define" | "def" => true,
        _ => false,
    };
    let mut forms = tokens.windows(4).filter(|form| is_open(&form[0]));
    forms
        .find(is_special)
        .map(|form| Candidate::at(Syntax::Scheme, &form[1]))
}

/// Whether a source has LaTeX's spacing, or mathematics between dollars as a line or a right side.
/// Haskell's `\ x` and `f $ x` are neither.
fn has_latex_layout(source: &str) -> bool {
    let has_space =
        |(at, _)| source[..at].ends_with(|c: char| c.is_alphanumeric() || ".)".contains(c));
    let opens_mathematics = source.split_once('$').is_some_and(|(before, _)| {
        let before = before.trim_end_matches([' ', '\t']);
        before.is_empty() || before.ends_with(['\n', '=', '≡'])
    });
    opens_mathematics
        || ["\\,", "\\;", "\\mapsto", "\\to "]
            .iter()
            .any(|mark| source.contains(mark))
        || source.match_indices("\\ ").any(has_space)
        || source.contains("\\ ") && source.contains('λ')
}

/// The languages to try after `first`: each that the source has a mark of, the most telling first.
pub fn after(first: Syntax, text: &Text) -> Vec<Candidate> {
    let source = &text.file.text;
    let tokens: Vec<_> = text.sample(Spelling::Lambdas, Rule::textbook).collect();
    let find = |is_mark: fn(&Token) -> bool| {
        let found = tokens.iter().find(|token| is_mark(token));
        found.map(|token| Candidate::at(Syntax::Lambda, token))
    };
    let nameless = nameless(&tokens);
    let other_base = nameless.clone().map(|indices| Candidate {
        syntax: match indices.syntax {
            Syntax::Debruijn => Syntax::Debruijn0,
            _ => Syntax::Debruijn,
        },
        ..indices
    });
    let binder = find(|token| {
        matches!(token.rule, Rule::lambda | Rule::arrow | Rule::open_block)
            || matches!(
                token.text,
                "lambda" | "Lambda" | "lam" | "fun" | "def" | "^" | "let"
            )
    });
    let lambda = binder
        .or_else(|| find(|it| matches!(it.rule, Rule::open_square | Rule::comma | Rule::equals)));
    let has_comment = source.contains("--") || source.contains("//");
    let latex = (lambda.clone().filter(|_| has_latex_layout(source))).map(|mark| Candidate {
        syntax: Syntax::Latex,
        ..mark
    });
    let command = latex_command(&tokens);
    let all = [
        nameless,
        other_base,
        command.clone(),
        scheme(text),
        lambda.or(has_comment.then_some(Candidate::unplaced(Syntax::Lambda))),
        latex.filter(|_| command.is_none()),
        // To MLC, bits are numerals.
        (first != Syntax::Blc).then_some(Candidate::unplaced(Syntax::Mlc)),
    ];
    let others = all.into_iter().flatten().filter(|it| it.syntax != first);
    others.filter(|_| first != Syntax::Blc8).collect()
}
