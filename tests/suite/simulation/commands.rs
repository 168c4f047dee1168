//! `simulate`, `explore` and `interpretations`, used as a user would.

use std::fs;

use serde_json::json;

use super::{findings, run, simulated};

const SCENARIO: &str = "version: 1\ninterpretation: untimed\nnodes: [s, d]\nlinks: [s-d]\n\
                        steps: [send s d, settle]\n";

#[test]
fn simulate_prints_steps_tables_and_verdicts() {
    let ran = run(".".as_ref(), "simulate loop-7b");
    assert_eq!((ran.code, ran.err.as_str()), (0, ""));
    insta::with_settings!({
        snapshot_path => "../../../golden",
        prepend_module_to_snapshot => false,
        omit_expression => true,
    }, { insta::assert_snapshot!("simulate-loop-7b", ran.out) });
}

#[test]
fn a_failed_expectation_is_exit_1_and_a_faulty_file_exit_2() {
    let folder = tempfile::tempdir().unwrap();
    let simulate = |rest: &str| {
        fs::write(folder.path().join("my.yaml"), format!("{SCENARIO}{rest}")).unwrap();
        run(folder.path(), "simulate my.yaml")
    };
    assert_eq!(simulate("expect: [d got data from s]").code, 0);
    let failed = simulate("expect: [s got data from d]");
    assert!(failed.code == 1 && failed.out.contains("FAILS  s got data from d"), "{}", failed.out);
    let faulty = simulate("expect: [e got data from s]");
    assert!(faulty.code == 2 && faulty.err.contains("my.yaml: line 6"), "{}", faulty.err);
    assert!(run(folder.path(), "simulate loop-7").err.contains("simulate --list"));
}

#[test]
fn another_interpretation_is_held_only_to_what_is_asserted_of_it() {
    let under = |spec| run(".".as_ref(), &format!("simulate loop-8abc --quiet -i {spec}"));
    assert!(under("8f,untimed").out.contains("holds  not * is on a loop to *"));
    assert!(under("4b,untimed").out.contains("Nothing is asserted"));
    assert!(under("8a").err.contains("add `untimed`"));
}

#[test]
fn a_scenario_finds_its_interpretation_beside_it() {
    let folder = tempfile::tempdir().unwrap();
    let inner = folder.path().join("inner");
    fs::create_dir(&inner).unwrap();
    fs::write(inner.join("ours.yaml"), "version: 1\nsettings: {sqn-step: 2}\n").unwrap();
    let scenario = SCENARIO.replace("untimed", "ours.yaml,2d") + "expect: [s has number 3]";
    fs::write(inner.join("my.yaml"), scenario).unwrap();
    assert_eq!(run(folder.path(), "simulate inner/my.yaml").code, 0);

    for input in ["inner/my.yaml", "inner/ours.yaml"] {
        let refused = run(folder.path(), &format!("simulate inner/my.yaml --save {input}"));
        assert!(
            refused.code == 2 && refused.err.contains("overwrite the input"),
            "{}",
            refused.err
        );
    }
}

#[test]
fn a_saved_random_run_gives_the_same_captures() {
    let folder = simulated("--seed 3 --steps 40 --hellos -i aodv-uu --save saved.yaml");
    assert_eq!(run(folder.path(), "simulate saved.yaml --pcap again").code, 0);
    let bytes = |file| fs::read(folder.path().join(file)).unwrap();
    assert!(bytes("run/air.pcap").len() > 1000 && bytes("run/air.pcap") == bytes("again/air.pcap"));
}

#[test]
fn captures_of_two_runs_are_never_mixed() {
    let folder = simulated("--seed 1 --nodes 5 --steps 20");
    assert_eq!(run(folder.path(), "simulate --seed 2 --nodes 5 --steps 20 --pcap run").code, 0);
    let refused = run(folder.path(), "simulate loop-7b --pcap run");
    assert!(refused.code == 2 && refused.err.contains("node-5.pcap belongs to another run"));
}

#[test]
fn a_counterexample_is_a_scenario_and_a_capture_that_loop() {
    let folder = tempfile::tempdir().unwrap();
    let search = "explore -i 7b,untimed --invariant loop-free --random 500 --nodes 4";
    let found = run(folder.path(), &format!("{search} --save loop.yaml --pcap run"));
    assert!(found.code == 1 && found.out.contains("loop-free is broken"), "{}", found.err);

    let again = run(folder.path(), "simulate loop.yaml --quiet");
    assert!(again.code == 0 && again.out.contains("is on a loop to"), "{}", again.out);
    let report = run(folder.path(), "check run -i 7b,untimed --format json").json();
    assert!(findings(&report, "hazard").iter().any(|each| each["rule"] == "routing-loop"));
}

#[test]
fn explore_states_its_bounds_and_never_passes_a_search_that_it_cut_short() {
    let whole = run(".".as_ref(), "explore --nodes 2");
    assert_eq!(whole.code, 0);
    assert!(whole.out.contains("states (nodes: 2, packets: 2, link changes: 1)"), "{}", whole.out);
    let cut = run(".".as_ref(), "explore --limit 100");
    assert!(cut.code == 2 && cut.err.contains("incomplete") && cut.out.is_empty(), "{}", cut.err);
}

#[test]
fn interpretations_lists_the_5184_readings_with_their_verdicts() {
    let listing = run(".".as_ref(), "interpretations --format json").json();
    let readings = listing["interpretations"].as_array().unwrap();
    let acceptable: Vec<_> = readings.iter().filter(|each| each["acceptable"] == true).collect();
    assert_eq!((&listing["schema"], readings.len(), acceptable.len()), (&json!(1), 5184, 178));

    let default = json!(["1b", "2c", "3a", "4a", "5a", "6a", "7a", "8f", "9a", "10a"]);
    assert!(acceptable.iter().any(|each| each["resolutions"] == default));
    assert_eq!(listing["built_in"][0]["resolutions"], default);
    for twin in readings.iter().filter_map(|each| each.get("behaves_like")) {
        assert!(acceptable.iter().any(|each| each["resolutions"] == twin["resolutions"]));
    }
    assert!(run(".".as_ref(), "interpretations").out.contains("178  acceptable"));
}
