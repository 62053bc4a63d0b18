//! Signs that a source which parses was written in another notation.

use std::ops::Range;

use super::attempt::{Read, starts_as_binder};
use super::detect;
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::syntax::lexer::{Rule, Token};
use crate::syntax::notation::Syntax;
use crate::syntax::text::{Spelling, Text};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strength {
    /// It is worth a word only if the source parses in the other notation.
    Faint,
    /// The other notation is taken only if it explains more.
    Fair,
    Strong,
}

pub struct Stranger {
    pub strength: Strength,
    pub warning: Diagnostic,
}

pub fn find(read: &Read, text: &Text) -> Option<Stranger> {
    let in_mlc = match read.reading.syntax {
        Syntax::Mlc => true,
        Syntax::Lambda => false,
        _ => return None,
    };
    if !in_mlc && let Some(stranger) = among_binders(text) {
        return Some(stranger);
    }
    let free = &read.builder.free;
    let is_form = |token: &&Token| {
        matches!(
            token.text,
            "lambda" | "λ" | "define" | "let" | "let*" | "letrec" | "fn" | "def"
        )
    };
    if let Some(token) = free.iter().find(is_form)
        && detect::scheme(text).is_some()
    {
        let edit = format!("write `(lambda (x) body)` as `({})`", abstraction(in_mlc));
        return Some(free_name(token, Strength::Strong, "Scheme's keyword", edit));
    }
    let has_keyword = free
        .iter()
        .any(|token| matches!(token.text, "fun" | "fn" | "lambda"));
    let strangers = free.iter().filter_map(|token| match in_mlc {
        _ if token.text == "lambda"
            || token.text == "function" && text.file.text.contains("return") =>
        {
            let edit = format!("an abstraction is written `{}`", abstraction(in_mlc));
            Some(free_name(
                token,
                Strength::Fair,
                "the start of an abstraction",
                edit,
            ))
        }
        true => in_name(token, text, has_keyword),
        false => starts_as_binder(token.text).then(|| {
            free_name(
                token,
                Strength::Fair,
                "an abstraction",
                "write its first letter as `λ` or `\\`".to_owned(),
            )
        }),
    });
    strangers.min_by_key(|stranger| std::cmp::Reverse(stranger.strength))
}

fn abstraction(in_mlc: bool) -> &'static str {
    if in_mlc { "x: body" } else { "\\x. body" }
}

fn free_name(token: &Token, strength: Strength, seems: &str, edit: String) -> Stranger {
    let message = format!("{} is a free variable", quoted(token.text));
    let warning =
        Diagnostic::warning(message).at(token.place(), format!("this looks like {seems}"));
    Stranger {
        strength,
        warning: warning.note(edit),
    }
}

/// What a free name of MLC would be elsewhere.
fn in_name(token: &Token, text: &Text, has_keyword: bool) -> Option<Stranger> {
    use Strength::{Faint, Fair, Strong};
    let name = token.text;
    if name.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return None;
    }
    let binder = |strength| {
        let edit =
            "MLC writes an abstraction as `x: body`, in parentheses if anything stands before it";
        Some(free_name(
            token,
            strength,
            "part of an abstraction",
            edit.to_owned(),
        ))
    };
    let after_lambda = name
        .trim_start_matches(['[', '$'])
        .strip_prefix(['\\', 'λ']);
    let before = (token.start - text.file.base) as usize;
    let arrow = ["->", "~>", "→", "↦", "⇒", "⟶", "⟼", "⟹"]
        .iter()
        .find_map(|arrow| name.split_once(arrow));
    let [opened, closed] = ['[', ']'].map(|bracket| name.matches(bracket).count());
    if name.starts_with("--") || name.starts_with("//") {
        let edit = "a comment of MLC starts with `#`".to_owned();
        Some(free_name(token, Fair, "the start of a comment", edit))
    } else if starts_as_binder(name)
        || after_lambda
            .is_some_and(|rest| rest.chars().next().is_none_or(|c| c.is_ascii() || c == 'λ'))
        || name.starts_with('>') && text.file.text[..before].ends_with('=')
    {
        binder(Strong)
    } else if let Some((left, right)) = arrow {
        let is_likely = left.chars().count() <= 1 || right.is_empty() || right.contains(left);
        binder(if has_keyword {
            Strong
        } else if is_likely {
            Fair
        } else {
            Faint
        })
    } else if let Some((left, right)) = name
        .split_once(['.', '·'])
        .filter(|&(left, right)| is_dotted_binder(left, right))
    {
        binder(
            if has_keyword || left.starts_with('^') && !right.starts_with('.') {
                Strong
            } else {
                Fair
            },
        )
    } else if name
        .strip_prefix('|')
        .is_some_and(|rest| rest.starts_with(char::is_alphabetic) && rest.contains('|'))
    {
        binder(Fair)
    } else if opened != closed || name.starts_with('[') && !name.starts_with("[]") {
        let edit = "MLC groups only with `(` and `)`".to_owned();
        let is_index = name.trim_matches(['[', ']']).parse::<u32>().is_ok();
        Some(free_name(
            token,
            if opened != closed || is_index {
                Fair
            } else {
                Faint
            },
            "a bracket around a term",
            edit,
        ))
    } else if name.starts_with('`') {
        let edit = "MLC applies by writing terms side by side".to_owned();
        Some(free_name(token, Fair, "an application in Unlambda", edit))
    } else {
        None
    }
}

/// Whether the text around a dot is like `Lx.x`, `x.` or `%x.y`, and not like `List.map` or `3.14`.
fn is_dotted_binder(left: &str, right: &str) -> bool {
    let variable = left.chars().next_back().filter(|last| last.is_alphabetic());
    let has_sign =
        left.starts_with(|first: char| !first.is_ascii_alphanumeric() && !first.is_lowercase());
    let is_short = left.chars().count() <= 2;
    let is_used = variable.is_some_and(|variable| right.contains(variable));
    match variable {
        _ if right.starts_with('.') => false,
        None => left.is_empty() && right.is_empty() || left.starts_with('^'),
        Some(_) => {
            let after_l = left
                .strip_prefix('L')
                .is_some_and(|rest| !rest.contains(['e', 'i', 'o', 'u']));
            right.is_empty()
                || has_sign
                || after_l
                || left.starts_with("lambda")
                || is_short && is_used
        }
    }
}

/// Binders of `lambda` that are LaTeX's, or de Bruijn's.
fn among_binders(text: &Text) -> Option<Stranger> {
    let source = &text.file.text;
    let start = &source[..source.floor_char_boundary(1 << 16)];
    let after_first = start
        .split_once(['\\', 'λ'])
        .map_or("", |(_, after)| after.trim_start());
    if !["lambda", "to", "rightarrow"]
        .iter()
        .any(|word| start.contains(word))
        && !after_first.starts_with(|c: char| c.is_ascii_digit())
    {
        return None;
    }
    let stranger = |place: Range<u32>, message: &str, label: &str, edit: &str| Stranger {
        strength: Strength::Strong,
        warning: Diagnostic::warning(message).at(place, label).note(edit),
    };
    let tokens: Vec<_> = text.sample(Spelling::Plain, Rule::textbook).collect();
    if let Some(sign) = detect::latex_command(&tokens) {
        let (message, edit) = (
            "a word of LaTeX is read as the name of a binder",
            "an abstraction is written `\\x. body`",
        );
        return Some(stranger(
            sign.place?,
            message,
            "this looks like a command",
            edit,
        ));
    }
    let sign = detect::nameless(&tokens)?;
    let edit = "de Bruijn notation has no free variables, and in `lambda` each binder has a name";
    Some(stranger(
        sign.place?,
        "a number is read as the name of a binder",
        "this looks like de Bruijn notation",
        edit,
    ))
}
