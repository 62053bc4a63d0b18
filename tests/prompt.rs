//! `--repl`, from a pipe and in a terminal.

use std::time::{Duration, Instant};

use crate::common::folder::Folder;
use crate::common::process::{Outcome, assert_printed, lines, mlcc, unread_pipe};
use crate::common::{corpus, generate};

fn piped(folder: &Folder, flags: &str, text: impl AsRef<[u8]>) -> Outcome {
    folder.write("typed", text);
    folder.shell(&format!("mlcc --repl {flags} < typed"))
}

/// Types the lines, and expects the results that stand beside them.
fn converse(folder: &Folder, flags: &str, dialogue: &[(&str, &str)]) -> Outcome {
    let typed: String = dialogue
        .iter()
        .map(|(line, _)| format!("{line}\n"))
        .collect();
    let outcome = piped(folder, flags, typed);
    let results = dialogue
        .iter()
        .map(|(_, result)| *result)
        .filter(|result| !result.is_empty());
    assert_eq!(
        Vec::from_iter(outcome.stdout.lines()),
        Vec::from_iter(results),
        "{}",
        outcome.stderr
    );
    outcome
}

#[test]
#[ignore = "slow"]
fn tables_give_the_normal_forms() {
    let generators = [generate::open, generate::wide, generate::combinators];
    let cases = [
        corpus::traps(),
        generators.map(|it| generate::sample(it, 16, 25)).concat(),
    ]
    .concat();
    let outcome = piped(&Folder::default(), "--no-prelude", lines(&cases));
    assert_printed(&cases, &outcome, "at the prompt");
}

#[test]
fn definitions_are_kept_and_replaced() {
    let folder = Folder::with(
        "my defs.lam",
        "pair a b = \\p. p a b\nfst p = p (\\a b. a)\n",
    );
    let dialogue = [
        ("Twice = f, x: f (f x)", ""),
        ("let thrice f x = f (f (f x))", ""),
        ("", ""),
        ("# a comment", ""),
        ("Twice g (thrice h a)", "g (g (h (h (h a))))"),
        ("Old = Twice g", ""),
        ("Twice = K", ""),
        ("Old (Twice a b)", "g (g a)"),
        ("f it it", "f (g (g a)) (g (g a))"),
        ("Kept = it", ""),
        ("(λx.x) b", "b"),
        ("it Kept", "b (f (g (g a)) (g (g a)))"),
        // The `late` of `Early` is free, in its result too.
        ("Early = late; late = b", ""),
        ("Early", "late"),
        ("it late", "late b"),
        (":load my defs.lam", ""),
        (":format named", ""),
        ("fst (pair (+ 2 3) b)", "5"),
        (":algorithm closed", ""),
        (":format number", ""),
        ("* it it", "25"),
        ("+1 it", "26"),
        (":list", ""),
        (":quit", ""),
        ("unread", ""),
    ];
    let listing = converse(&folder, "", &dialogue).success().stderr;
    assert!(
        listing.contains("Twice = K\n") && !listing.contains("f (f x)\n"),
        "{listing}"
    );
    assert_eq!(folder.listing(), ["my defs.lam", "typed"]);
}

#[test]
fn a_definition_that_looks_like_the_last_replaces_it() {
    let folder = Folder::with("edited.mlc", "N = +1\n  1;\nN\n");
    folder.write("next.mlc", "N = +1\n  2;\nN\n");
    let script = "coproc mlcc --repl; ask() { echo \"$1\" >&${COPROC[1]}; read -r -u ${COPROC[0]}; echo $REPLY; }
        echo :format named >&${COPROC[1]}
        ask ':load edited.mlc'; mv next.mlc edited.mlc; ask ':load edited.mlc'; ask '+1 N'";
    assert_eq!(folder.shell(script).success().stdout, "2\n3\n4\n");
    let dialogue = [
        (":format number", ""),
        ("C = 0", ""),
        ("C = +1 C; C", "1"),
        ("C = +1 C; C", "2"),
        ("+1 it", "3"),
        ("C", "2"),
        ("C = 5; 7", "7"),
        ("Same = C; 7", "7"),
        ("8", "8"),
        ("Same", "5"),
    ];
    converse(&folder, "", &dialogue).success();
}

#[test]
fn a_name_is_no_answer_to_itself() {
    let dialogue = [
        (":format named", ""),
        ("x = + 2 3", ""),
        ("x", "5"),
        ("it", "5"),
        ("+ 1 4", "5"),
        ("- 5 x", "0"),
        ("it", "0"),
        ("Id = y: y", ""),
        ("S K K", "Id"),
        ("it", "Id"),
        ("Id", "I"),
    ];
    converse(&Folder::default(), "", &dialogue).success();
}

#[test]
fn a_failed_line_decides_the_status_though_the_reader_has_left() {
    for (typed, status) in [("(a\nb\n", 1), ("b\n(a\n", 0)] {
        let folder = Folder::with("typed", typed);
        let mut command = mlcc();
        command.stdin(std::fs::File::open(folder.path("typed")).unwrap());
        let outcome = Outcome::of(command.arg("--repl").stdout(unread_pipe()));
        assert_eq!(outcome.status, Some(status), "{typed}");
    }
}

#[test]
fn an_error_ends_only_its_line() {
    let dialogue = [
        ("a", "a"),
        ("(b", ""),
        ("X = (", ""),
        (":nonsense", ""),
        (":format none", ""),
        (":load missing", ""),
        (":load net.in", ""),
        ("f (Y I)", ""),
        ("it X", "a X"),
    ];
    let outcome = converse(
        &Folder::with("net.in", "$$\n\\a = x;\n"),
        "-- --limit 10000",
        &dialogue,
    );
    assert_eq!(outcome.status, Some(1));
    for cause in [
        "<line 2>:1:1",
        "<line 3>",
        "`:nonsense`",
        "takes mlc",
        "missing",
        "run a net",
        "limit of 10000",
    ] {
        assert!(
            outcome.stderr.contains(cause),
            "{cause}: {}",
            outcome.stderr
        );
    }
}

#[test]
#[ignore = "slow"]
fn a_long_line_is_compiled_and_printed_once() {
    // The bytecode prints the start of the second, and only a rival gets to its end.
    let start = format!("f{}", " a".repeat(100_000));
    let dialogue = [
        ("Fact 1k Not T", "v1, v2: v1"),
        (
            "100000 (x: x a) f (Fact 1k Not T b c)",
            &format!("{start} b"),
        ),
    ];
    converse(&Folder::default(), "", &dialogue).success();
}

/// `mlcc` alone, in tmux.
struct Terminal(Folder);

impl Terminal {
    fn tmux(&self, command: &str) -> String {
        self.0
            .shell(&format!("tmux -u -S socket -f /dev/null {command}"))
            .success()
            .stdout
    }

    fn start(&self) {
        self.tmux(
            "new-session -d -x 100 -y 60 'XDG_STATE_HOME=$PWD mlcc; echo status $?; read line'",
        );
        self.press("", "λ>");
    }

    /// Presses some keys, and waits until the screen ends in a text.
    fn press(&self, keys: &str, end: &str) {
        self.tmux(&format!("send-keys {keys}"));
        let began = Instant::now();
        loop {
            let screen = self.tmux("capture-pane -p -J");
            let lines = Vec::from_iter(screen.trim_end().lines().map(str::trim_end));
            if lines.join("\n").ends_with(end) {
                return;
            }
            assert!(
                began.elapsed().as_secs() < 60,
                "no `{end}` after {keys}:\n{screen}"
            );
            std::thread::sleep(Duration::from_millis(30));
        }
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.0.shell("tmux -S socket kill-server");
    }
}

#[test]
fn a_terminal_has_names_completion_history_and_ctrl_c() {
    let terminal = Terminal(Folder::default());
    terminal.start();
    terminal.press("'Double = n: + n n' Enter", "+ n n\nλ>");
    terminal.press("Dou Tab ' 21' Enter", "Double 21\n42\nλ>");
    terminal.press("'Y (Cons a)' Enter", "{cut short}\nλ>");
    terminal.press("'K started a (Y I)' Enter", "(Y I)\nstarted");
    terminal.press("C-c", "error: interrupted\n\nλ>");
    terminal.press("'Double 2' Enter", "4\nλ>");
    terminal.press("C-d", "status 0");
    let modes = terminal.0.shell("stat -c %a mlcc mlcc/history");
    assert_eq!(modes.stdout, "700\n600\n");
    terminal.tmux("respawn-pane -k");
    terminal.press("", "λ>");
    terminal.press("Up", "λ> Double 2");
}
