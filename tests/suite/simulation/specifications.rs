//! `--model` and `--property`, used as a researcher would.

use std::fs;

use super::{findings, run};

const AODV: &str = include_str!("../../../specs/aodv.awn");

/// A folder that holds the report's specification as `my.awn`, with each `old` changed to `new`.
fn edited(old: &str, new: &str) -> tempfile::TempDir {
    assert!(AODV.contains(old));
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("my.awn"), AODV.replace(old, new)).unwrap();
    folder
}

#[test]
fn a_specification_runs_a_scenario_and_check_reads_its_captures() {
    let folder = edited("", "");
    let ran = run(folder.path(), "simulate delivery-fails --model my.awn --pcap run");
    assert!(ran.code == 0 && ran.out.contains("Expected under my.awn"), "{}{}", ran.out, ran.err);
    let checked = run(folder.path(), "check run -i untimed --format json");
    assert_eq!((checked.code, &checked.json()["coverage"]["nodes_rebuilt"]), (0, &4.into()));
}

/// The change is that of docs/awn.md.
#[test]
fn a_changed_guard_gives_a_loop_that_the_search_finds_and_check_shows() {
    let folder = edited(
        "    else if dsk = unk then put(rt, addpre((dip, sqn(rt, dip), dsk,",
        "    else if dsk = unk then put(rt, addpre((dip, 0, dsk,",
    );
    let search = "explore --model my.awn --invariant loop-free --random 200 --nodes 4";
    let found = run(folder.path(), &format!("{search} --save loop.yaml --pcap run"));
    assert!(
        found.code == 1 && found.out.contains("loop-free is broken under my.awn"),
        "{}{}",
        found.out,
        found.err
    );
    assert_eq!(run(folder.path(), "simulate loop.yaml --model my.awn").code, 0);
    assert_eq!(run(folder.path(), "simulate loop.yaml").code, 1);

    // The change is resolution 2b.
    let report = run(folder.path(), "check run -i 2b,untimed --format json").json();
    assert!(findings(&report, "divergence").is_empty());
    assert!(findings(&report, "hazard").iter().any(|it| it["rule"] == "routing-loop"));
}

#[test]
fn a_specification_that_is_wrong_or_never_rests_is_exit_2_with_its_line() {
    let (simulate, explore) = ("simulate far.yaml", "explore --nodes 2 --packets 1");
    for (command, old, new, error) in [
        (simulate, "fun inc(sn) =", "fun inc(sn)", "my.awn: line 6: expected `=`"),
        (explore, "store := unsetRRF(store, dip);", "", "the limit of 2000 steps"),
        (simulate, "rreqs := rreqs + {(oip, rreqid)};", "", "messages wait in queues"),
        (simulate, "proc AODV(ip, sn, rt,", "proc AODV(ip, sn, table,", "`rt` has no value here"),
    ] {
        let folder = edited(old, new);
        fs::write(
            folder.path().join("far.yaml"),
            "version: 1\ninterpretation: untimed\nnodes: [a, b, c, d, e, f, x]\n\
            links: [a-b-c-d-e-f-a-c-e-a-d-b-f-d, b-e, c-f]\nsteps: [send a x, settle]",
        )
        .unwrap();
        let ran = run(folder.path(), &format!("{command} --model my.awn"));
        assert!(
            ran.code == 2 && ran.err.contains("my.awn: line ") && ran.err.contains(error),
            "{old}: {}",
            ran.err
        );
    }
}

#[test]
fn a_specification_is_never_overwritten_and_has_no_time() {
    let folder = edited("", "");
    for command in [
        "simulate --seed 1 --model my.awn --save my.awn",
        "explore --model my.awn --save my.awn",
        "explore --model my.awn -i default",
        "explore --property reply-issued -i default",
    ] {
        assert_eq!(run(folder.path(), command).code, 2, "{command}");
    }
    assert_eq!(fs::read_to_string(folder.path().join("my.awn")).unwrap(), AODV);
}

#[test]
fn a_counterexample_to_a_property_is_a_scenario_that_an_improvement_cures() {
    let folder = edited("", "");
    for model in ["", "--model my.awn"] {
        let search =
            format!("explore --property route-discovery --link-changes 0 {model} --save lost.yaml");
        assert_eq!(run(folder.path(), &search).code, 1);
        assert_eq!(run(folder.path(), "simulate lost.yaml").code, 0);
    }
    let cured = run(
        folder.path(),
        "explore --property route-discovery --link-changes 0 -i forward-rrep,untimed",
    );
    assert!(
        cured.code == 0
            && cured.out.contains("route-discovery holds")
            && cured.out.contains("packets: 2"),
        "{}",
        cured.out
    );
    assert_eq!(
        run(folder.path(), "explore --property packet-delivery --random 50 --nodes 5").code,
        1
    );
    assert_eq!(run(folder.path(), "explore --property reply-issued --random 20 --nodes 5").code, 0);
}
