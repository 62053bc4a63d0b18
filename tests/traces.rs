//! Tests of `--trace=nets` and `--trace=dot`, which show the whole net before each interaction.

use crate::common::folder::{Folder, project};
use crate::common::generate::Random;
use crate::common::nets::System;

/// Adds 1 and 1 in unary, in two interactions.
const SUM: &str =
    r"\add[y, y] {} \z; \add[y, \s(r)] {} \s[\add(y, r)]; $$ \add(\s(\z), out) = \s(\z);";

#[test]
fn each_net_is_shown_with_its_next_pair_first() {
    let outcome = Folder::with("net.in", SUM).mlcc(&["--run", "net.in", "--", "--trace=nets"]);
    let expected = r"// next: add-s
\add(\s(\z), out) = \s(\z);

// next: add-z
\add(\s(\z), w1) = \z;
out = \s(w1);

// no active pair
out = \s(\s(\z));

";
    assert_eq!(
        (&*outcome.stderr, &*outcome.stdout),
        (expected, "out = \\s(\\s(\\z));\n")
    );
}

/// Runs nets from the middle of a trace as sources of their own. That shows that a trace leaves nothing of
/// a net out, and that tracing does not change the net.
#[test]
#[ignore = "slow"]
fn any_net_of_a_trace_comes_to_the_same_result_in_the_steps_that_are_left() {
    for seed in 0..3 {
        let (system, reduced) = System::random(&mut Random(seed), 24);
        let (text, total) = (
            system.text("$$"),
            reduced.counts.values().sum::<u64>() as usize,
        );
        let folder = Folder::with("net.in", &text);
        let traced = folder
            .mlcc(&["--run", "-O0", "net.in", "--", "--trace=nets"])
            .success();
        assert_eq!(
            traced.stdout,
            folder.mlcc(&["--run", "-O0", "net.in"]).stdout
        );
        let nets = Vec::from_iter(traced.stderr.split_terminator("\n\n"));
        assert_eq!(nets.len(), total + 1);
        for done in [total / 3, total - 1] {
            // The ports keep their order, and so the names of the wires between them.
            let ports =
                String::from_iter((0..system.ports).map(|port| format!("q{port} = p{port};")));
            let net = nets[done].replace('q', "p");
            let rules = text.split("$$").next().unwrap();
            folder.write(
                "rest.in",
                format!("{rules} $$ {ports} {net}\n{}", system.show()),
            );
            let rest = folder
                .mlcc(&["--run", "-O0", "rest.in", "--", "--stats=json"])
                .success();
            assert_eq!(rest.stdout, reduced.shown);
            assert_eq!(rest.stats()["interactions"], total - done);
        }
    }
}

#[test]
fn each_picture_has_the_nets_nodes_and_wires_and_marks_one_pair() {
    let hostile = r#"\a_{s}[\b_{s}(x, x)] { name "\"]; &lt;"; } \c; $$ \a_{"\\\"]"}(out) = \c;"#;
    let or = std::fs::read_to_string(project("examples/nets/parallel-or.in")).unwrap();
    // `sizes` has the number of vertices and of edges in each graph, where those are checked.
    for (net, sizes) in [
        (SUM, Some(&[[6, 5], [6, 5], [4, 3]][..])),
        (hostile, Some(&[[3, 2], [2, 2]])),
        (&or, None),
    ] {
        let folder = Folder::with("net.in", net);
        let script = "mlcc --run net.in -- --trace=dot --limit 40 2>&1 > /dev/null | grep -v ^error | tee all.dot | dot -Tplain";
        let drawn = folder.shell(script).success();
        assert_eq!(drawn.stderr, "");
        let size = |graph: &str| ["\nnode ", "\nedge "].map(|kind| graph.matches(kind).count());
        let found = Vec::from_iter(drawn.stdout.split_terminator("stop\n").map(size));
        assert!(sizes.is_none_or(|sizes| found == sizes), "{found:?}");
        // A graph has one thick wire if it names a next rule, and else none.
        for graph in String::from_utf8(folder.read("all.dot"))
            .unwrap()
            .split_terminator("\n}\n")
        {
            assert_eq!(
                graph.matches("penwidth").count(),
                graph.matches("label=\"next: ").count()
            );
        }
    }
}

#[test]
fn the_papers_nets_are_traced_and_those_on_demand_are_not() {
    let trace = |algorithm| {
        Folder::default().mlcc(&[
            "--run",
            "-a",
            algorithm,
            "-e",
            "(x: x) y",
            "--",
            "--trace=nets",
        ])
    };
    let paper = trace("paper").success();
    assert_eq!(
        (&*paper.stdout, paper.stderr.matches("// next: ").count()),
        ("y\n", 3)
    );
    assert!(
        paper.stderr.contains(r#"\a_{free("y")}"#) && paper.stderr.contains(r"\r_{hole}(\print)")
    );
    assert_eq!(trace("need").status, Some(2));
}
