//! Programs in Inpla's language. The expected output is what Inpla 0.13.4 prints, or what its guide says,
//! except that integers have 64 bits.

use crate::common::folder::Folder;

/// Checks that a program prints the lines in three ways: on the shared engine, in order (which `--limit`
/// selects), and compiled again from the text of `--emit inet`.
#[track_caller]
fn assert_prints(program: &str, lines: &[&str]) {
    let folder = Folder::with("program.in", program);
    let script = "mlcc program.in && ./program && ./program --limit 999999999 &&
        mlcc program.in --emit inet | mlcc --run -O0 -";
    let expected = String::from_iter(lines.iter().flat_map(|line| [line, "\n"]));
    assert_eq!(folder.shell(script).success().stdout, expected.repeat(3));
}

#[test]
fn terms_print_as_in_inpla() {
    let long = format!(
        "[{},...]",
        Vec::from_iter((0..31).map(|n| n.to_string())).join(",")
    );
    assert_prints(
        &format!(
            "a ~ Leaf, b ~ node(Leaf, -3, twig()), c ~ [[1, 2], [], [(A, ())]], d ~ 1:[2 | open], e ~ 1:End,
            f ~ Lam(x, x, y), g ~ %Add, i.j' ~ Big.One(140737488355328, -9223372036854775807);
            k ~ {:?}; k; a b c; d; e f g; open y nothing; i.j'; l ~ amb(show, int.); l;",
            Vec::from_iter(0..32)
        ),
        &[
            &long,
            "Leaf node(Leaf,-3,twig()) [[1,2],[],[(A,())]]",
            "[1,2,open...",
            "[1:End Lam(<a1>,<a1>,y) %Add",
            "<EMPTY> <EMPTY> <NON-DEFINED>",
            "Big.One(140737488355328,-9223372036854775807)",
            "amb(show,int.)",
        ],
    );
}

#[test]
fn lists_may_be_written_by_name() {
    assert_prints(
        "x ~ Cons(1, Nil), y ~ Tuple2(A, B); x y;",
        &["Cons(1,Nil) Tuple2(A,B)"],
    );
    assert_prints("x << Append(Cons(1, Nil), [2]); x;", &["[1,2]"]);
}

#[test]
fn names_last_from_net_to_net_until_they_are_joined_or_freed() {
    assert_prints(
        "early; x ~ A(y); x y; y ~ B(z); x y; ifce; free x; x z; z ~ S(S(n)); n ~ Z; prnat z; prnat x;
        u ~ v; u v; free ifce; interface; exit; this is never read (",
        &[
            "<NON-DEFINED>",
            "A(y) <EMPTY>",
            "A(B(z)) <NON-DEFINED>",
            "x z \n\nConnections:\nx ->A(B(z))\nz -><EMPTY>\n",
            "<NON-DEFINED> <NON-DEFINED>",
            "2",
            "<NOT-DEFINED>",
            "v <EMPTY>",
            "<NO-INTERFACE>",
        ],
    );
}

#[test]
fn integers_guards_and_their_many_spellings() {
    assert_prints(
        "const TEN = 10; const LOW = -2;
        sign(r) >< (int n) => if n < 0 then r ~ Minus else if n > 0 then if n > TEN then r ~ Big else r ~ Plus else r ~ Zero;
        pick(r, int a) >< (int b, c)
        | a == b => | c > 0 => r ~ (1, c) | _ => r ~ (2, c)
        | (a < b) and (c == 0) => r ~ hole + stage where hole = a * b stage = hole % 4
        | _ => let d = a - b; e = -d in r ~ [d, e] end;
        half(r) >< (int n) => { m = n / 2 } (*L)sign(r) ~ m;
        a << sign(LOW), b << sign(0), c << sign(TEN), d << half(99); a b c d;
        e << pick(1, (1, 5)), f << pick(1, (1, 0)), g << pick(2, (3, 0)), h << pick(7, (3, 0)); e f g h;
        i ~ A(j, j * 2, -7 / 2, -7 % 2, 2 + 3 * 4 >= 14, !5) where j = TEN + 1; i;",
        &["Minus Zero Plus Big", "(1,5) (2,0) 8 [4,-4]", "A(11,22,-3,-1,1,0)"],
    );
}

/// Inpla itself would compute with the address of the empty wire.
#[test]
fn a_rule_waits_for_an_integer_that_has_not_come() {
    assert_prints(
        "add(r, int a) >< (int b) => r ~ a + b; add(sum, late) ~ 1; sum; late << Mul(140737488355328, 4); sum;",
        &["<EMPTY>", "562949953421313"],
    );
}

#[test]
fn built_in_agents() {
    assert_prints(
        "a << Add(7, 2), b << Sub(7, 2), c << Mul(7, 2), d << Div(7, 2), e << Mod(7, 2); a b c d e;
        f << Append([1, 2], [3]), g << Zip([1, 2, 3], [A, B]), (h, [i, j]) ~ (K, [L, M]); f g h i j;
        k, l << Dup(Node([1], (2, Z))), Eraser ~ Pair(m, n); k l m n;
        twice(r) >< (int n) => r ~ 2 * n;
        o << Map(%twice, [1, 2]), p << Map((r, twice(r)), [3]), %Sub ~ ((q, 9), 4); o p q;",
        &[
            "9 5 14 3 1",
            "[1,2,3] [(1,A),(2,B)] K L M",
            "Node([1],(2,Z)) Node([1],(2,Z)) Eraser Eraser",
            "[2,4] [6] 5",
        ],
    );
}

#[test]
fn a_merger_takes_each_list_as_it_comes() {
    assert_prints(
        "r << Merger(a, b); b ~ 1:c; a ~ [2, 3]; c ~ [4]; r;",
        &["[1,2,3,4]"],
    );
}

#[test]
fn a_rule_is_the_programs_then_built_in_then_a_wildcard_as_of_each_net() {
    assert_prints(
        "kind(r) >< other => r ~ Other(other); kind(r) >< [] => r ~ Empty;
        a << kind([]), b << kind([1]), c << kind(A), Dup(d, e) ~ kind(K); a b c d; free ifce;
        kind(r) >< A => r ~ Letter; kind(r) >< [] => r ~ Nothing; Dup(x, y) >< A => x ~ B, y ~ C;
        a << kind([]), b << kind(A), c, d << Dup(A); a b c d;
        Same(r) >< Same(s) => r ~ First, s ~ Second; Same(left) ~ Same(right); left right;",
        &[
            "Empty Other([1]) Other(A) kind(K)",
            "Nothing Letter B C",
            "Second First",
        ],
    );
}

#[test]
fn of_two_wildcards_the_one_on_the_left_wins() {
    assert_prints("f(r) >< x => r ~ W(x); f(a) ~ f(b); a;", &["W(f(b))"]);
    assert_prints(
        "f(r) >< x => r ~ W(x); g(r) >< x => r ~ V(x);
        f(a) ~ g(b); a b; g(c) ~ f(d); c d; e << f(g(h)); e h;
        before(r) >< Box(x) => f(r) ~ x; after(r) >< Box(x) => x ~ f(r);
        before(i) ~ Box(g(j)); i j; after(k) ~ Box(g(l)); k l; after(m) ~ Box(f(n)); m n;
        x ~ f(o); g(p) ~ x; o p; y ~ g(q); y ~ f(s); q s; (f(t), g(u)) ~ (g(v), f(w)); t u;",
        &[
            "W(g(b)) <EMPTY>",
            "V(f(d)) <EMPTY>",
            "W(g(h)) <EMPTY>",
            "W(g(j)) <EMPTY>",
            "<EMPTY> V(f(k))",
            "<EMPTY> W(f(m))",
            "<EMPTY> V(f(o))",
            "<EMPTY> W(g(q))",
            "W(g(v)) V(f(w))",
        ],
    );
    assert_prints(
        "f(r) >< x => r ~ W(x); f(a) ~ g(b); a; g(r) >< x => r ~ V(x); g(c) ~ f(d); f(e) ~ g(h); c e;
        f(r) >< x => r ~ X(x); f(i) ~ g(j); g(k) ~ f(l); f(m) ~ f(n); i k m;
        f(r) >< g(s) => r ~ A, s ~ B; g(o) ~ f(p); o p;",
        &["W(g(b))", "V(f(d)) W(g(h))", "X(g(j)) V(f(l)) X(f(n))", "B A"],
    );
}

/// The GNU C library's `rand` starts with 1804289383, 846930886, 1681692777, 1714636915 and 1957747793.
#[test]
fn rand_draws_the_c_librarys_sequence() {
    assert_prints(
        "x ~ rand(100), y ~ rand(100); x y;
        coin(r) >< (int n) | n == 0 => r ~ None | rand(n) == 1 => r ~ Odd(m) where m = rand(1000) | _ => r ~ Even;
        a << coin(0); b << coin(2); c << coin(10); a b c;",
        &["83 86", "None Odd(915) Even"],
    );
}

#[test]
#[ignore = "slow"]
fn deep_terms_and_long_lists_compile_and_print() {
    let number = format!("{}Z{}", "S(".repeat(100_000), ")".repeat(100_000));
    let folder = Folder::with(
        "deep.in",
        format!(
            "x ~ {number}; prnat x; x; y ~ {}[]; free y;",
            "A:".repeat(100_000)
        ),
    );
    assert!(folder.mlcc(&["--run", "deep.in"]).success().stdout == format!("100000\n{number}\n"));
}

#[test]
fn free_gives_memory_back() {
    let rules =
        "ones(r) >< (int n) | n == 0 => r ~ [] | _ => r ~ Box(1, 2, 3):rest, ones(rest) ~ n - 1;";
    let folder = Folder::with(
        "a.in",
        format!("{rules} x; {}", "x << ones(100000); free x;".repeat(20)),
    );
    folder
        .shell("mlcc a.in && ./a --max-memory 24M --threads 1")
        .success();
}

#[test]
fn use_reads_a_file_in_its_place() {
    let folder = Folder::default();
    std::fs::create_dir(folder.path("lib")).unwrap();
    folder.write("lib/main.in", "use \"lib/next.in\"; y << next(TWO); y;");
    folder.write(
        "lib/next.in",
        "next(r) >< (int n) => r ~ n + 1; use \"two.in\";",
    );
    folder.write("lib/two.in", "const TWO = 2; x << next(0); x;");
    assert_eq!(
        folder.mlcc(&["--run", "lib/main.in"]).success().stdout,
        "1\n3\n"
    );
    for (text, message) in [
        ("use \"two.in\";", "does a file use itself?"),
        ("x ~ ;", "two.in:1:5"),
    ] {
        folder.write("lib/two.in", text);
        let outcome = folder.mlcc(&["--check", "lib/main.in"]);
        assert!(
            outcome.status == Some(1) && outcome.stderr.contains(message),
            "{}",
            outcome.stderr
        );
    }
}

#[test]
fn a_used_file_is_not_written_over() {
    let folder = Folder::with("main.in", "use \"main\"; x;");
    folder.write("main", "x ~ 1;");
    assert_eq!(folder.mlcc(&["main.in"]).status, Some(2));
    assert_eq!(folder.read("main"), b"x ~ 1;");
}

#[test]
fn the_language_is_found_by_content() {
    for (name, source, language) in [
        ("a.in", "// no $$ or \\ counts here\nx ~ A; x;", "inpla"),
        ("a.in", "// A >< B => ;\n$$ x = y;", "inet"),
        ("a.txt", "const N = 1;\nA >< B => ;", "inpla"),
        ("a.txt", "a >< b", "mlc"),
    ] {
        let report = Folder::with(name, source)
            .mlcc(&["--check", name])
            .success()
            .stdout;
        assert!(
            report.contains(&format!("language: {language},")),
            "{source}: {report}"
        );
    }
}

#[test]
fn a_run_that_goes_wrong_says_how() {
    for (program, status, message) in [
        ("x ~ 1; x; f(r) ~ A;", 5, r"\f"),
        (
            "x ~ 1; x; y << Div(1, 0);",
            1,
            "division by zero in the rule _Div-int",
        ),
        (
            "x ~ 1; x; prnat x;",
            1,
            "`x` is not a number made of S and Z",
        ),
    ] {
        let outcome = Folder::with("a.in", program).mlcc(&["--run", "a.in"]);
        assert_eq!(
            (outcome.status, &*outcome.stdout),
            (Some(status), "1\n"),
            "{program}"
        );
        assert!(outcome.stderr.contains(message), "{}", outcome.stderr);
    }
}

/// These errors are found only while the program is lowered to the rule language.
#[test]
#[ignore = "slow"]
fn a_late_error_points_into_the_program() {
    let sum = vec!["n"; 45].join(" + ");
    let long_guard = format!(
        "f(r) >< (int n) =>\n{}r ~ A{};",
        format!("if {sum} then\n").repeat(5),
        " else r ~ B".repeat(5)
    );
    let same_guard = "f(r) >< (int n)
        | n > 0 => | n < 9 => r ~ A | _ => r ~ B
        | (n > 0) && (n < 9) => r ~ C
        | _ => r ~ D;";
    let many_agents = String::from_iter((0..65_534).map(|n| format!("x{n} ~ A{n};\n")));
    for (program, message, place) in [
        (long_guard.as_str(), "at most 200 parts", "a.in:6:4"),
        (same_guard, "two rules overlap", "a.in:3:12"),
        (&many_agents, "at most 65533 agents", "a.in:65534:10"),
    ] {
        let outcome = Folder::with("a.in", program).mlcc(&["--check", "a.in"]);
        assert!(
            outcome.status == Some(1)
                && outcome.stderr.contains(message)
                && outcome.stderr.contains(place),
            "{}",
            outcome.stderr
        );
    }
}

#[test]
fn messages() {
    let programs = [
        "memstat;",
        "use \"missing.in\";",
        "x ~ A",
        "f(r) >< A => r ~ B(x);",
        "f(r, x) >< A => r ~ B;",
        "f(r) >< A(x) => r ~ B(x, x);",
        "f(r, r) >< A => ;",
        "f(r) >< 0 => r ~ A;",
        "f(r) >< S(S(x)) => r ~ x;",
        "x >< (int n) => x ~ n;",
        "f(r) >< (int n) | n > 0 => r ~ A;",
        "f(r) >< (int n) => r ~ a + 1, f(a) ~ n;",
        "f(r) >< (int n) => r ~ n where n = 1;",
        "x ~ A(int y);",
        "x ~ N + 1;",
        "x ~ 1 / 0;",
        "x ~ 99999999999999999999;",
        "x ~ (1, 2, 3, 4, 5, 6);",
        "x ~ %nothing;",
        "x ~ A(y), y ~ B(y);",
        "a, b ~ c;",
        "x ~ 1 == 1 && 2 == 2, y ~ A(A); const N = 1; const N = 2;",
    ];
    let message = |program| {
        Folder::with("a.in", program)
            .mlcc(&["--check", "a.in"])
            .stderr
    };
    insta::assert_snapshot!(programs.map(message).concat());
}
