//! `--each`: many runs, one row each.

use std::fs;

use serde_json::Value;

use super::{CLEAN, LOOP, Run, program, trace};

fn column<'a>(report: &'a Value, key: &str) -> Vec<&'a Value> {
    report["runs"].as_array().unwrap().iter().map(|run| &run[key]).collect()
}

#[test]
fn a_bad_run_does_not_stop_the_others_and_the_rows_keep_their_order() {
    let runs = [trace(LOOP), trace("=no\u{1b}<run>"), trace(CLEAN)];
    let each = || {
        let mut command = program();
        command.args(["--each", "-i", "aodv-uu"]).args(&runs);
        command
    };
    let report = each().json();
    assert_eq!(column(&report, "verdict"), ["fail", "error", "pass"]);
    assert_eq!(report["runs"][0]["rules"]["routing-loop"], 1);
    assert_eq!(
        report["runs"][2]["delivery"],
        program().arg(trace(CLEAN)).args(["-i", "aodv-uu"]).json()["figures"]["delivery"]
    );
    for format in ["text", "csv", "junit"] {
        let ran = each().args(["--format", format]).run();
        assert!(
            ran.code == 2 && ran.out.contains("chain-3") && !ran.out.contains('\u{1b}'),
            "{}",
            ran.out
        );
    }
    assert!(
        each()
            .args(["--format", "junit"])
            .run()
            .out
            .contains(r#"tests="3" failures="1" errors="1""#)
    );
    let code = |run| {
        program().args(["--each", "-i", "aodv-uu"]).arg(trace(CLEAN)).arg(trace(run)).run().code
    };
    assert_eq!([code(LOOP), code(CLEAN)], [1, 0]);
}

#[test]
fn each_run_keeps_a_golden_report_of_its_own_even_under_one_name() {
    let folder = tempfile::tempdir().unwrap();
    let with = |runs: &[&str], more: &[&str]| {
        program()
            .args(["--each", "-i", "auto", "--golden"])
            .arg(folder.path())
            .args(runs.iter().map(|it| trace(it)))
            .args(more)
            .run()
    };
    let runs = [CLEAN, "ns2/chain-3", LOOP];
    assert_eq!(
        [with(&runs, &[]).code, with(&runs, &["--bless"]).code, with(&runs, &[]).code],
        [2, 0, 0]
    );
    assert_eq!(with(&["ns2/chain-3"], &[]).code, 0);

    let stored = folder.path().join("ns2--chain-3.golden");
    fs::write(
        &stored,
        fs::read_to_string(&stored).unwrap() + "1.000 hazard self-entry node 1 dest 1\n",
    )
    .unwrap();
    let ran = with(&runs, &[]);
    assert!(
        ran.code == 1
            && ran.out.contains("-1.000 hazard self-entry")
            && ran.out.contains("3 runs: 2 pass, 1 fail"),
        "{}",
        ran.out
    );
}

/// `--bless` accepts a change. The runs of the other implementations have snapshots with their frames.
#[test]
fn the_runs_of_inet_kernel_aodv_and_aodv_uiuc_match_their_golden_reports() {
    for name in ["inet", "kernel-aodv", "aodv-uiuc"] {
        let runs = fs::read_dir(trace(name)).unwrap().map(|run| run.unwrap().path());
        let ran = program()
            .args(["--each", "-i", name, "--golden", &format!("golden/{name}")])
            .args(runs)
            .run();
        assert!(ran.code == 0 && ran.out.contains("4 runs: 4 pass"), "{}{}", ran.out, ran.err);
    }
}
