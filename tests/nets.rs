//! Users' own nets, and the nets of terms as text and as pictures.

use crate::common::folder::{Folder, project};
use crate::common::process::Outcome;

/// Compiles a net, and runs it with the options.
fn run(net: &str, options: &[&str]) -> Outcome {
    Folder::with("net.in", net).mlcc(&[&["--run", "net.in", "--"], options].concat())
}

fn printed(net: &str) -> String {
    run(net, &[]).success().stdout
}

fn assert_fails(outcome: &Outcome, status: i32, message: &str) {
    assert_eq!(outcome.status, Some(status), "{}", outcome.stderr);
    assert!(outcome.stderr.contains(message), "{}", outcome.stderr);
}

fn unary(number: usize) -> String {
    format!("{}\\z{}", "\\s(".repeat(number), ")".repeat(number))
}

#[test]
fn examples_print_their_interfaces_with_either_back_end() {
    let arithmetic = format!("sum = {};\nproduct = {};\n", unary(3), unary(6));
    let sort = "sorted = \\cons_{-1}(\\cons_{1}(\\cons_{3}(\\cons_{4}(\\cons_{5}(\\nil)))));\n";
    let combinators = "copy = \\gamma(\\epsilon, \\gamma(\\epsilon, \\epsilon));\n\
        right = \\gamma(\\epsilon, \\epsilon);\nleft = \\epsilon;\n";
    for (name, expected) in [
        ("arithmetic", arithmetic.as_str()),
        ("sort", sort),
        ("combinators", combinators),
        ("parallel-or", "true\n"),
    ] {
        for backend in ["llvm", "c"] {
            let path = project(&format!("examples/nets/{name}.in"));
            let outcome = Folder::default().mlcc(&["--run", "--backend", backend, &path]);
            assert_eq!(outcome.success().stdout, expected, "{name} by {backend}");
        }
    }
}

#[test]
fn amb_takes_whichever_argument_arrives() {
    let example = std::fs::read_to_string(project("examples/nets/parallel-or.in")).unwrap();
    let rules = example.split("$$").next().unwrap();
    for (arguments, expected) in [
        (r"a = \true; \spin(b) = \tick;", "true\n"),
        (r"a = \false; b = \true;", "true\n"),
        (r"a = \false; \not(b) = \true;", "false\n"),
    ] {
        let net = format!(r"{rules} $$ {arguments} a = \amb(b, \or(c, \answer), c);");
        assert_eq!(printed(&net), expected, "{arguments}");
    }
}

#[test]
fn a_rule_with_left_fires_one_way_round() {
    let rule = r"\a[\first] { left; } \b[\second];";
    // A system of many agents finds its rules in other ways.
    for agents in [0, 40, 130] {
        let more = String::from_iter((0..agents).map(|n| format!(r"\c{n} {{}} \b[\c{n}];")));
        let net = format!(
            r"{rule} \b[\first] {{}} \a[\second]; {more}
            \on[r] {{}} \box[t], \a(r) = t; \under[r] {{}} \box[t], t = \a(r);
            $$ \a(p) = \b(q); \b(r) = \a(s); \on(t) = \box(\b(u)); \under(v) = \box(\b(w));
            show p q r s t u v w;"
        );
        let expected = "first() second() first() second() first() second() second() first()\n";
        assert_eq!(printed(&net), expected, "{agents} more agents");
    }
    assert_fails(
        &run(&format!(r"{rule} $$ \b(x) = \a(y);"), &[]),
        5,
        "no rule",
    );
    for rules in [rule.repeat(2), format!(r"\b[x] {{}} \a[x]; {rule}")] {
        assert_fails(&run(&format!("{rules} $$"), &[]), 1, "two rules overlap");
    }
}

#[test]
fn amb_that_meets_amb_takes_it_as_an_agent() {
    let net = r"$$ \amb(a, b, c) = \amb(d, e, f); a = \x; d = \y;";
    // Whichever fires first, each agent ends up on a port of its own.
    let text = printed(net);
    let agents = ["\\x", "\\y", "\\amb"].map(|agent| text.matches(agent).count());
    assert_eq!((agents, text.lines().count()), ([1, 1, 0], 3), "{text}");
}

#[test]
fn an_interface_shows_wires_data_and_waiting_amb() {
    let net = r#"$$
        a = b;
        c = \f(x, x, d);
        e = \g_{-9223372036854775808, "say \"\\\"", free("y"), hole};
        f = \h_{"%s */"};
        w1 = \amb(y, \z, g); h = \f(y, \z, \z);"#;
    let expected = r#"b = a;
c = \f(w2, w2, d);
e = \g_{-9223372036854775808, "say \"\\\"", term, context};
f = \h_{"%s */"};
w1 = \amb(w3, \z, g);
h = \f(w3, \z, \z);
"#;
    assert_eq!(printed(net), expected);
    assert_eq!(printed("$$"), "");
}

#[test]
fn vicious_circles_print_as_equations() {
    for (net, expected) in [
        (r"$$ x = \c(x, out);", "w1 = \\c(w1, out);\n"),
        (r"$$ x = y; y = x; out = \z;", "out = \\z;\n"),
        // A rule closes the circle: between its ports, in a wire that it makes, or in its own body.
        (
            r"\a[x] {} \b[x]; $$ \a(\c(y, out)) = \b(y);",
            "w1 = \\c(w1, out);\n",
        ),
        (
            r"\a[o] {} \b, \d(\c(x, o)) = \e(x); \d[x] {} \e[x]; $$ \a(out) = \b;",
            "w1 = \\c(w1, out);\n",
        ),
        (
            r"\a[o] {} \b, x = \c(x, o); $$ \a(out) = \b;",
            "w1 = \\c(w1, out);\n",
        ),
    ] {
        assert_eq!(printed(net), expected, "{net}");
    }
}

#[test]
fn a_pair_with_no_rule_is_stuck() {
    let stuck = |net| run(net, &[]);
    assert_fails(&stuck(r"$$ \a = \b;"), 5, r"\a >< \b");
    assert_fails(
        &stuck(r"\a_{n} { when n; } \b; $$ \a_{0} = \b;"),
        5,
        r"\a >< \b",
    );
    assert_fails(
        &stuck(r#"\a { print(free("x")); } \b; $$"#),
        5,
        "nothing has reached `print`",
    );
    assert_fails(
        &stuck(r"\a { print(fresh); } \b; $$ \a = \b;"),
        5,
        "outside its abstraction",
    );
}

#[test]
fn guards_are_tried_both_ways_round_for_equal_agents() {
    let net = r"\n_{a}[\is_{a - b}] { when a > b; } \n_{b}[\less];
        $$ \n_{1}(w) = \n_{3}(x); \n_{7}(y) = \n_{2}(z);";
    assert_eq!(
        printed(net),
        "w = \\less;\nx = \\is_{2};\ny = \\is_{5};\nz = \\less;\n"
    );
}

#[test]
fn integers_follow_the_usual_precedence() {
    let net = r#"\f_{a, b, s}[\is_{c, -a / b, -a % b, a - b - 1, a < b == 0, a <= a, a >= c, !a,
            b != 2 || s == "x", 0 && a / 0, 1 || a / 0, -9223372036854775808 % -1}]
        { let c = 1 + a * (b + 1); } \go; $$ \f_{7, 2, "x"}(out) = \go;"#;
    assert_eq!(
        printed(net),
        "out = \\is_{22, -3, -1, 4, 1, 1, 0, 0, 1, 0, 1, 0};\n"
    );
}

#[test]
fn arithmetic_that_fails_names_its_rule() {
    for (action, message) in [
        ("let m = n - 1;", "integer overflow"),
        ("let m = n + n;", "integer overflow"),
        ("let m = n * 2;", "integer overflow"),
        ("let m = n / -1;", "integer overflow"),
        ("when -n;", "integer overflow"),
        ("when 1 % (n - n);", "division by zero"),
    ] {
        let net = format!(r"\a_{{n}} {{ {action} }} \b; $$ \a_{{{}}} = \b;", i64::MIN);
        assert_fails(&run(&net, &[]), 1, &format!("{message} in the rule a-b"));
    }
}

#[test]
#[ignore = "slow"]
fn a_large_system_with_wide_agents_runs() {
    let step = |n| format!("\\step{n}[\\s(x)] {{}} \\go, \\step{}(x) = \\go;\n", n + 1);
    let mut rules: String = (0..300).map(step).collect();
    let erasers = vec!["\\e"; 254].join(", ");
    rules += &format!("\\step300[x] {{}} \\go, \\wide({erasers}, x) = \\go; \\e {{}} \\e;\n");
    rules += &format!("\\wide[{erasers}, \\z] {{}} \\go;\n");
    let net = format!("{rules} $$ \\go = \\step0(out);");
    assert_eq!(printed(&net), format!("out = {};\n", unary(300)));
}

#[test]
fn a_deep_net_compiles_and_prints() {
    let number = unary(100_000);
    let net = format!(r"\id[\z] {{}} \z; \id[\s(x)] {{}} \s[\id(x)]; $$ \id(out) = {number};");
    assert!(printed(&net) == format!("out = {number};\n"));
}

#[test]
fn a_trace_is_in_the_papers_notation() {
    let arguments = ["--run", "-a", "paper", "-e", "(x: x) y", "--", "--trace"];
    let outcome = Folder::default().mlcc(&arguments).success();
    let expected = "@-r: @[λ(x, r_C(y)), x] ⋈ r_C[y]\n\
        lambda-lambda: λ[x, y] ⋈ λ[x, y]\n\
        a-r: a_M ⋈ r_C[a_{C[M]}]\n";
    assert_eq!((&*outcome.stdout, &*outcome.stderr), ("y\n", expected));
}

#[test]
#[ignore = "slow"]
fn an_emitted_net_prints_the_terms_normal_form() {
    // The free names are awkward to quote, or taken by binders.
    let folder = Folder::with(
        "term.mlc",
        r#"2 = f, x: f (f x); 2 2 (y: "q\ y) (z: v1 */ z)"#,
    );
    let expected = r#""q\ ("q\ ("q\ ("q\ (v2: v1 */ v2))))"#;
    for algorithm in crate::common::ALGORITHMS
        .into_iter()
        .filter(|&name| name != "fuse")
    {
        let flags = "--no-prelude term.mlc --emit inet -o net.in";
        let outcome = folder.shell(&format!("mlcc -a {algorithm} {flags} && mlcc --run net.in"));
        assert_eq!(outcome.success().stdout.trim_end(), expected, "{algorithm}");
    }
}

#[test]
fn an_emitted_net_compiles_to_the_same_code() {
    let net = "f(r, int a) >< (int b) | (a || b) && !(a < b) => r ~ [a - (b - 1), (a + b) * -2, c] where c = rand(a)
        | _ => f(r, a) ~ (b - 1);
        g(r) >< x => r ~ W(x);
        f(out, 7) ~ 2; out; g(x) ~ g(y); free ifce;";
    let script =
        "mlcc net.in --emit ir > before && mlcc net.in --emit inet > again && mv again net.in &&
        mlcc net.in --emit ir | cmp before -";
    Folder::with("net.in", net).shell(script).success();
}

#[test]
fn emitted_rules_keep_their_comments() {
    let rules = "// Zero.\n\\a[x]  { /* as it is */ }  \\b[x];";
    let folder = Folder::with("net.in", format!("{rules}\n$$ x = y;"));
    let emitted = folder.mlcc(&["net.in", "--emit", "inet"]).success().stdout;
    assert_eq!(emitted, format!("{rules}\n\n$$\n\nx = y;\n"));
    let paper = folder
        .mlcc(&["-a", "paper", "--emit", "inet", "-e", "x"])
        .success()
        .stdout;
    assert!(
        paper.starts_with(include_str!("../src/algorithm/rules/paper.in")),
        "{paper}"
    );
}

#[test]
fn a_picture_marks_principal_ports_and_active_pairs() {
    let folder = Folder::with(
        "net.in",
        r#"$$ \a_{"\"\\&"}(\b(out)) = \c; x = \amb(\d, \e, y);"#,
    );
    let graph = folder.mlcc(&["net.in", "--emit", "dot"]).success().stdout;
    let edges = || graph.lines().filter(|line| line.contains(" -- "));
    assert_eq!(edges().count(), 7);
    assert_eq!(
        edges()
            .map(|edge| edge.matches("=dot").count())
            .sum::<usize>(),
        7
    );
    assert_eq!(edges().filter(|edge| edge.contains("penwidth")).count(), 2);
}

#[test]
fn a_picture_has_its_text_and_port_numbers_inside_the_nodes_and_in_order() {
    const DATUM: &str = r#""{<a>|\\N  \"&lt;}""#;
    let rule = r"\f_{s}[x, x] {} \g[y, y];";
    let net = format!(r"{rule} $$ \f_{{{DATUM}}}(a, \z) = \g(\z, b); b = \g(out, a);");
    let folder = Folder::with("net.in", net);
    for command in [
        "mlcc net.in --emit dot",
        "mlcc --run net.in -- --trace=dot 2>&1 | sed '/^}/q'",
    ] {
        let drawn = folder.shell(&format!("{command} | dot -Tjson")).success();
        assert_eq!(drawn.stderr, "");
        let graph: serde_json::Value = serde_json::from_str(&drawn.stdout).unwrap();
        let mut labels = Vec::new();
        for vertex in graph["objects"].as_array().unwrap() {
            let pieces = vertex["_ldraw_"].as_array().unwrap().iter();
            let mut texts = Vec::from_iter(pieces.filter_map(|piece| {
                let [x, y] = [0, 1].map(|axis| piece["pt"][axis].as_f64());
                Some((-y? as i64, x? as i64, piece["text"].as_str()?))
            }));
            // From top to bottom, and then from left to right.
            texts.sort_unstable();
            labels.push(Vec::from_iter(texts.iter().map(|it| it.2)).join(" "));
        }
        labels.sort();
        let inverted = format!("1 2 f {DATUM}");
        assert_eq!(labels, [&inverted, "g 1 2", "g 1 2", "out", "z", "z"]);
    }
}

#[test]
fn a_picture_that_does_not_show_the_term_points_at_one_that_does() {
    let draw = |flags: &[&str]| {
        let arguments = [&["--emit", "dot", "-e", "S K K"], flags].concat();
        Folder::default().mlcc(&arguments).success()
    };
    let default = draw(&[]);
    assert!(default.stderr.contains("`-a paper`"), "{default:?}");
    assert!(default.stdout.starts_with("graph net {") && default.stdout.ends_with("}\n"));
    assert_eq!(draw(&["-a", "paper"]).stderr, "");
}

#[test]
fn garbage_is_freed() {
    // Each turn of the loop throws a term away.
    let term = "(w: w w) (w: (a, b: a) (w w) (x: x x x))";
    let options = ["--limit", "3000000", "--max-memory", "4M"];
    for algorithm in ["paper", "closed"] {
        let arguments = [&["--run", "-e", term, "-a", algorithm, "--"], &options[..]].concat();
        assert_fails(&Folder::default().mlcc(&arguments), 3, "reached the limit");
    }
    let net = r"\loop[x] {} \go, \loop(y) = \go, \id(x) = \id(y); \id[x] {} \id[x];";
    assert_fails(
        &run(&format!(r"{net} $$ \loop(\z) = \go;"), &options),
        3,
        "reached the limit",
    );
}

#[test]
fn an_eraser_frees_every_kind_of_directed_agent() {
    let net = r"value \a; value \l(out, in); value \t(in, in, in); operator \f(out, out);
        operator \p(in, out); operator \r; eraser \e;
        \r_{n} { when n == 0; write(M); } \a_{M};
        \r_{n} {} \a_{M}, \r_{n - 1} = \a_{M},
            \e = \t(\l(\f(x, \p(x, y)), y), \l(\e, \e), \l(z, \t(\e, \a_{M}, z)));";
    let net = format!(r#"{net} $$ \r_{{1000000}} = \a_{{free("x")}};"#);
    let outcome = run(&net, &["--max-memory", "4M", "--check-heap"]);
    assert_eq!(outcome.success().stdout, "x\n");
}

#[test]
fn a_net_that_stays_on_the_heap_cannot_be_checked_for_leaks() {
    assert_fails(&run("$$", &["--check-heap"]), 2, "not for this program");
}

#[test]
fn a_level_that_overflows_is_an_error() {
    let folder = Folder::default();
    let flags = ["-a", "optimal", "--emit", "inet", "-e", "x"];
    let text = folder.mlcc(&flags).success().stdout;
    let rules = text.split("$$").next().unwrap();
    let most = i64::MAX;
    let net =
        format!(r#"{rules} $$ \in1_{{{most}, 0, 0}}(\r) = \out1_{{0, 1}}(\a_{{free("x")}});"#);
    assert_fails(
        &run(&net, &[]),
        1,
        "integer overflow in the rule in1-over-out1",
    );
}

#[test]
fn a_directed_net_that_goes_wrong_ends_with_an_error() {
    let rules = r"value \a; value \l(out, in); operator \f(out, out); operator \p(in, out);
        operator \r; eraser \e; \r { write(M); } \a_{M}; \r { write(fresh); } \l[\e, \e]; $$";
    for (net, message) in [
        (r"\r = \e;", "a wire that leads nowhere"),
        (r"\e = \l(\r, \e);", r"an auxiliary port of \l"),
        (r"x = \f(\r, \p(\e, x));", "a wire that leads nowhere"),
        (r"\r = \l(x, x);", "outside its abstraction"),
    ] {
        assert_fails(&run(&format!("{rules} {net}"), &[]), 5, message);
    }
}

#[test]
#[ignore = "slow"]
fn a_net_that_would_explode_is_refused() {
    let doubling: String = (0..40)
        .map(|n| format!("m{} = m{n} m{n};", n + 1))
        .collect();
    let names: Vec<String> = (0..3000).map(|n| format!("x{n}")).collect();
    for (flags, term) in [
        (
            &["abstract", "--unchecked"][..],
            format!("m0 = x: x; {doubling} m40"),
        ),
        (
            &["closed"],
            format!("{}: {}", names.join(", "), names.join(" ")),
        ),
    ] {
        let outcome = Folder::with("a.mlc", term).mlcc(&[&["a.mlc", "-a"], flags].concat());
        assert_fails(&outcome, 1, "this term is too large");
    }
}

/// What the compiler says of each net, all of which it must refuse.
fn errors(nets: &[&str]) -> String {
    let report = |net: &&str| {
        let outcome = Folder::with("a.in", net).mlcc(&["--check", "a.in"]);
        assert_eq!(outcome.status, Some(1), "{net}: {}", outcome.stderr);
        outcome.stderr
    };
    nets.iter().map(report).collect()
}

#[test]
fn errors_in_rules() {
    insta::assert_snapshot!(errors(&[
        r"\a {} \b;",
        r"\a(x) = \b(x);",
        r"\a {} \b /* $$",
        r"\a[x] {} \b[x]; $$ \a = \z;",
        r"$$ \a_{1} = \a;",
        r"$$ x = \amb(y, z);",
        r"\amb[x, y, y] {} \b[x]; $$",
        r"\a[x] {} \b[y]; $$",
        r"\a[x, x] {} \b[x]; $$",
        r"\a {} \b; \b {} \a; $$",
        r"\a_{n} { when n > 0; } \b; \b { when m > 0; } \a_{m}; $$",
        r"\a { ++count; } \b; $$",
        r#"\a { printf("%d", 1); } \b; $$"#,
        r"\a[\c_{this.next()}] {} \b; $$",
        r"\a_{int n} {} \b; $$",
        "${ #include <stdio.h> }$ $$",
        "$$ $$ int main() {}",
        r#"\a_{n} { when n; } \b; $$ \a_{"x"} = \b;"#,
        r"\a_{M} { when M == M; print(M); } \b; $$",
        r"\a[\c_{n}] {} \b; $$",
        r"\a { let m = n; let n = 1; } \b; $$",
        r"\a { let m = 1; when m; } \b; $$",
        r"\a_{n} {} \b_{n}; $$",
        r"\a_{0} {} \b; $$",
        r"$$ x = \a_{1 + 1};",
        r"$$ x = \a_{9223372036854775808};",
        r"\a { write(abstraction); } \b; $$",
    ]));
    let nested = format!(r"$$ x = \a_{{{}1}};", "(".repeat(100_000));
    assert!(errors(&[&nested]).contains("an expression has at most"));
}

#[test]
fn errors_in_directions() {
    let declared =
        |rest| format!("value \\v(in); operator \\o(out); operator \\r; eraser \\e;\n{rest}");
    let nets = [
        r"value \w(out, out); $$",
        r"\o[x] {} \w[x]; $$",
        r"\v[x] {} \v[x]; $$",
        r"\o[\o(x)] {} \v[x]; $$",
        r"\o[x] { write(application); } \v[x]; $$",
        r"\r { write(application); } \v[\r]; $$",
        r"merge \o(\v(x)) {} \o(x); $$",
        r"$$ \e = \v(\e);",
        r"$$ \r = \v(x);",
    ]
    .map(declared);
    insta::assert_snapshot!(errors(&nets.each_ref().map(String::as_str)));
}

/// The lines of C that a net's code takes, which leaves out its data.
fn code_size(net: &str) -> usize {
    let code = Folder::with("net.in", net).mlcc(&["net.in", "--emit", "c"]);
    let code = code.success().stdout;
    code.lines().filter(|line| line.ends_with(';')).count()
}

/// A rule that builds a number, a chain of active pairs with wires between them, and an `amb`.
fn large_fair_rule(size: usize) -> String {
    let chain: String = (0..size)
        .map(|n| format!(r", \id(x{}) = \box(x{n})", n + 1))
        .collect();
    let number = unary(size);
    format!(
        r#"\id[x] {{}} \box[x];
        \go_{{n}}[x{size}, \p_{{m, n + 1, 7}}(\name_{{s}}, y, z), \amb(\e, y, z)] {{ let m = n * n; }}
            \k_{{s}}[], x0 = {number}{chain};
        $$ \go_{{3}}(a, b, \one) = \k_{{"s"}};"#
    )
}

/// A rule that builds a spine of applications and as many agents that are garbage.
fn large_directed_rule(size: usize) -> String {
    let spine = r"\app(".repeat(size) + r"\a_{M}" + &r#", \a_{free("y")})"#.repeat(size);
    let garbage = r", \e = \app(\a_{M}, \e)".repeat(size);
    format!(
        r#"value \a; value \app(in, in); operator \go(in, out); operator \r; eraser \e;
        \r {{ write(M); }} \a_{{M}}; \r {{ write(application); }} \app[\r, \r];
        \go[x, \app({spine}, x)] {{}} \a_{{M}}{garbage};
        $$ \go(\a_{{free("z")}}, \r) = \a_{{free("f")}};"#
    )
}

#[test]
#[ignore = "slow"]
fn a_large_rule_takes_no_more_code_as_it_grows() {
    for net in [large_fair_rule, large_directed_rule] {
        assert_eq!(code_size(&net(200)), code_size(&net(400)));
    }
    let fair = Folder::with("net.in", large_fair_rule(4000));
    let directed = Folder::with("net.in", large_directed_rule(4000));
    let small = printed(&large_fair_rule(1));
    assert!(small.contains(r#"\p_{9, 4, 7}(\name_{"s"}, "#), "{small}");
    for backend in ["llvm", "c"] {
        let flags = [
            "--run",
            "--backend",
            backend,
            "net.in",
            "--",
            "--check-heap",
        ];
        let expected = small.replace(&unary(1), &unary(4000));
        assert!(fair.mlcc(&flags[..4]).success().stdout == expected);
        let expected = format!("f{} z\n", " y".repeat(4000));
        assert!(directed.mlcc(&flags).success().stdout == expected);
    }
}

#[test]
#[ignore = "slow"]
fn many_computations_and_guards_are_spread_over_small_functions() {
    let lets: String = (0..300)
        .map(|n| format!("let v{} = v{n} + 1;", n + 1))
        .collect();
    let guarded: String = (0..300)
        .map(|n| format!(r"\pick_{{n}}[\is_{{{n}}}] {{ when n == {n}; }} \go;"))
        .collect();
    let net = format!(
        r"\sum_{{v0}}[\is_{{v300}}] {{ {lets} }} \go; {guarded}
        $$ \sum_{{5}}(a) = \go; \pick_{{299}}(b) = \go;"
    );
    assert_eq!(printed(&net), "a = \\is_{305};\nb = \\is_{299};\n");
    let code = Folder::with("net.in", &net).mlcc(&["net.in", "--emit", "c"]);
    let code = code.success().stdout;
    let functions = code.split("\n}\n");
    let statements = |text: &str| text.lines().filter(|line| line.ends_with(';')).count();
    assert!(functions.map(statements).max() < Some(2000));
}

#[test]
fn agents_without_rules_take_no_code() {
    let net = |agents: usize| {
        let equations: String = (0..agents).map(|n| format!(r"x{n} = \a{n};")).collect();
        format!(r"\f[\yes] {{}} \a7; $$ \a7 = \f(y); \f(z) = \a7; {equations}")
    };
    assert_eq!(code_size(&net(200)), code_size(&net(400)));
    assert!(printed(&net(8000)).starts_with("y = \\yes;\nz = \\yes;\nx0 = \\a0;\n"));
    let stuck = net(200) + r"\f(w) = \a8;";
    assert_fails(&run(&stuck, &[]), 5, r"\f >< \a8");
}

#[test]
#[ignore = "slow"]
fn a_net_past_a_limit_is_refused_with_its_place() {
    let list = |item: &str| vec![item; 256].join(", ");
    let agents = |count: usize, each: fn(usize) -> String| (0..count).map(each).collect::<String>();
    let wide = "at most 255 auxiliary ports and data";
    for (net, message) in [
        (
            format!("$$ x = {}", r"\s(".repeat((1 << 24) + 1)),
            "nested at most 16777216 deep",
        ),
        // These lists are never closed, so the parser must stop at the limit, before their ends.
        (format!(r"$$ x = \a({},", list(r"\z")), wide),
        (format!(r"$$ x = \a_{{{},", list("1")), wide),
        (format!(r"\a[{},", list(r"\z")), wide),
        (format!(r"value \a({},", list("in")), wide),
        (
            agents(33, |n| format!("value \\a{n};\n")),
            "at most 32 agents",
        ),
        (
            format!("$$ {}", agents(65_534, |n| format!("x{n} = \\a{n};\n"))),
            "at most 65533 agents",
        ),
    ] {
        let error = errors(&[&net]);
        assert!(
            error.contains(message) && error.contains("a.in:"),
            "{error:.500}"
        );
    }
}

#[test]
#[ignore = "slow"]
fn parentheses_in_comments_and_strings_are_no_nesting() {
    let many = "(".repeat((1 << 24) + 1);
    // The parser runs only if the scan for deep nesting passes. So its error shows that the scan has passed.
    let net = format!("? /* {many} */ \"\\\"{many}\" // {many}");
    for net in [
        format!("{}{net}", "? ".repeat(300)),
        "? ".repeat(300) + "/*/" + &many,
    ] {
        let net = format!(r"\a {{}} \b; {net}");
        assert!(errors(&[&net]).contains("expected a rule's agent"));
    }
}

#[test]
#[ignore = "slow"]
fn a_rule_does_the_same_work_whether_it_is_large_or_small() {
    let padding: String = (0..130).map(|n| format!("let pad{n} = 0;")).collect();
    for algorithm in ["paper", "closed", "optimal"] {
        let flags = [
            "-a",
            algorithm,
            "--emit",
            "inet",
            "-e",
            "Fact 3 (y: f y y) z",
        ];
        let small = Folder::default().mlcc(&flags).success().stdout;
        let large = small.replace("; }", &format!("; {padding} }}"));
        let large = large.replace("{}", &format!("{{ {padding} }}"));
        assert!(large.matches("pad0").count() > 10);
        let [small, large] = [small, large].map(|net| {
            let flags = ["--run", "-O0", "net.in", "--", "--trace"];
            Folder::with("net.in", net).mlcc(&flags).success()
        });
        assert_eq!(small.stdout, large.stdout, "{algorithm}");
        assert!(small.stderr == large.stderr, "{algorithm}");
    }
}

#[test]
fn the_widest_reader_gives_its_cell_back() {
    let [ports, values, erasers] = ["in", "\\k", "\\e"].map(|port| [port; 255].join(", "));
    let net = format!(
        "value \\k; value \\l; operator \\w({ports}); operator \\r; eraser \\e;
        \\r {{ write(abstraction); }} \\l, \\w({values}) = \\k;
        \\w[{erasers}] {{ write(abstraction); }} \\k, \\r = \\k;
        \\r {{ write(free(\"x\")); }} \\k;
        $$ \\r = \\l;"
    );
    let outcome = run(&net, &["--check-heap"]);
    assert_eq!(outcome.success().stdout, "v1, v2: x\n");
}
