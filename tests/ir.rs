//! Tests that `--emit ir` and `--emit inet` show what really runs.

use crate::common::folder::Folder;
use crate::common::generate::{self, sample};

#[test]
fn the_ir_has_a_safepoint_for_each_rule_that_fires() {
    let folder = Folder::with("a.mlc", "Fact 4");
    for algorithm in ["need", "paper", "abstract"] {
        let ir = folder.mlcc(&["-a", algorithm, "--emit", "ir", "a.mlc"]);
        let ir = ir.success().stdout;
        let run = folder.mlcc(&["-a", algorithm, "--run", "a.mlc", "--", "--stats=json"]);
        let stats = run.success().stats();
        let fired = stats["rules"].as_object().unwrap();
        // A safepoint with one interaction burns one unit less than 0x10000.
        assert!(!fired.is_empty() && ir.contains("fuel = fuel - 0xffff\n"));
        for rule in fired.keys() {
            let names =
                |line: &str| line.starts_with("safepoint") && line.contains(&format!("{rule:?}"));
            assert!(ir.lines().any(names), "{algorithm}: {rule}");
        }
    }
}

#[test]
#[ignore = "slow"]
fn the_rules_that_need_emits_for_linked_environments_compile_and_run() {
    let mut shown = 0;
    for case in sample(generate::wide, 7, 6) {
        let folder = Folder::with("a.mlc", &case.source);
        let script = "mlcc -a need -O0 --emit inet a.mlc -o a.in && mlcc -O0 --run a.in";
        assert_eq!(
            folder.shell(script).success().stdout.trim_end(),
            case.expected
        );
        // Only a closure with a linked environment has the agents `find`.
        shown += usize::from(String::from_utf8_lossy(&folder.read("a.in")).contains("\\find_"));
    }
    assert!(shown > 0);
}
