//! The manners of an executable for Windows, under wine.

use std::fs;
use std::process::{Command, Stdio};
use std::time::Duration;

use crate::common::process::{Executable, Outcome};

const LLVM: &str = include_str!("../llvm-version.txt").trim_ascii();

/// Compiles a term to `term.exe`.
fn compile(source: &str, flags: &[&str]) -> Executable {
    let flags = [flags, &["--target", "x86_64-windows"]].concat();
    let program = Executable::compile(source, &flags);
    if program.path().exists() {
        fs::rename(program.path(), program.path().with_extension("exe")).unwrap();
    }
    program
}

/// A command that runs in a program's folder, with wine's settings.
fn beside(program: &Executable, tool: &str) -> Command {
    let mut command = Command::new(tool);
    command
        .current_dir(program.path().parent().unwrap())
        .env("WINEPREFIX", concat!(env!("CARGO_TARGET_TMPDIR"), "/wine"))
        .env("WINEDEBUG", "-all")
        .env("WINEDLLOVERRIDES", "mscoree,mshtml=");
    command
}

/// Saves `term.bat`. A batch file's lines reach a program as they are, and wine's arguments do not.
fn save_batch(program: &Executable, lines: &[&str]) {
    let text = format!("@echo off\r\n{}\r\n", lines.join("\r\n"));
    fs::write(program.path().with_extension("bat"), text).unwrap();
}

#[test]
#[ignore = "slow"]
fn quotes_may_stand_anywhere_in_an_argument() {
    let two = compile("+ 1 1", &[]);
    let lines = [
        r#"term.exe --format="number""#,
        r#""term.exe" --for"mat" s"iz"e"#,
    ];
    save_batch(&two, &lines);
    let outcome =
        Outcome::of(beside(&two, "timeout").args(["300", "wine", "cmd", "/c", "term.bat"]));
    assert_eq!(outcome.stdout, "2\n7\n", "{}", outcome.stderr);
}

/// Builds `page.exe`, whose exit status is the console's code page for output. Wine's `chcp` shows
/// only the one for input.
fn build_probe(program: &Executable) {
    let source = "int GetConsoleOutputCP(void); void ExitProcess(int);
        void start(void) { ExitProcess(GetConsoleOutputCP()); }";
    let imports = "LIBRARY kernel32.dll\nEXPORTS\nGetConsoleOutputCP\nExitProcess\n";
    fs::write(program.path().with_file_name("page.c"), source).unwrap();
    fs::write(program.path().with_file_name("page.def"), imports).unwrap();
    let script = format!(
        "clang-{LLVM} --target=x86_64-windows-msvc -c page.c -o page.o &&
         lld-link-{LLVM} /machine:x64 /def:page.def /out:page.lib &&
         lld-link-{LLVM} /subsystem:console /entry:start /out:page.exe page.o page.lib"
    );
    Outcome::of(beside(program, "sh").args(["-c", &script])).success();
}

#[test]
#[ignore = "slow"]
fn the_consoles_code_page_is_restored() {
    let program = compile("I", &[]);
    build_probe(&program);
    let note = "page.exe\r\n>>pages echo %errorlevel%";
    save_batch(
        &program,
        &["chcp 850", "term.exe", note, "term.exe --wrong", note],
    );
    // `script` gives wine a terminal, and so the program a console.
    let run = "timeout --foreground 300 wine cmd /c term.bat";
    let outcome = Outcome::of(beside(&program, "script").args(["-qc", run, "/dev/null"]));
    assert!(outcome.stdout.contains("v1:"), "{outcome:?}");
    let pages = fs::read_to_string(program.path().with_file_name("pages")).unwrap();
    assert_eq!(pages.split_whitespace().collect::<Vec<_>>(), ["850"; 2]);
}

/// The most memory, in KiB, that a live process has held.
fn high_water(process: u32) -> Option<u64> {
    let status = fs::read_to_string(format!("/proc/{process}/status")).ok()?;
    let (_, rest) = status.split_once("VmHWM:")?;
    rest.split_whitespace().next()?.parse().ok()
}

#[test]
#[ignore = "slow"]
fn real_memory_stays_within_the_limit_while_a_block_grows() {
    const LIMIT: u64 = 160 << 10;
    const WINE: u64 = 40 << 10;
    // All its memory is one array of tokens.
    let endless = compile("Y f", &["-a", "need"]);
    let mut child = beside(&endless, "wine")
        .args(["term.exe", "--eta", &format!("--max-memory={LIMIT}K")])
        .stderr(Stdio::null())
        .spawn()
        .unwrap();
    let mut peak = 0;
    while child.try_wait().unwrap().is_none() {
        peak = peak.max(high_water(child.id()).unwrap_or(0));
        std::thread::sleep(Duration::from_millis(2));
    }
    assert_eq!(child.wait().unwrap().code(), Some(4));
    assert!((LIMIT * 9 / 10..LIMIT + WINE).contains(&peak), "{peak} KiB");
}

#[test]
#[ignore = "slow"]
fn a_block_keeps_its_contents_as_it_grows() {
    let program = compile("1m (g, x: h (y: g y) x) z", &["-a", "need"]);
    let arguments = ["300", "wine", "term.exe", "--eta", "--format=size"];
    let outcome = Outcome::of(beside(&program, "timeout").args(arguments));
    assert_eq!(outcome.success().stdout, "2000001\n");
}
