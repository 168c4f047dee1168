//! The scenarios that loop are golden traces.

use super::{findings, run, simulated};

/// Each with the reading that loops, its destination, and a reading that does not loop.
const LOOPS: [(&str, &str, &str, &str); 11] = [
    ("loop-1a", "1a,untimed", "10.0.0.3", "untimed"),
    ("loop-2b", "2b,untimed", "10.0.0.3", "untimed"),
    ("loop-7b", "7b,untimed", "10.0.0.3", "untimed"),
    ("loop-8abc", "8a,untimed", "10.0.0.5", "untimed"),
    ("loop-8abc", "8b,untimed", "10.0.0.5", "8e,untimed"),
    ("loop-8abc", "8c,untimed", "10.0.0.5", "8d,untimed"),
    ("loop-8abc-own-number", "2d,6b,8b,untimed", "10.0.0.4", "2d,6b,untimed"),
    ("loop-flagged-by-error", "2d,7b,untimed", "10.0.0.5", "2d,untimed"),
    ("loop-flagged-by-error-2a", "1a,2a,untimed", "10.0.0.5", "2a,untimed"),
    ("loop-flagged-by-error-6b", "1a,2d,6b,untimed", "10.0.0.5", "2d,6b,untimed"),
    ("loop-8a-9b", "8a,9b", "10.0.0.1", "8d,9b"),
];

#[test]
fn check_finds_each_loop_and_no_divergence() {
    let mut golden = String::new();
    for (scenario, spec, dest, _) in LOOPS {
        let folder = simulated(&format!("{scenario} -i {spec}"));
        for view in ["run", "run/air.pcap"] {
            let heading = format!("{scenario} under {spec}, from {view}");
            let ran = run(folder.path(), &format!("check {view} -i {spec} --format json"));
            let report = ran.json();
            let hazards = findings(&report, "hazard");
            assert_eq!(findings(&report, "divergence"), [] as [&serde_json::Value; 0], "{heading}");
            assert!(
                hazards.iter().any(|each| each["rule"] == "routing-loop" && each["dest"] == dest),
                "{heading}: {hazards:?}"
            );
            assert_eq!(ran.code, 1);

            golden += &format!("{heading}\n");
            for hazard in hazards {
                let [rule, node, dest] =
                    ["rule", "node", "dest"].map(|key| hazard[key].as_str().unwrap());
                golden += &format!(
                    "  {:>7} s  {rule} at {node} for {dest}\n",
                    hazard["time"].to_string()
                );
            }
        }
    }
    insta::with_settings!({
        snapshot_path => "../../../golden",
        prepend_module_to_snapshot => false,
        omit_expression => true,
    }, { insta::assert_snapshot!("scenario-loops", golden) });
}

#[test]
fn check_finds_no_loop_where_a_sound_reading_runs_the_same_script() {
    for (scenario, _, _, sound) in LOOPS {
        let folder = simulated(&format!("{scenario} -i {sound}"));
        let report = run(folder.path(), &format!("check run -i {sound} --format json")).json();
        let mut failures = findings(&report, "divergence");
        failures.extend(
            findings(&report, "hazard").iter().filter(|each| each["rule"] == "routing-loop"),
        );
        assert!(failures.is_empty(), "{scenario} under {sound}: {failures:?}");
    }
}

#[test]
fn every_scenario_that_loops_is_golden() {
    let listed = run(".".as_ref(), "simulate --list").out;
    let mut golden = LOOPS.map(|(scenario, ..)| scenario).to_vec();
    golden.dedup();
    let names = listed.lines().filter_map(|line| line.split(' ').next());
    assert_eq!(names.filter(|name| name.starts_with("loop-")).collect::<Vec<_>>(), golden);
}
