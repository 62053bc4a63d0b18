//! `--emit html` and `--target wasm64`, in headless Chromium.

use crate::common::browser::Browser;
use crate::common::folder::{Folder, project};
use crate::common::process::{Outcome, assert_printed, lines};
use crate::common::{corpus, relay};

/// Compiles a page, and opens it.
fn show(browser: &Browser, folder: &Folder, flags: &[&str]) {
    folder
        .mlcc(&[&["--emit", "html", "-o", "page.html"], flags].concat())
        .success();
    browser.open(&folder.path("page.html"));
}

fn outcome(browser: &Browser) -> Outcome {
    let line = browser.end();
    let failed = line
        .strip_prefix("Ended with status ")
        .and_then(|rest| rest[..1].parse().ok());
    Outcome {
        status: failed.or(line.starts_with("Done").then_some(0)),
        stdout: browser.text("output"),
        stderr: browser.text("errors") + &line,
    }
}

#[test]
#[ignore = "slow"]
fn the_traps_are_right() {
    let browser = Browser::start();
    let folder = Folder::with("traps.mlc", lines(&corpus::traps()));
    for algorithm in ["auto"]
        .into_iter()
        .chain(crate::common::ALGORITHMS)
        .filter(|&it| it != "abstract")
    {
        show(
            &browser,
            &folder,
            &["--lines", "--no-prelude", "-a", algorithm, "traps.mlc"],
        );
        assert_printed(&corpus::traps(), &outcome(&browser), algorithm);
    }
    let cases = relay::cases(1);
    folder.write("relay.mlc", lines(&cases));
    show(&browser, &folder, &["--lines", "relay.mlc"]);
    let (shown, last) = (
        outcome(&browser).success().stdout,
        &cases[cases.len() - 1].expected,
    );
    assert!(
        shown
            .trim_end()
            .ends_with(&last[last.len().saturating_sub(100_000)..])
    );
}

#[test]
#[ignore = "slow"]
fn options_limits_and_nets_work_as_elsewhere() {
    let (browser, folder) = (Browser::start(), Folder::default());
    show(&browser, &folder, &["-e", "Fact 1k Not T"]);
    assert_eq!(outcome(&browser).success().stdout, "v1, v2: v1\n");
    show(
        &browser,
        &folder,
        &["-a", "need", "-e", "(x: x x x) (x: x x x)"],
    );
    for (options, status, cause) in [
        ("--limit 1000", 3, "limit of 1000"),
        ("--max-memory 100M", 4, "out of memory"),
        ("--what", 2, "`--what`"),
    ] {
        browser.run(options, "");
        let outcome = outcome(&browser);
        assert!(
            outcome.status == Some(status) && outcome.stderr.contains(cause),
            "{outcome:?}"
        );
    }
    show(&browser, &folder, &[&project("examples/nets/primes.in")]);
    assert_eq!(
        outcome(&browser).success().stdout,
        "[2,3,5,7,11,13,17,19,23,29]\n9592\n"
    );
    // The target has no instruction that checks a product.
    for (a, b) in [
        (3_037_000_499_i64, 3_037_000_499),
        (3_037_000_500, 3_037_000_500),
        (-1 << 32, 1 << 31),
        (-7, 1 << 61),
    ] {
        folder.write(
            "product.in",
            format!("M(r, int b) >< (int a) => r ~ (a * b);\nM(r, {b}) ~ {a};\nr;\n"),
        );
        show(&browser, &folder, &["--syntax", "inpla", "product.in"]);
        let outcome = outcome(&browser);
        assert_eq!(
            outcome.stdout.trim().parse().ok(),
            a.checked_mul(b),
            "{outcome:?}"
        );
    }
}

/// Runs the page's module with some options, and gives its status and the final size of its memory.
const MEASURE: &str = r#"(async () => {
    let memory;
    const options = new TextEncoder().encode(text + "\0");
    const mlcc = {
        arguments: at => (new Uint8Array(memory.buffer, Number(at)).set(options), BigInt(options.length)),
        read: () => 0n,
        write() {},
        now: () => BigInt(Math.round(performance.now() * 1e6)) + 1n,
        exit(status) { throw status; },
    };
    const bytes = Uint8Array.from(atob($("program").textContent), it => it.charCodeAt(0));
    const { exports } = (await WebAssembly.instantiate(bytes, { mlcc })).instance;
    memory = exports.memory;
    try { exports._start(); } catch (status) { return [status, memory.buffer.byteLength]; }
})()"#;

#[test]
#[ignore = "slow"]
fn the_memory_stays_near_the_limit() {
    let (browser, folder) = (Browser::start(), Folder::default());
    for (algorithm, term, status) in [
        ("need", "(x: x x x) (x: x x x)", 4),
        ("auto", "Y (r, a: r (p: p a a) a) I", 4),
        ("paper", "(x: x x x) (x: x x x)", 4),
        ("need", "^ 2 21 (x: x a) b", 0),
    ] {
        show(&browser, &folder, &["-a", algorithm, "-e", term]);
        browser.evaluate("$('stop').click()", "");
        let end = browser.evaluate(MEASURE, "--max-memory=200M");
        let is_near = end[1].as_u64().is_some_and(|bytes| bytes <= 220 << 20);
        assert!(end[0] == status && is_near, "{algorithm}, {term}: {end}");
    }
}

#[test]
#[ignore = "slow"]
fn a_page_is_named_after_its_source_and_shows_it() {
    const NET: &str = "use \"rules.in\";\nA(r) ~ B;\nr;";
    let (browser, folder) = (Browser::start(), Folder::with("k.mlc", "K # first"));
    folder.write("net.in", NET);
    folder.write("rules.in", "A(r) >< B => r ~ B;\n");
    // The bits 0010 of the identity, and then its input.
    folder.write("i.blc8", b"\x20\xff\0");
    folder.write("long.mlc", format!("K # {}", "λ".repeat(1 << 20)));
    let path = folder.path("k.mlc").display().to_string();
    let cut = format!("SourceK # {}\n… (the rest is not shown)", "λ".repeat(9998));
    for (flags, heading, source) in [
        (
            &[&path, "--equals", "T"][..],
            "k.mlc",
            "SourceK # firstCompared withT",
        ),
        (
            &["net.in", "--syntax", "inpla"],
            "net.in",
            &format!("Source{NET}"),
        ),
        (&["-e", "S K K"], "A λ-term", "SourceS K K"),
        (&["i.blc8", "--io", "bytes"], "i.blc8", r"Term\v1.v1"),
        (&["long.mlc"], "long.mlc", &cut),
    ] {
        show(&browser, &folder, flags);
        assert_eq!(browser.text("name"), heading);
        assert_eq!(browser.text("source"), source);
    }
}

#[test]
#[ignore = "slow"]
fn input_and_names_stay_text() {
    const NAME: &str = "<img src=x onerror=alert(1)>{program}.mlc";
    const TEXT: &str = "</pre></script><b>λ & ü</b>\n";
    let source = format!("I # {{program}} {TEXT}");
    let (browser, folder) = (Browser::start(), Folder::with(NAME, &source));
    show(&browser, &folder, &["--io", "bytes", NAME]);
    assert_eq!(browser.text("status"), "Ready.");
    browser.run("", TEXT);
    assert_eq!(outcome(&browser).success().stdout, TEXT);
    assert_eq!(browser.text("name"), NAME);
    assert!(browser.text("source").ends_with(source.trim_end()));
    assert_eq!(
        browser.evaluate(
            "document.querySelectorAll('b, img, [src], [href]').length",
            ""
        ),
        0
    );
    let loaded = "performance.getEntriesByType('resource').filter(it => !it.name.startsWith('blob:')).length";
    assert_eq!(browser.evaluate(loaded, ""), 0);
}

#[test]
#[ignore = "slow"]
fn output_streams_until_the_run_is_stopped() {
    let (browser, folder) = (Browser::start(), Folder::default());
    for (term, sign) in [("f a (Y I)", "f a"), ("Y (Cons a)", " a (v")] {
        show(&browser, &folder, &["-e", term]);
        browser.wait_until(&format!("$('output').textContent.includes('{sign}')"));
        assert!(browser.text("status").starts_with("Running"));
        browser.evaluate("$('stop').click()", "");
        assert!(browser.end().starts_with("Stopped."));
    }
}
