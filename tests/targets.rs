//! Cross-compilation. Executables run under qemu-user and wine. Those for macOS are only read, but
//! their code runs over a mock of libSystem.

use std::fs::{self, File};
use std::process::Command;

use crate::common::folder::project;
use crate::common::generate::Random;
use crate::common::nets::{System, WARM_UP};
use crate::common::process::{Executable, Outcome, assert_printed, lines, mlcc};
use crate::common::{corpus, relay};
use object::read::macho::{LoadCommandVariant, MachOFile64};
use object::read::pe::{ImageOptionalHeader, PeFile64};
use object::{Architecture, Endianness, Object, ObjectKind, ObjectSymbol};

const LLVM: &str = include_str!("../llvm-version.txt").trim_ascii();

const TARGETS: [&str; 7] = [
    "x86_64-linux",
    "aarch64-linux",
    "riscv64-linux",
    "x86_64-windows",
    "x86_64-macos",
    "aarch64-macos",
    "wasm64",
];

/// Compiles a program that [`run`] can run.
fn compile(target: &str, source: &str, flags: &[&str]) -> Executable {
    let flags = [flags, &["--target", target]].concat();
    if !target.ends_with("macos") {
        return Executable::compile(source, &flags);
    }
    // The code for macOS is compiled for Linux, with each import renamed to the mock's function.
    let program = Executable::compile(source, &[&flags[..], &["--emit=llvm-ir"]].concat());
    let text = fs::read_to_string(program.path()).unwrap();
    let portable = text.lines().filter(|line| !line.starts_with("target "));
    let mut text = Vec::from_iter(portable).join("\n");
    let symbols = include_str!("../runtime/os/libSystem.tbd").split([' ', ',', '\n']);
    for name in symbols.filter_map(|symbol| symbol.strip_prefix('_')) {
        text = text.replace(&format!("@{name}("), &format!("@mock_{name}("));
    }
    let path = program.path().with_extension("ll");
    fs::write(&path, text).unwrap();
    let mut clang = Command::new(format!("clang-{LLVM}"));
    clang.args([
        "-Wall",
        "-Wextra",
        "-Werror",
        "-Wno-override-module",
        "-pthread",
    ]);
    clang.arg(path).arg(project("tests/macos/libSystem.c"));
    Outcome::of(clang.arg("-o").arg(program.path())).success();
    program
}

/// Runs a program for a target, natively if it can.
fn run(target: &str, program: &Executable, options: &[&str], input: &[u8]) -> Outcome {
    // Emulators reserve much address space, so only time is capped.
    let mut command = Command::new("timeout");
    command.arg("300");
    let mut path = program.path();
    match target.split_once('-').unwrap() {
        (arch, "linux" | "macos") if arch == std::env::consts::ARCH => {}
        (arch, "linux") => _ = command.arg(format!("qemu-{arch}")),
        _ => {
            path.set_extension("exe");
            if program.path().exists() {
                fs::rename(program.path(), &path).unwrap();
            }
            let prefix = concat!(env!("CARGO_TARGET_TMPDIR"), "/wine");
            command.env("WINEPREFIX", prefix).env("WINEDEBUG", "-all");
            command
                .env("WINEDLLOVERRIDES", "mscoree,mshtml=")
                .arg("wine");
        }
    }
    let input_path = path.with_extension("input");
    fs::write(&input_path, input).unwrap();
    command.stdin(File::open(input_path).unwrap());
    Outcome::of(command.arg(path).args(options))
}

/// Every algorithm prints the published normal forms, with the same counts as on the host.
fn check_algorithms(target: &str) {
    let mut certified = corpus::traps();
    certified.retain(|case| {
        let flags = [
            "--emit=inet",
            "--no-prelude",
            "-a",
            "abstract",
            "-e",
            &case.source,
        ];
        Outcome::of(mlcc().args(flags)).status == Some(0)
    });
    assert!(!certified.is_empty());
    for algorithm in ["auto"].into_iter().chain(crate::common::ALGORITHMS) {
        let cases = match algorithm {
            "abstract" => certified.clone(),
            _ => corpus::traps(),
        };
        let foreign = compile(
            target,
            &lines(&cases),
            &["--lines", "--no-prelude", "-a", algorithm],
        );
        let outcome = run(target, &foreign, &["--stats=json"], b"");
        assert_printed(&cases, &outcome, &format!("{algorithm} on {target}"));
        if algorithm != "auto" {
            let host = Executable::batch(&cases, &["-a", algorithm]).run(&["--stats=json"]);
            let rules = |outcome: &Outcome| outcome.stderr.split("rules").nth(1).map(String::from);
            assert_eq!(rules(&outcome), rules(&host.success()), "{algorithm}");
        }
    }
}

fn check_limits(target: &str) {
    for algorithm in ["need", "paper"] {
        let hoarder = compile(target, "(x: x x x) (x: x x x)", &["-a", algorithm]);
        for (options, status, cause) in [
            (["--limit", "10000"], 3, "limit of 10000"),
            (["--max-memory", "12M"], 4, "out of memory"),
            (["--format", "two words"], 2, "`two words`"),
        ] {
            let outcome = run(target, &hoarder, &options, b"");
            assert_eq!(outcome.status, Some(status), "{}", outcome.stderr);
            assert!(outcome.stderr.contains(cause), "{}", outcome.stderr);
        }
    }
    // The stack grows, and may move, many times.
    let deep = compile(target, "1m (x: x a) b", &["-a", "need"]);
    let expected = format!("b{}\n", " a".repeat(1_000_000));
    assert!(run(target, &deep, &[], b"").success().stdout == expected);
    // Meanwhile another thread maps memory.
    let raced = compile(target, "^ 2 22 (x: x a) b", &[]);
    let outcome = run(target, &raced, &["--threads", "2", "--format", "size"], b"");
    assert_eq!(outcome.success().stdout, format!("{}\n", 1 + (2 << 22)));
}

fn check_input_and_output(target: &str) {
    let text = "line\r\n\x1a\0λ\n".repeat(20_000);
    let cat = compile(target, "I", &["--io", "bytes"]);
    assert!(run(target, &cat, &[], text.as_bytes()).success().stdout == text);
    let cat = compile(target, "I", &["--io", "bits"]);
    assert_eq!(run(target, &cat, &[], b"01ab").success().stdout, "0110");
}

fn check_hand_over(target: &str) {
    let cases = relay::cases(3);
    let program = compile(target, &lines(&cases), &["--lines"]);
    for options in relay::OPTIONS {
        assert_printed(
            &cases,
            &run(target, &program, options, b""),
            &format!("{options:?} on {target}"),
        );
    }
}

/// Threads share a random net, and a pipeline.
fn check_shared_nets(target: &str) {
    let (system, reduced) = System::random(&mut Random(7), 8000);
    let primes = fs::read_to_string(project("examples/nets/primes.in")).unwrap();
    for (source, syntax, expected) in [
        (
            system.text(WARM_UP) + &system.show(),
            "inet",
            reduced.shown.as_str(),
        ),
        (primes, "inpla", "[2,3,5,7,11,13,17,19,23,29]\n9592\n"),
    ] {
        let program = compile(target, &source, &["--syntax", syntax]);
        for threads in ["2", "8"] {
            let outcome = run(target, &program, &["--threads", threads], b"").success();
            assert!(outcome.stdout == expected, "{syntax} on {threads} threads");
        }
    }
}

fn check(target: &str) {
    check_shared_nets(target);
    check_hand_over(target);
    check_algorithms(target);
    check_limits(target);
    check_input_and_output(target);
}

#[test]
#[ignore = "slow"]
fn x86_64_linux() {
    check("x86_64-linux");
}

#[test]
#[ignore = "slow"]
fn aarch64_linux() {
    check("aarch64-linux");
}

#[test]
#[ignore = "slow"]
fn riscv64_linux() {
    check("riscv64-linux");
}

#[test]
#[ignore = "slow"]
fn x86_64_windows() {
    check("x86_64-windows");
}

#[test]
#[ignore = "slow"]
fn macos_over_a_mock() {
    check(&format!("{}-macos", std::env::consts::ARCH));
}

fn output(flags: &[&str]) -> Vec<u8> {
    fs::read(Executable::compile("Fact 3", flags).path()).unwrap()
}

#[test]
fn executables_for_macos_are_well_formed() {
    for (target, arch) in [
        ("x86_64-macos", Architecture::X86_64),
        ("aarch64-macos", Architecture::Aarch64),
    ] {
        let bytes = output(&["--target", target]);
        let file = MachOFile64::<Endianness>::parse(&*bytes).unwrap();
        assert_eq!(
            (file.architecture(), file.kind()),
            (arch, ObjectKind::Executable)
        );
        let (mut libraries, mut entry, mut signed) = (Vec::new(), None, false);
        let mut commands = file.macho_load_commands().unwrap();
        while let Some(command) = commands.next().unwrap() {
            signed |= command.cmd() == object::macho::LC_CODE_SIGNATURE;
            match command.variant().unwrap() {
                LoadCommandVariant::Dylib(library) => {
                    libraries.push(command.string(file.endian(), library.dylib.name).unwrap());
                }
                LoadCommandVariant::EntryPoint(at) => entry = Some(at.entryoff.get(file.endian())),
                _ => {}
            }
        }
        assert_eq!(libraries, [b"/usr/lib/libSystem.B.dylib"]);
        let main = file.symbol_by_name("_main").unwrap().address();
        assert_eq!(entry, Some(main - (1 << 32)));
        assert!(
            signed || arch == Architecture::X86_64,
            "arm64 needs a signature"
        );
    }
}

#[test]
fn windows_reserves_a_guard_beyond_each_stack() {
    let bytes = output(&["--target", "x86_64-windows"]);
    let file = PeFile64::parse(&*bytes).unwrap();
    let header = &file.nt_headers().optional_header;
    assert!(header.size_of_stack_reserve() >= header.size_of_stack_commit() + (256 << 10));
}

#[test]
#[ignore = "slow"]
fn the_same_source_gives_the_same_bytes() {
    for target in TARGETS {
        let flags = ["--target", target];
        assert!(output(&flags) == output(&flags), "{target}");
    }
    // On one processor, too.
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new("taskset");
    command.args([
        "-c",
        "0",
        env!("CARGO_BIN_EXE_mlcc"),
        "-e",
        "Fact 3",
        "-o",
        "one",
    ]);
    Outcome::of(command.current_dir(&folder)).success();
    assert!(fs::read(folder.path().join("one")).unwrap() == output(&[]));
}

#[test]
#[ignore = "slow"]
fn a_unit_needs_no_builtin_and_holds_nothing_of_another_architecture() {
    for arch in ["x86_64", "aarch64", "riscv64"] {
        let target = format!("{arch}-linux");
        let bytes = output(&["--target", &target, "--emit", "obj"]);
        let file = object::File::parse(&*bytes).unwrap();
        let undefined = file.symbols().filter(ObjectSymbol::is_undefined);
        let names: Vec<_> = undefined.map(|symbol| symbol.name().unwrap()).collect();
        assert_eq!(names, [""; 0], "{target}");
        assert!(file.symbol_by_name("_start").is_some());
    }
    for target in TARGETS {
        let text = String::from_utf8(output(&["--target", target, "--emit", "llvm-ir"])).unwrap();
        for leak in [
            "llvm.x86.",
            "llvm.aarch64.",
            "target-cpu",
            "div i128",
            "rem i128",
        ] {
            assert!(!text.contains(leak), "{target} has {leak}");
        }
    }
}

#[test]
#[ignore = "slow"]
fn the_cpu_is_checked() {
    let native = Executable::compile("K", &["--cpu", "native"]);
    assert_eq!(native.run(&[]).success().stdout, "v1, v2: v1\n");
    let host = std::env::consts::ARCH;
    let foreign = if host == "riscv64" {
        "x86_64-linux"
    } else {
        "riscv64-linux"
    };
    for (target, cpu, cause) in [
        ("x86_64-linux", "znver3", None),
        ("x86_64-linux", "i686", None),
        ("aarch64-linux", "cortex-a72", None),
        ("riscv64-linux", "sifive-u74", None),
        ("riscv64-linux", "sifive-e20", None),
        ("x86_64-linux", "i386", Some("cannot run x86_64")),
        ("x86_64-windows", "i486", Some("cannot run x86_64")),
        (
            "riscv64-linux",
            "rp2350-hazard3",
            Some("cannot run riscv64"),
        ),
        ("aarch64-linux", "znver3", Some("cortex-a72")),
        (foreign, "native", Some("this machine")),
    ] {
        let (_, outcome) = Executable::attempt("K", &["--target", target, "--cpu", cpu]);
        assert_eq!(
            outcome.status,
            Some(cause.is_some().into()),
            "{cpu}: {outcome:?}"
        );
        assert!(cause.map_or(outcome.stderr.is_empty(), |text| {
            outcome.stderr.contains(text)
        }));
    }
}

#[test]
#[ignore = "slow"]
fn every_processor_that_is_offered_compiles_a_shared_net_in_silence() {
    const NET: &str = "M(r, int b) >< (int a) => r ~ (a * b / (a - 1) % 1000);\nM(r, 6) ~ 7;\nr;\n";
    let mut faults = Vec::new();
    for target in TARGETS {
        let flags = |cpu| ["--syntax", "inpla", "--target", target, "--cpu", cpu];
        let refusal = Executable::attempt(NET, &flags("none")).1.stderr;
        let (_, offered) = refusal.trim_end().split_once("are known: ").unwrap();
        for cpu in offered.split(", ") {
            let (_, outcome) = Executable::attempt(NET, &flags(cpu));
            if outcome.status != Some(0) || !outcome.stderr.is_empty() {
                faults.push(format!("{cpu} for {target}: {}", outcome.stderr));
            }
        }
    }
    assert_eq!(faults, [""; 0]);
}

#[test]
fn a_missing_linker_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let mut command = Command::new(env!("CARGO_BIN_EXE_mlcc"));
    command.env("PATH", folder.path()).current_dir(&folder);
    let outcome = Outcome::of(command.args(["-e", "I"]));
    let advice = format!("apt install lld-{LLVM}");
    assert_eq!(outcome.status, Some(1));
    assert!(outcome.stderr.contains(&advice), "{}", outcome.stderr);
}
