//! Evidence that a source which parses was written in another notation: a name in it is that
//! notation's binder, bracket or comment.

use std::cmp::Reverse;
use std::ops::Range;

use super::candidates;
use crate::base::diagnostic::{Diagnostic, quoted};
use crate::choices::Syntax;
use crate::syntax::attempt::{Read, starts_as_binder};
use crate::syntax::lexer::{Rule, Token};
use crate::syntax::text::Text;

/// How many bytes at the start of a source are searched for a reason to look at its tokens.
const START: usize = 1 << 16;

const ARROWS: [&str; 8] = ["->", "~>", "→", "↦", "⇒", "⟶", "⟼", "⟹"];
const SCHEME_FORMS: [&str; 8] = [
    "lambda", "λ", "define", "let", "let*", "letrec", "fn", "def",
];

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Strength {
    /// The name may well be meant, as `nat->bool` may. It gets a warning if another notation parses too.
    Faint,
    /// As for `x->x` and `--`.
    Likely,
    /// As for `\x`.
    Certain,
}

pub struct Evidence {
    pub strength: Strength,
    pub warning: Diagnostic,
}

/// The strongest evidence in a reading.
pub fn find(read: &Read, text: &Text) -> Option<Evidence> {
    let syntax = read.reading.syntax;
    if !matches!(syntax, Syntax::Mlc | Syntax::Lambda | Syntax::Latex) {
        return None;
    }
    if syntax != Syntax::Mlc
        && let Some(evidence) = among_binders(read, text)
    {
        return Some(evidence);
    }
    let free = &read.builder.free;
    let abstraction = match syntax {
        Syntax::Mlc => "x: body",
        _ => "\\x. body",
    };
    if let Some(token) = free.iter().find(|it| SCHEME_FORMS.contains(&it.text))
        && candidates::scheme(text).is_some()
    {
        let edit = format!("write `(lambda (x) body)` as `({abstraction})`");
        return Some(free_name(
            token,
            (Strength::Certain, "Scheme's keyword", &edit),
        ));
    }
    let has_keyword = free
        .iter()
        .any(|token| matches!(token.text, "fun" | "fn" | "lambda"));
    let has_return = text.file.text.contains("return");
    let written = format!("an abstraction is written `{abstraction}`");
    let each = free.iter().filter_map(|token| {
        let before = &text.file.text.as_bytes()[..(token.start - text.file.base) as usize];
        let seems = match syntax {
            _ if token.text == "lambda" => {
                (Strength::Likely, "the start of an abstraction", &*written)
            }
            _ if token.text == "function" && has_return => {
                (Strength::Certain, "the start of an abstraction", &*written)
            }
            Syntax::Mlc => in_mlc(token.text, before.ends_with(b"="), has_keyword)?,
            Syntax::Lambda if starts_as_binder(token.text) => (
                Strength::Likely,
                "an abstraction",
                "write its first letter as `λ` or `\\`",
            ),
            Syntax::Latex
                if before.ends_with(b"\\") && matches!(token.text.as_bytes(), [b'a'..=b'z']) =>
            {
                (
                    Strength::Likely,
                    "a binder, and is read as a command",
                    "LaTeX writes an abstraction as `\\lambda x. body`",
                )
            }
            _ => return None,
        };
        Some((token, seems))
    });
    let (token, seems) = each.min_by_key(|(_, (strength, ..))| Reverse(*strength))?;
    Some(free_name(token, seems))
}

/// The strength of the evidence, what the name looks like, and how to write that here.
type Seems<'a> = (Strength, &'a str, &'a str);

fn free_name(token: &Token, (strength, seems, edit): Seems) -> Evidence {
    let warning = Diagnostic::warning(format!("{} is a free variable", quoted(token.text)))
        .at(token.place(), format!("this looks like {seems}"))
        .note(edit);
    Evidence { strength, warning }
}

/// What a free name of MLC would be elsewhere. `has_keyword` says that `fun` or its like is free too.
fn in_mlc(name: &str, follows_equals: bool, has_keyword: bool) -> Option<Seems<'static>> {
    use Strength::{Certain, Faint, Likely};
    if name.bytes().all(|byte| byte.is_ascii_alphanumeric()) {
        return None;
    }
    let binder = |strength| {
        let edit =
            "MLC writes an abstraction as `x: body`, in parentheses if anything stands before it";
        Some((strength, "part of an abstraction", edit))
    };
    // A `λ` before a Greek letter starts a word.
    let has_lambda = (name
        .trim_start_matches(['[', '$'])
        .strip_prefix(['\\', 'λ']))
    .is_some_and(|rest| rest.chars().next().is_none_or(|c| c.is_ascii() || c == 'λ'));
    let arrow = ARROWS.iter().find_map(|arrow| name.split_once(arrow));
    let has_bars = name
        .strip_prefix('|')
        .is_some_and(|rest| rest.starts_with(char::is_alphabetic) && rest.contains('|'));
    let [opened, closed] = ['[', ']'].map(|bracket| name.matches(bracket).count());
    if name.starts_with("--") || name.starts_with("//") {
        Some((
            Likely,
            "the start of a comment",
            "a comment of MLC starts with `#`",
        ))
    } else if has_lambda || starts_as_binder(name) || follows_equals && name.starts_with('>') {
        binder(Certain)
    } else if let Some((left, right)) = arrow {
        let is_likely = left.chars().count() <= 1 || right.is_empty() || right.contains(left);
        binder(match (has_keyword, is_likely) {
            (true, _) => Certain,
            (false, true) => Likely,
            (false, false) => Faint,
        })
    } else if has_binder_and_dot(name) {
        binder(if has_keyword || name.starts_with('^') {
            Certain
        } else {
            Likely
        })
    } else if has_bars {
        binder(Likely)
    } else if opened != closed || name.starts_with('[') && !name.starts_with("[]") {
        let is_index = name.trim_matches(['[', ']']).parse::<u32>().is_ok();
        let strength = if opened != closed || is_index {
            Likely
        } else {
            Faint
        };
        Some((
            strength,
            "a bracket around a term",
            "MLC groups only with `(` and `)`",
        ))
    } else if name.starts_with('`') {
        Some((
            Likely,
            "an application in Unlambda",
            "MLC applies by writing terms side by side",
        ))
    } else if matches!(name, "≡" | "≔" | "≜" | "≝") {
        Some((Likely, "the sign of a definition", "MLC defines with `=`"))
    } else {
        None
    }
}

/// Whether a name is like `Lx.x`, `x.` or `%x.y`, and not like `List.map` or `3.14`.
fn has_binder_and_dot(name: &str) -> bool {
    let Some((left, right)) = name.split_once(['.', '·']) else {
        return false;
    };
    let variable = left.chars().next_back().filter(|last| last.is_alphabetic());
    let is_short = left.chars().count() <= 2;
    let has_sign =
        left.starts_with(|first: char| !first.is_ascii_alphanumeric() && !first.is_lowercase());
    // In `Lxy.yx` and `Lxy.Lz.z`, the body is made of the binder's letters or starts another.
    let after_l = left.strip_prefix('L').is_some_and(|variables| {
        is_short || right.starts_with('L') || right.chars().all(|c| variables.contains(c))
    });
    match variable {
        _ if right.starts_with('.') => false,
        None => left.is_empty() && right.is_empty() || left.starts_with('^'),
        Some(variable) => {
            right.is_empty()
                || has_sign
                || after_l
                || left.starts_with("lambda")
                || is_short && right.contains(variable)
        }
    }
}

/// Binders of textbook notation that are LaTeX's commands, or de Bruijn's indices.
fn among_binders(read: &Read, text: &Text) -> Option<Evidence> {
    let source = text.spelled(read.reading.spelling);
    let start = &source[..source.floor_char_boundary(START)];
    let after_first = start
        .split_once(['\\', 'λ'])
        .map_or("", |(_, after)| after.trim_start());
    let has_command = ["lambda", "to", "rightarrow"]
        .iter()
        .any(|word| start.contains(word));
    if !has_command && !after_first.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let certain = |place: Range<u32>, message: &str, label: &str, edit: &str| Evidence {
        strength: Strength::Certain,
        warning: Diagnostic::warning(message).at(place, label).note(edit),
    };
    let tokens: Vec<_> = text.sample(read.reading.spelling, Rule::textbook).collect();
    if let Some(latex) = candidates::latex_command(&tokens) {
        return Some(certain(
            latex.place?,
            "a word of LaTeX is read as the name of a binder",
            "this looks like a command",
            "an abstraction is written `\\x. body`",
        ));
    }
    Some(certain(
        candidates::nameless(&tokens)?.place?,
        "a number is read as the name of a binder",
        "this looks like de Bruijn notation",
        "de Bruijn notation is written `\\\\2 1`, and has no free variables; here each binder has a name",
    ))
}
