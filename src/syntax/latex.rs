//! Respells LaTeX as textbook notation, with every token where it was.

use super::lexer::{Rule, first_match};

/// Commands that only choose a font, a size or a space.
const SILENT: &str = "left right big Big bigg Bigg bigl bigr Bigl Bigr biggl biggr quad qquad space \
    enspace thinspace displaystyle textstyle nonumber notag mathrm mathsf mathit mathbf mathtt \
    mathcal mathbb text textrm textsf textit textbf texttt textsc operatorname mathop mbox boldsymbol \
    rm sf it bf tt";

const SIGNS: [(&str, &str); 4] = [
    (".", "cdot cdotp ldotp"),
    ("->", "to mapsto longmapsto rightarrow Rightarrow"),
    ("=", "equiv triangleq coloneqq defeq doteq"),
    ("'", "prime"),
];

const GREEK: &str = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi omicron \
    pi rho varsigma sigma tau upsilon phi chi psi omega";

/// What is read is what LaTeX would show, so braces do not group.
pub fn respell(text: &str) -> String {
    let mut out = String::with_capacity(text.len());
    let mut at = 0;
    // A name that loses some characters keeps its rest together. The next gap makes up for them.
    let pad = |out: &mut String, to: usize| out.extend(std::iter::repeat_n(' ', to - out.len()));
    while let Some(first) = text[at..].chars().next() {
        let found = "\\$%{}~&_^"
            .contains(first)
            .then(|| first_match(Rule::latex, &text[at..]));
        let Some((rule, length)) = found.flatten() else {
            if !first.is_alphanumeric() && !"_'".contains(first) {
                pad(&mut out, at);
            }
            out.push(first);
            at += first.len_utf8();
            continue;
        };
        let whole = &text[at..at + length];
        match rule {
            Rule::latex_prime => out.push('\''),
            Rule::latex_subscript => out.extend(whole.chars().filter(|c| !"\\{}".contains(*c))),
            _ => {
                pad(&mut out, at);
                match rule {
                    Rule::latex_lambda => out.push('λ'),
                    Rule::latex_command => command(&whole[1..], &mut out),
                    _ => out.push(' '),
                }
            }
        }
        at += length;
    }
    pad(&mut out, at);
    out
}

/// A command that is not known is a name.
fn command(name: &str, out: &mut String) {
    let is_in = |list: &str| list.split(' ').any(|word| word == name);
    let greek = GREEK
        .split(' ')
        .position(|word| word.eq_ignore_ascii_case(name));
    let alpha = if name.starts_with(char::is_uppercase) {
        'Α'
    } else {
        'α'
    };
    if let Some((sign, _)) = SIGNS.iter().find(|(_, names)| is_in(names)) {
        return out.push_str(sign);
    }
    out.push(' ');
    match greek {
        Some(place) => out.extend((alpha..).nth(place)),
        None if is_in(SILENT) => {}
        None => out.push_str(name),
    }
}
