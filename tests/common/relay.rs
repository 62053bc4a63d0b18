//! Terms whose results are printed by one engine and then by another, again and again.

use super::Case;
use super::generate::Random;

/// With the least memory, engines are dropped and start again while the result is being printed.
pub const OPTIONS: [&[&str]; 5] = [
    &["--threads=1"],
    &["--threads=2"],
    &["--threads=4"],
    &["--threads=1", "--max-memory=3M"],
    &["--threads=2", "--max-memory=3M"],
];

/// Each applies a variable to pieces that favour `need` and optimal sharing in turn. An even number
/// of negations leaves a truth value as it is. Every other case has no certificate.
pub fn cases(count: usize) -> Vec<Case> {
    let mut random = Random(12);
    let case = |index| {
        let (mut source, mut expected) = ("f".to_owned(), "f".to_owned());
        for piece in 0..24 {
            let length = random.within(1..3000);
            let (term, value) = match piece % 3 {
                0 => (
                    format!("^ 2 {} Not T a b", random.within(14..22)),
                    "a".to_owned(),
                ),
                1 => (
                    format!("^ 2 {} (p: p F T) F a b", random.within(6..13)),
                    "b".to_owned(),
                ),
                _ => (
                    format!("{length} g c"),
                    format!(
                        "({}g c{})",
                        "g (".repeat(length - 1),
                        ")".repeat(length - 1)
                    ),
                ),
            };
            source += &format!(" ({term})");
            expected += &format!(" {value}");
        }
        if index % 2 == 1 {
            source = format!("K ({source}) (Y I)");
        }
        let name = "relay".to_owned();
        Case {
            name,
            source,
            expected,
        }
    };
    (0..count).map(case).collect()
}
