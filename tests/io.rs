//! Programs with input and output, end to end.

use crate::common::folder::{Folder, project};
use crate::common::process::capped;
use std::io::{Read, Write};
use std::process::Stdio;

/// A folder in which the example `name` has been compiled to `./program`.
fn compiled(name: &str, unit: &str) -> Folder {
    let folder = Folder::default();
    let source = project(&format!("examples/{name}.lam"));
    let outcome = folder
        .mlcc(&["--io", unit, &source, "-o", "program"])
        .success();
    assert_eq!(outcome.stderr, "");
    folder
}

/// For each number below `count`, whether it is prime, by trial division.
fn primality(count: usize) -> String {
    let is_prime = |n: usize| n > 1 && (2..n).all(|divisor| !n.is_multiple_of(divisor));
    (0..count)
        .map(|n| if is_prime(n) { '1' } else { '0' })
        .collect()
}

#[test]
fn cat_copies_every_byte_in_bounded_memory() {
    let folder = compiled("cat", "bytes");
    let input: Vec<u8> = (0..=255).cycle().take(4 << 20).collect();
    folder.write("in", &input);
    folder
        .shell("./program --max-memory 16M < in > out")
        .success();
    assert!(folder.read("out") == input);
    assert_eq!(folder.shell("./program < /dev/null").success().stdout, "");
}

#[test]
fn bits_are_the_lowest_of_each_character() {
    let outcome = compiled("cat", "bits").shell("printf '01ab\\n' | ./program");
    assert_eq!(outcome.success().stdout, "01100");
}

#[test]
fn reverse_writes_its_input_backwards() {
    let outcome = compiled("reverse", "bytes").shell("printf 'stressed, 1 2' | ./program");
    assert_eq!(outcome.success().stdout, "2 1 ,desserts");
}

#[test]
fn the_endless_sieve_streams_and_ends_quietly_with_its_reader() {
    let outcome = compiled("primes", "bits").shell("./program | head -c 1000");
    assert_eq!(
        (outcome.stdout, outcome.stderr),
        (primality(1000), String::new())
    );
}

#[test]
fn the_self_interpreter_runs_other_programs_and_itself() {
    let folder = compiled("interpreter", "bits");
    let bits = |name: &str| {
        let source = project(&format!("examples/{name}.lam"));
        folder
            .mlcc(&["--emit", "blc", &source])
            .success()
            .stdout
            .trim()
            .to_owned()
    };
    let run = |input: String| {
        folder.write("in", input);
        folder.shell("./program < in | head -c 100").stdout
    };
    assert_eq!(run(bits("reverse") + "0010111"), "1110100");
    assert_eq!(run(bits("primes")), primality(100));
    assert_eq!(run(bits("interpreter") + &bits("reverse") + "001"), "100");
}

#[test]
fn output_is_flushed_before_a_read_blocks() {
    let folder = compiled("cat", "bytes");
    let mut command = capped(folder.path("program"), 1 << 20);
    let mut child = command
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let (mut input, mut output) = (child.stdin.take().unwrap(), child.stdout.take().unwrap());
    for message in [b"ping", b"pong"] {
        let mut echo = [0; 4];
        input.write_all(message).unwrap();
        output.read_exact(&mut echo).unwrap();
        assert_eq!(&echo, message);
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn input_is_read_only_when_it_is_demanded() {
    let folder = Folder::with("in", "left for cat");
    let constant = r"mlcc --run --io bits -e '\input z. z (\x y. y) (\x y. y)'";
    let outcome = folder.shell(&format!("({constant} && cat) < in"));
    assert_eq!(outcome.success().stdout, "1left for cat");
    let first = r"mlcc --run --io bytes -e '\input. input (\head tail z. z head (\x y. y))'";
    assert_eq!(
        folder.shell(&format!("yes | {first}")).success().stdout,
        "y"
    );
}

#[test]
fn endless_output_runs_in_bounded_memory() {
    let sources = [
        r"\input. let ones = \z. z (\x y. y) ones in ones",
        r"let from = \bit z. z bit (from bit) in \input. from (\x y. y)",
        r"let ones = \z. z (\x y. y) ones in \input. ones",
    ];
    for source in sources {
        let script =
            "mlcc --run --io bits ones.lam -- --max-memory 16M | head -c 3000000 | tr -d 0 | wc -c";
        let outcome = Folder::with("ones.lam", source).shell(script);
        assert_eq!(
            outcome.stdout.trim(),
            "3000000",
            "{source}: {}",
            outcome.stderr
        );
    }
}

#[test]
fn what_follows_a_binary_program_starts_its_input() {
    let folder = Folder::with("cat.blc", "00 10 11\n0\n");
    folder.write("text.blc", b"0010a\xff\r\n");
    folder.write("cat.blc8", b"\x2fHello, ");
    let run = |script| folder.shell(script).success().stdout;
    assert_eq!(run("printf 01 | mlcc --run --io bits cat.blc"), "11001");
    assert_eq!(
        run("printf world | mlcc --run --io bytes cat.blc8"),
        "Hello, world"
    );
    run("printf z | mlcc --run --io bytes text.blc > out");
    assert_eq!(folder.read("out"), b"a\xff\r\nz");
}

#[test]
#[ignore = "slow"]
fn a_result_that_is_no_list_is_an_error() {
    let cases = [
        ("bits", r"\input x. x"),
        ("bits", r"\input. free"),
        ("bits", r"\input z. z (\x. x) (\x y. y)"),
        ("bytes", r"\input z. z (\x y. x) (\x y. y)"),
        (
            "bytes",
            r"\input z. z (\w. w (\x y. x) (\x y. y)) (\x y. y)",
        ),
    ];
    for (unit, source) in cases {
        let outcome = Folder::default().mlcc(&["--run", "--io", unit, "-e", source]);
        assert_eq!(outcome.status, Some(1), "{source}");
        assert!(
            outcome.stderr.contains("list") || outcome.stderr.contains("bits"),
            "{}",
            outcome.stderr
        );
    }
}
