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
    let results = dialogue.iter().flat_map(|(_, result)| result.lines());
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
fn the_last_term_keeps_its_meaning_past_later_definitions() {
    let dialogue = [
        (":format lambda", ""),
        ("One = a", ""),
        ("One free", "a free"),
        ("Other = b", ""),
        ("it Other", "a free b"),
        ("it One", "a free b a"),
        ("One = c", ""),
        ("free = d", ""),
        ("it One free", "a free b a c d"),
        ("Kept = it; One", "c"),
        ("Two = 12", ""),
        ("it Kept", "c (a free b a c d)"),
    ];
    converse(&Folder::default(), "", &dialogue).success();
}

#[test]
fn commands_ask_what_the_flags_do() {
    let dialogue = [
        ("Two = f, x: f (f x)", ""),
        (":steps K a b", "(x, y: x) a b\n(y: a) b\na"),
        ("f it", "f a"),
        (":strategy value", ""),
        (":steps on", ""),
        (
            r"(\u.\v.u u) ((\w.w) I)",
            "(\\u.\\v.u u) ((\\w.w) (\\x.x))\n(\\u.\\v.u u) (\\x.x)\n\\v.(\\x.x) (\\x.x)",
        ),
        (":steps off", ""),
        (":format named", ""),
        (":depth 2", ""),
        ("Y (f a)", "f a (f … …)"),
        (":equals + 1 1 = Two", "equal"),
        (r":equals let t = \y.y in t == x => x", "equal"),
        (":equals x => x = I", "equal"),
        (":depth off", ""),
        (
            ":equals x: g x = g",
            "different at the top:\n  v1: g …\n  g",
        ),
        (":eta on", ""),
        (":equals x: g x = g", "equal"),
        ("x: g x", "g"),
        (":eta off", ""),
        ("it", "v1: g v1"),
    ];
    for flags in ["", "-a need --tier table"] {
        converse(&Folder::default(), flags, &dialogue).success();
    }
}

#[test]
fn a_command_replaces_an_option_or_says_why_not() {
    let dialogue = [
        ("x: f x", "f"),
        (":depth 1", ""),
        (":eta off", ""),
        ("x: f x", "v1: f v1"),
        (":limit 1", ""),
        (":steps I I a", "(x: x) (x: x) a\n(x: x) a"),
        (":limit 5000", ""),
        (":limit many", ""),
        ("Y I", ""),
        (":limit off", ""),
        ("20000 I a", "a"),
        (":equals a b", ""),
        (":forget K", ""),
        ("quit", "quit"),
    ];
    let outcome = converse(&Folder::default(), "-- --limit 9999 --eta", &dialogue);
    for cause in [
        ":depth and :eta",
        "`:limit N` raises",
        "not `many`",
        "limit of 5000",
        "two terms",
        "`K` is not one of your",
        "`:quit`",
    ] {
        assert!(
            outcome.stderr.contains(cause),
            "{cause}: {}",
            outcome.stderr
        );
    }
}

#[test]
fn what_is_saved_loads_with_the_same_meaning() {
    let definitions = [
        ("Early = I late (12 K c)", ""),
        ("late = b; I = c", ""),
        ("Old = a", ""),
        ("Pair = p: p Old I", ""),
        ("Old = Old Old", ""),
        ("Gone = g", ""),
        ("Gone late", "g b"),
        (":forget Gone", ""),
        ("Kept = it Gone", ""),
        ("(define (spine n) (n (lambda (m) (s (spine m))) end))", ""),
        (r"Second = \\2", ""),
        (r"shadow = \x. let y = late in \late. y late", ""),
        ("Big = a", ""),
        (&"Big = Big Big; ".repeat(64), ""),
        (":save my defs", ""),
    ];
    let questions = [
        (":format mlc", ""),
        (
            "Early",
            "late (v1, v2, v3, v4, v5, v6, v7, v8, v9, v10, v11, v12: c)",
        ),
        ("Pair Old", "a a a c"),
        ("Kept", "g b Gone"),
        ("spine (more, done: more F)", "s end"),
        ("Second a Big", "a"),
        ("shadow a d", "b d"),
    ];
    let folder = Folder::default();
    converse(&folder, "", &[&definitions[..], &questions].concat()).success();
    let saved = folder.read("my defs");
    let again = [
        &[(":load my defs", ""), (":save my defs", "")],
        &questions[..],
    ]
    .concat();
    converse(&folder, "", &again).success();
    assert_eq!(folder.read("my defs"), saved);
    let outcome = folder.mlcc(&["--run", "-m", "my defs", "-e", "Pair Kept"]);
    assert_eq!(outcome.success().stdout, "g b Gone a c\n");
}

#[test]
fn a_save_that_fails_leaves_the_old_file() {
    let long = format!("A = {}\n:save old.mlc", "a ".repeat(1000));
    for (typed, file, cause) in [
        (":save old.mlc", "old.mlc", "no definition"),
        (":load old.mlc\n:save ./old.mlc", "old.mlc", "have loaded"),
        ("A = a\n:save old.blc", "old.blc", "would not read back"),
        ("(define (=? a) a)\n:save old.mlc", "old.mlc", "read back"),
        (&long, "old.mlc", "too large"),
    ] {
        let folder = Folder::with(file, "Old = a; # mine");
        folder.write("typed", typed);
        let outcome = folder.shell("ulimit -f 1; mlcc --repl < typed");
        assert!(outcome.stderr.contains(cause), "{cause}: {outcome:?}");
        assert_eq!(outcome.status, Some(1));
        assert_eq!(folder.read(file), b"Old = a; # mine");
        assert_eq!(folder.listing(), [file, "typed"]);
    }
}

#[test]
fn a_definition_alone_gets_its_spelling_checked() {
    let typed = "Twice = f, x: f (f x)\nFour = Twcie Twice\na\n";
    let warnings = piped(&Folder::default(), "", typed).success().stderr;
    assert_eq!(
        warnings.matches("did you mean `Twice`?").count(),
        1,
        "{warnings}"
    );
    assert!(warnings.contains("<line 2>:1:8"), "{warnings}");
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

/// With no LLVM to load, every compile fails.
fn with_no_compiler(flags: &str, typed: &str) -> Outcome {
    Folder::with("typed", typed).shell(&format!(
        "MLCC_LIBLLVM=/nowhere mlcc --repl {flags} < typed"
    ))
}

#[test]
fn options_for_the_executable_need_no_compile() {
    for (flags, typed, results) in [
        ("--limit 10000 --format number", "Fact 3\n+1 it\n", "6\n7\n"),
        ("--eta --format named", "x: f (+ 1 1) x\n", "f 2\n"),
        ("--depth 2 --max-memory 64M", "Y (f a)\n", "f a (f … …)\n"),
    ] {
        let outcome = with_no_compiler(&format!("-- {flags}"), typed);
        assert_eq!(outcome.success().stdout, results, "{flags}");
    }
}

#[test]
fn the_first_tier_goes_on_if_the_compile_fails() {
    let typed = "f (Y I)\n:format size\n100000\n:format number\nK\n2\n";
    let outcome = with_no_compiler("-- --limit 1000000", typed);
    assert_eq!((outcome.status, &*outcome.stdout), (Some(1), "200003\n2\n"));
    for cause in [
        "cannot be compiled",
        "limit of 1000000",
        "not a Church numeral",
    ] {
        assert!(outcome.stderr.contains(cause), "{}", outcome.stderr);
    }
}

#[test]
fn binary_output_has_indices_of_any_size() {
    let binders = Vec::from_iter((1..=20).rev().map(|index| format!("x{index}")));
    let (mut term, mut bits) = (format!("{}: x1", binders.join(", ")), "10".to_owned());
    for index in 2..=20 {
        // Under one more binder, the variable's index is one more.
        term += &format!(" (y: x{index} y)");
        bits = format!("01{bits}0001{}010", "1".repeat(index + 1));
    }
    let bits = "00".repeat(20) + &bits;
    converse(&Folder::default(), "-- --format blc", &[(&term, &bits)]).success();
}

#[test]
fn names_follow_the_definitions_in_both_tiers() {
    let dialogue = [
        (":format named", ""),
        ("f (x: x) (x: x x)", "f I (v1: v1 v1)"),
        ("Id = x: x; Self = x: x x", ""),
        ("Same = x: x", ""),
        ("f (x: x) (x: x x)", "f Same Self"),
        ("Same", "Id"),
        ("Same = x: x a", ""),
        ("I = x: x b", ""),
        ("f (x: x) (x: x a) (x: x b)", "f Id Same I"),
        ("Id = Self Self", ""),
        ("7 = a", ""),
        (
            "f (x: x) (+ 1 1) (+ 3 4 g (K y))",
            "f (v1: v1) 2 (g (g (g (g (g (g (g (v2: y))))))))",
        ),
        (
            "f (+ 3 4)",
            "f (v1, v2: v1 (v1 (v1 (v1 (v1 (v1 (v1 v2)))))))",
        ),
    ];
    for flags in ["", "-a need --tier table"] {
        converse(&Folder::default(), flags, &dialogue).success();
    }
}

#[test]
fn a_macro_that_takes_some_work_has_its_name() {
    let dialogue = [
        (":format named", ""),
        ("Slow = x: x (- 40 40 I x) x", ""),
        ("f (x: x x x)", "f Slow"),
    ];
    converse(&Folder::default(), "", &dialogue).success();
}

#[test]
fn a_compile_that_is_under_way_leaves_nothing_at_the_exit() {
    let folder = Folder::default();
    for power in 14..=21 {
        let script = format!("echo '^ 2 {power} (p: p F T) T' | mlcc --repl");
        assert_eq!(folder.shell(&script).success().stdout, "v1, v2: v1\n");
        assert_eq!(folder.listing(), [""; 0]);
    }
}

#[test]
#[ignore = "slow"]
fn a_long_line_is_compiled_and_printed_once() {
    // The first tier gets as far as the start of the second, which is more than it holds back.
    let start = format!("f{}", " a".repeat(600_000));
    let dialogue = [
        ("Fact 1k Not T", "v1, v2: v1"),
        (
            "600000 (x: x a) f (Fact 1k Not T b c)",
            &format!("{start} b"),
        ),
    ];
    converse(&Folder::default(), "", &dialogue).success();
}

/// Waits until `look` gives `Ok`, and fails with its last error if that takes a minute.
#[track_caller]
fn wait_until(mut look: impl FnMut() -> Result<(), String>) {
    let began = Instant::now();
    while let Err(error) = look() {
        assert!(began.elapsed().as_secs() < 60, "{error}");
        std::thread::sleep(Duration::from_millis(30));
    }
}

/// `mlcc` alone, in tmux. Its process id is in the file `id`, and the terminal's modes before and after it are
/// in `before` and `after`.
struct Terminal(Folder);

impl Terminal {
    fn start(folder: Folder) -> Self {
        let script = "stty -g > before; XDG_STATE_HOME=$PWD sh -c 'echo $$ > id; exec mlcc'
            status=$?; stty -g > after; echo; echo status $status; read line";
        folder.write("script", format!("trap : INT; {script}"));
        let terminal = Self(folder);
        terminal.tmux("new-session -d -x 100 -y 60 'exec sh script'");
        terminal.press("", "λ>");
        terminal
    }

    fn tmux(&self, command: &str) -> String {
        self.0
            .shell(&format!("tmux -u -S socket -f /dev/null {command}"))
            .success()
            .stdout
    }

    /// Presses some keys, and waits until the screen ends in a text.
    #[track_caller]
    fn press(&self, keys: &str, end: &str) {
        self.tmux(&format!("send-keys {keys}"));
        wait_until(|| {
            let screen = self.tmux("capture-pane -p -J");
            let lines = Vec::from_iter(screen.trim_end().lines().map(str::trim_end));
            match lines.join("\n").ends_with(end) {
                true => Ok(()),
                false => Err(format!("no `{end}` after {keys}:\n{screen}")),
            }
        });
    }

    /// Starts a term that never ends, and waits until its executable is running.
    fn start_endless_term(&self) {
        self.press("'started (Y I)' Enter", "(Y I)\nstarted");
    }

    fn restart(&self) {
        self.tmux("respawn-pane -k");
        self.press("", "λ>");
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        self.0.shell("tmux -S socket kill-server");
    }
}

#[test]
fn a_terminal_has_names_completion_history_and_ctrl_c() {
    let terminal = Terminal::start(Folder::default());
    terminal.press("'Double = n: + n n' Enter", "+ n n\nλ>");
    terminal.press("Dou Tab ' 21' Enter", "Double 21\n42\nλ>");
    terminal.press("'Y (Cons a)' Enter", "{cut short}\nλ>");
    terminal.start_endless_term();
    terminal.press("C-c", "^C\nerror: interrupted\n\nλ>");
    terminal.press("'Y I' Enter", "λ> Y I");
    terminal.press("C-c", "^C\nerror: interrupted\n\nλ>");
    terminal.press("'Double 2' Enter", "4\nλ>");
    terminal.press("C-d", "status 0");
    let modes = terminal.0.shell("stat -c %a mlcc mlcc/history");
    assert_eq!(modes.stdout, "700\n600\n");
    terminal.restart();
    terminal.press("Up", "λ> Double 2");
}

#[test]
fn a_terminal_continues_a_line_gives_hints_and_marks_the_redex() {
    let terminal = Terminal::start(Folder::default());
    terminal.press("'Sum = + (* 2' Enter", "(* 2\n |");
    terminal.press("'3) (a: # (' Enter '1 a)' Enter Sum Enter", "Sum\n7\nλ>");
    terminal.press("Up Up Enter Sum Enter", "1 a)\nλ> Sum\n7\nλ>");
    terminal.press("'f (a' Enter b C-c 'c' Enter", "λ> c\nc\nλ>");
    terminal.press("'f (a' Enter Enter", "is never closed\n\nλ>");
    terminal.press(
        "exit Enter",
        "λ> exit\nType `:quit` or Ctrl-D to leave.\nλ>",
    );
    terminal.press("'help = a' Enter help Enter", "λ> help\na\nλ>");
    let steps = "f (K I S)\nf ((x, y: x) I S)\nf ((y: I) S)\nf I\nλ>";
    terminal.press("':steps f (K I' Enter 'S)' Enter", steps);
    let screen = terminal.tmux("capture-pane -p -e");
    assert!(
        screen.contains("f (\x1b[1;4m(x, y: x) I\x1b[0m"),
        "{screen}"
    );
    terminal.press("':limit 100000000' Enter", "100000000\nλ>");
    let long = format!("{}I{} a", "4 (".repeat(12), ")".repeat(12));
    terminal.tmux(&format!("send-keys ':steps {long}' Enter"));
    wait_until(|| match terminal.tmux("capture-pane -p") {
        screen if screen.contains("λ>") => Err(screen),
        _ => Ok(()),
    });
    terminal.press("C-c", "error: interrupted\n\nλ>");
}

#[test]
#[ignore = "slow"]
fn only_a_run_shows_progress_and_that_spares_its_partial_result() {
    let terminal = Terminal::start(Folder::default());
    terminal.press("':equals a = a' Enter", "equal\nλ>");
    terminal.start_endless_term();
    terminal.press("", " MiB");
    let screen = terminal.tmux("capture-pane -p");
    assert!(screen.contains("\nstarted\nreducing: "), "{screen}");
    terminal.press("C-c", "error: interrupted\n\nλ>");
    assert!(!terminal.tmux("capture-pane -p").contains("parsing"));
}

#[test]
fn lines_that_are_typed_ahead_are_kept() {
    let terminal = Terminal::start(Folder::default());
    terminal.press(
        "'N = 1' Enter 'N = 50' C-c 'N = +1 N' Enter '+1 N' Enter",
        "λ> +1 N\n3\nλ>",
    );
    terminal.start_endless_term();
    terminal.press("'+1 N' Enter '* it it' Enter C-c", "λ> * it it\n9\nλ>");
    // The line runs until the pipe is closed. A terminal that edits lines itself keeps 4,095 bytes of one.
    terminal.0.shell("mkfifo pipe");
    terminal.press("':load pipe' Enter", ":load pipe");
    let pipe = std::fs::File::create(terminal.0.path("pipe")).unwrap();
    terminal.tmux(&format!("send-keys '+ N{}5' Enter C-d", " ".repeat(5000)));
    drop(pipe);
    terminal.press("", "\n7\nλ>\n\nstatus 0");
}

#[test]
fn a_paste_is_taken_line_by_line() {
    let paste = "Two = 2\n+ Two 1\n(oops\n:format number\n\n# long\nSquare = n:\n  * n\n  n\nSquare it\n+1 it\n";
    let terminal = Terminal::start(Folder::with("paste", paste));
    terminal.tmux("load-buffer paste \\; paste-buffer -p");
    terminal.press("Enter", "\n9\n10\nλ>");
    let screen = terminal.tmux("capture-pane -p");
    assert!(screen.contains("\n3\nerror: unclosed"), "{screen}");
}

#[test]
fn a_signal_leaves_no_child_and_the_terminal_as_it_was() {
    for (signal, status, is_running) in [
        ("TERM", 143, false),
        ("TERM", 143, true),
        ("HUP", 129, true),
    ] {
        let terminal = Terminal::start(Folder::default());
        if is_running {
            terminal.start_endless_term();
        }
        let script = format!("pgrep -P $(< id); kill -{signal} $(< id)");
        let children = terminal.0.shell(&script).success().stdout;
        assert_eq!(children.lines().count(), usize::from(is_running));
        terminal.press("", &format!("status {status}"));
        for child in children.lines() {
            let outcome = terminal.0.shell(&format!("kill -KILL {child}"));
            assert_ne!(outcome.status, Some(0), "{signal} has left a child");
        }
        assert_eq!(terminal.0.read("before"), terminal.0.read("after"));
        let listing = terminal.0.listing();
        assert!(!listing.iter().any(|name| name.starts_with("mlcc-")));
    }
}

#[test]
fn a_prompt_that_is_stopped_can_go_on_or_be_killed() {
    let terminal = Terminal(Folder::default());
    terminal.tmux("new-session -d 'env PS1=$ XDG_STATE_HOME=$PWD HISTFILE= bash --norc -b'");
    // Being killed is a race, which a prompt that stops itself again loses only at times.
    for _ in 0..3 {
        terminal.press("'clear; mlcc' Enter", "λ>");
        terminal.press("C-z", "mlcc\n$");
        terminal.press("fg Enter", "λ>");
        terminal.press("'+ 1 2' Enter", "3\nλ>");
        terminal.press("C-z", "mlcc\n$");
        let kill =
            "'id=$(jobs -p); kill %%; while kill -0 $id; do sleep .1; done; echo gone' Enter";
        terminal.press(kill, "\ngone\n$");
    }
}

#[test]
fn a_damaged_history_keeps_its_lines_and_gains_more() {
    let folder = Folder::default();
    folder.shell("mkdir mlcc");
    folder.write("mlcc/history", b"#V2\n\\\\x.x\nbad \xff\nA = a\\nA\ncut");
    let terminal = Terminal::start(folder);
    terminal.press("Up Up", "λ> A = a\nA");
    terminal.press("C-c 'K 1 2' Enter", "1\nλ>");
    terminal.0.shell("printf '\\376\\n' >> mlcc/history");
    terminal.press("'K 3 4' Enter", "3\nλ>");
    assert_eq!(
        String::from_utf8_lossy(&terminal.0.read("mlcc/history")),
        "#V2\n\\\\x.x\nbad �\nA = a\\nA\ncut\nK 1 2\n�\nK 3 4\n"
    );
}
