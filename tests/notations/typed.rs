//! Sources of the kinds that people paste in, with what they mean (model-labelled).

use super::reading::{advice, assert_read, follow, meaning, read};
use crate::common::folder::{Folder, names, project};
use crate::common::reference::Term;
use crate::common::{Case, corpus};
use serde_json::Value;

#[test]
fn every_case_as_typed() {
    for line in include_str!("../as-typed.jsonl").lines() {
        let case: Value = serde_json::from_str(line).expect("a case");
        let source = case["source"].as_str().expect("a source");
        let file = case["file"].as_str().unwrap_or("t");
        let meant = case["nf"].as_str().map(Term::parse);
        let outcome = read(file, source, "");
        if case["want"] == "told" {
            let others = follow(file, source, &outcome);
            assert!(
                others.is_empty() || others.contains(&meant.expect("a normal form")),
                "{source}"
            );
        } else {
            assert_eq!(
                (outcome.status, outcome.stderr.as_str()),
                (Some(0), ""),
                "{source}"
            );
            assert_eq!(Some(meaning(&outcome, "")), meant, "{source}");
        }
    }
}

#[test]
fn binders_in_other_spellings() {
    let first = [
        "𝛌a.𝝀b.a",
        "ƛa b·a",
        "Λa.Λb.a",
        "𝜆a 𝜆b a",
        "^ab.a",
        "λa,b.a",
        "λ(a, b).a",
        "λ a b, a",
        "a ↦ b ↦ a",
        "a b -> a",
        "(a, b) => a",
        "fn a => fn b => a",
        "fun a b ↦ a",
        "lambda a, b: a",
        "(* first *) fun a b -> a",
        "{- first -} \\a _ -> a",
        "function (a, b) { return a; }",
        "a => { return b => a }",
        "(λ (a b) a)",
        "#lang racket\n(lambda (a) [lambda b a])",
        r"$\lambda a.\,\lambda b.\ a$",
        "$$\n\\lambda ab.a\n$$\n",
        r"a \mapsto b \mapsto a",
        r"\[ \lambda x_{1} x_2 \cdot \left(x_1\right) \] % first",
        r"\lambda\alpha\beta.\alpha",
        "λx₁x₂.x₁",
        "[λa.[λb.a]]",
        "𝜆𝜆2",
        "λ.λ.[2]",
    ];
    assert_read("t", "", &first.map(|source| (source, "a, b: a")));
    let others = [
        ("((f, x) => f(f(x)))(g, y)", "g (g y)"),
        ("f => f(x => x, b)", "f: f (x: x) b"),
        ("lambda fn: fn(x)", "f: f x"),
        ("(lambda (a b) (let ((a b) (b a)) (a b)))", "a, b: b a"),
        ("(lambda (a b) (let* ((a b) (b a)) (a b)))", "a, b: b b"),
        ("λλ10", "f, x: f x"),
        ("λmnfx.mf(nfx)", "m, n, f, x: m f (n f x)"),
        ("λxyzw.xw(zy)", "x, y, z, w: x w (z y)"),
        ("λλ01", "f, x: x f"),
        ("λλλ31(21)", "x, y, z: x z (y z)"),
    ];
    assert_read("t", "", &others);
    assert_read(
        "t",
        "--syntax compact",
        &[("(λxy.yx)ab'", "b' a"), (r"\lambda xy.xy", "x, y: x y")],
    );
}

#[test]
fn files_of_definitions() {
    let sources = [
        "k x y = x\nk a b",
        "K x y = x;\nK a b;",
        "K := x, y: x\nK a b",
        "-- the first: K\nK = x, y:\n  x -- not y\nK a b",
        "let k x y = x;;\nk a b;;",
        "let k = fun x y -> x\nlet main = k a b\n",
        "let rec k x y = x in\nk a b",
        "let\n  i = \\x. x\n  k = \\x y. i x\nin\n  k a b",
        "def k x y := let z := x; z\nk a b",
        "const x y = x\nconst a b",
        "const x = \\y. x\nconst a b",
        "    k = \\x y.\n      x\n    k a b\n",
        "S ≡ λxyz.xz(yz)\nK ≡ λxy.x\nSKK a",
        "is-first? = λx y. x\n* = is-first?\n^ = *\n(* (^ a b) b) (* a note *)",
        "/* K */\nconst k = (x, y) => x;\nfunction i(x) {\n  return x;\n}\nconsole.log(k(i(a))(b));",
        "K = lambda x: lambda y: x\ndef call(f, x):\n    return f(x)\n\nprint(call(K, a)(b))\n",
        "; K\n(define ((k x) y) (define z x) z)\n(k a b)\n",
        "last = \\l. l (\\t. last t) a\nlast (\\c n. c (\\c n. n))",
    ];
    for source in sources {
        let outcome = read("t", source, "");
        let outcome = match advice(&outcome)[..] {
            // Its free variable leaves it open.
            ["--syntax compact"] if source.contains("SKK") => read("t", source, "--syntax compact"),
            _ => outcome,
        };
        assert_eq!(outcome.stderr, "", "{source}");
        assert_eq!(meaning(&outcome, ""), Term::parse("a"), "{source}");
    }
    assert_read(
        "t",
        "",
        &[("two = λλ2 (2 1)\ntwo two", "f, x: f (f (f (f x)))")],
    );
}

#[test]
fn a_definition_under_binders_keeps_each_variable_s_binder() {
    let cases = [
        (
            r"\a b. let c = (let d = \e. a e in \f. d (b f)) in \g. c g a",
            "a, b, g: a (b g) a",
        ),
        (
            r"\a. let i = \x. (let y = x in \z. y) a in let j = i a in j",
            "a: a",
        ),
        (
            r"\a. let r = \l. l (\t. r t) (let s = a in s) in r (\c n. c (\c n. n))",
            "a: a",
        ),
    ];
    assert_read("t.lam", "", &cases);
}

#[test]
fn with_lines_a_definition_on_lines_of_its_own_holds_for_the_rest() {
    for source in [
        "k = \\x y.\n  x\nk a b\nk = c; k\nk b a",
        "(define (k x y) x)\n(k a b)\nc\n(k b a)",
    ] {
        let source = source.replace("k = c; k", "j = c; j");
        let outcome = Folder::with("t", source).mlcc(&["--lines", "--run", "t"]);
        assert_eq!(outcome.success().stdout, "a\nc\nb\n");
    }
}

#[test]
fn macros_in_any_notation_serve_a_source_in_any_other() {
    let files = [
        ("k.lam", "k = \\x y. x\n"),
        ("old.lam", "k = K;\n"),
        ("k.mlc", "k = x, y: x\n"),
        ("k.py", "def k(x, y): return x\n"),
        ("k.scm", "(define (k x y) x)\n"),
        ("k.txt", "k := λxy.x\n"),
    ];
    for (name, definitions) in files {
        for source in [
            "x: k x x",
            "\\x. k x x",
            "λx.kxx",
            "(lambda (x) (k x x))",
            "λ(k 1 1)",
        ] {
            let outcome =
                Folder::with(name, definitions).mlcc(&["-m", name, "--emit", "blc", "-e", source]);
            let expected = "00010100001101010\n";
            assert_eq!(
                (outcome.stdout.as_str(), outcome.stderr.as_str()),
                (expected, ""),
                "{name}: {source}"
            );
        }
    }
}

#[test]
fn the_prelude_is_given_on_request() {
    let four = "f, x: f (f (f (f x)))";
    let sources = [
        r"(\x. + x x) 2",
        r"(\x. (* x x)) 2",
        r"(\x. ^ x x) (-1 3)",
        "((lambda (n) (K n n)) 4)",
        "(λn.Knn)4",
    ];
    assert_read("t", "--prelude", &sources.map(|source| (source, four)));
    assert_read("t", "--no-prelude", &[(r"(\x. K x) 2", "K 2")]);
    for source in &sources[..4] {
        assert!(
            follow("t", source, &read("t", source, "")).contains(&Term::parse(four)),
            "{source}"
        );
    }
}

#[test]
fn a_named_language_keeps_its_reading_and_advises_the_other() {
    let cases = [
        ("t.lam", r"\lambda x. x", Some("a, b: b"), "x: x"),
        ("t.lam", "(lambda (x) x)", Some("lambda x x"), "x: x"),
        ("t.lam", "λxy.xy", Some("x: x"), "x, y: x y"),
        ("t.lam", "λ.λ.2", None, "x, y: x"),
        ("t.lam", "x: x", None, "x: x"),
        ("t.lam", r"$\lambda x.x$", None, "x: x"),
        ("t.mlc", "(fun x -> x) I", Some("fun x -> x (x: x)"), "x: x"),
        ("t.mlc", "[K a] b", Some("[K a] b"), "a"),
        ("t.mlc", "SKK", Some("SKK"), "x: x"),
        ("t.mlc", "λxy.x", None, "x, y: x"),
        ("t.mlc", "x => x", None, "x: x"),
        ("t.mlc", "i = \\x.x\ni", None, "x: x"),
        ("t", "f->(2 f)", Some("f: 2 f"), "f, x: f (f x)"),
        ("t", r"\list. lst", Some("l, i, s, t: l s t"), "x: lst"),
        ("t", "(λpq.p)(pr)", Some("p"), "q: p r"),
        ("t", "λλ1", Some("x, y: y"), "x, y: x"),
        ("t", "(λx.xy)z", Some("xy"), "z y"),
        (
            "t",
            r"\succ zero. suc zero",
            Some("s, z: suc z"),
            r"s, u, b, c, z, e, r, o: s u c z e r o",
        ),
    ];
    for (file, source, kept, other) in cases {
        let outcome = read(file, source, "");
        let found = (outcome.status == Some(0)).then(|| meaning(&outcome, ""));
        assert_eq!(found, kept.map(Term::parse), "{source}");
        assert!(
            follow(file, source, &outcome).contains(&Term::parse(other)),
            "{source}: {}",
            outcome.stderr
        );
    }
}

#[test]
fn a_free_name_of_mlc_may_look_like_a_binder() {
    for (file, source, kept) in [
        ("t.mlc", "\\x y # a comment", "\\x y"),
        ("t", "f (lambda x)", "f (lambda x)"),
    ] {
        let outcome = read(file, source, "").success();
        assert_eq!(outcome.stdout.trim_end(), kept);
        assert!(outcome.stderr.contains("is a free variable"), "{source}");
    }
}

#[test]
fn what_is_not_read_is_named() {
    let cases = [
        ("```sii``sii", "`S I I (S I I)`"),
        ("`r`.a`.bi", "Unlambda"),
        ("([[1]] [0])", "bruijn"),
        (":import std/Combinator .\nmain [0]\n", "bruijn"),
        ("@id = λx x\n@main = @id", "HVM"),
        ("(Main) = λx x", "HVM"),
        ("fun (x : T) => x", "types are not read"),
    ];
    for (source, name) in cases {
        let outcome = read("t", source, "");
        assert_eq!(outcome.status, Some(1), "{source}");
        assert!(outcome.stderr.contains(name), "{}", outcome.stderr);
        assert_eq!(advice(&outcome), [""; 0]);
    }
}

#[test]
fn packed_bits_that_are_text() {
    let folder = Folder::with("cat.Blc", " hi");
    folder.write("cat.blc", " hi");
    assert_eq!(
        folder
            .shell("mlcc --run --io bytes cat.Blc < /dev/null")
            .success()
            .stdout,
        "hi"
    );
    for source in ["- < cat.blc", "cat.blc < /dev/null"] {
        let refused = folder.shell(&format!("mlcc --run --io bytes {source}"));
        assert_eq!(
            (refused.status, advice(&refused)),
            (Some(1), vec!["--syntax blc8"])
        );
        let followed = folder.shell(&format!("mlcc --run --io bytes --syntax blc8 {source}"));
        assert_eq!(followed.success().stdout, "hi");
    }
}

#[test]
fn the_check_says_the_language_and_why() {
    let cases = [
        ("t.lam", "a", "lambda, as the extension names it"),
        ("t", "\n(fun x -> x)", "lambda, as line 2 has `fun`"),
        (
            "t",
            "λp.pp",
            "compact, as the term is closed only if `pp` on line 1 is several variables",
        ),
    ];
    for (file, source, language) in cases {
        let report = Folder::with(file, source)
            .mlcc(&["--check", file])
            .success()
            .stdout;
        assert!(
            report.contains(&format!("\nlanguage: {language}\n")),
            "{report}"
        );
    }
}

#[test]
fn a_result_is_printed_so_that_it_reads_back() {
    for source in [
        "(lambda (x) (zero? x))",
        "λf.λx.f(fx)",
        r"\lambda x_{1}. \alpha\ x_1",
    ] {
        let printed = read("t", source, "").success().stdout;
        assert_eq!(read("t", &printed, "").success().stdout, printed);
    }
}

#[test]
fn ordinary_sources_get_no_warning() {
    for folder in ["examples", "bench/workloads"] {
        let files = names(project(folder).as_ref());
        for name in files
            .iter()
            .filter(|name| name.ends_with(".mlc") || name.ends_with(".lam"))
        {
            let path = project(&format!("{folder}/{name}"));
            let both = format!("mlcc --emit term {path} && mlcc --emit term - < {path}");
            assert_eq!(
                Folder::default().shell(&both).success().stderr,
                "",
                "{name}"
            );
        }
    }
    let sources = [
        r"\xs. xs",
        r"\env. \op. op",
        r"\x. max x nil",
        "x: x List.map 3.14 nat->bool",
        "If Foo FST",
        "λόγος Λόγος",
    ];
    for source in sources {
        assert_eq!(read("t", source, "").success().stderr, "", "{source}");
    }
}

#[test_with::env(MLCC_CORPUS)]
#[test]
fn the_corpus_gets_no_warning() {
    // One trap is a macro that mentions itself.
    let is_ordinary = |case: &Case| !case.source.starts_with("loop = x: loop;");
    let published = corpus::macro_lambda().into_iter().map(|entry| entry.case);
    let cases = published
        .chain(corpus::traps().into_iter().filter(is_ordinary))
        .chain(corpus::lambda_n_ways(false));
    let lines: Vec<_> = cases.map(|case| case.source.replace('\n', " ")).collect();
    assert_eq!(read("t", &lines.join("\n"), "--lines").success().stderr, "");
}
