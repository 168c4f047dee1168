//! Tests that `check` accuses no node of a simulated run, under the interpretation that it follows.

use super::agreement::{AODV, specification};
use super::tests::{random_run, rules};
use super::{NodeId, RandomRun, Recording, Scenario, Script};
use crate::interpretation::{IMPROVEMENTS, Reading};
use crate::{Check, Kind, Rule};

/// `run` says how `simulate` repeats it.
fn assert_conforms(script: &Script, spec: &str, run: &str) {
    let folder = tempfile::tempdir().unwrap();
    script.record(&rules(spec), folder.path()).unwrap();
    for view in [folder.path(), &folder.path().join("air.pcap")] {
        let report = Check::new(spec).unwrap().run([view]).unwrap();
        let divergence = report.findings().find(|finding| finding.kind() == Kind::Divergence);
        let message = divergence.map(|finding| finding.message());
        assert_eq!(message, None, "simulate {run} -i {spec}, from {}", view.display());
    }
}

fn assert_random_run_conforms(run: RandomRun, spec: &str) {
    let RandomRun { seed, nodes, steps, hellos, .. } = run;
    let hellos = if hellos { " --hellos" } else { "" };
    let arguments = format!("--seed {seed} --nodes {nodes} --steps {steps}{hellos}");
    assert_conforms(&run.script(&rules(spec)), spec, &arguments);
}

#[test]
fn random_runs_across_the_readings_and_improvements_conform() {
    let readings: Vec<_> = Reading::all().collect();
    let mut rng = fastrand::Rng::with_seed(1);
    for seed in 0..80 {
        let mut items = readings[rng.u32(..readings.len() as u32) as usize].names().to_vec();
        for improvement in IMPROVEMENTS.into_iter().filter(|_| rng.u8(..4) == 0) {
            match improvement {
                "2e" => items[1..3].copy_from_slice(&["2e", "3a"]),
                _ => items.push(improvement),
            }
        }
        assert_random_run_conforms(random_run(seed, 200), &format!("{},untimed", items.join(",")));
    }
}

#[test]
fn random_runs_with_time_conform() {
    for seed in 0..8 {
        assert_random_run_conforms(
            RandomRun { hellos: seed < 4, ..random_run(seed, 40) },
            "default",
        );
    }
}

#[test]
fn every_scenario_conforms_under_each_of_its_interpretations() {
    for Scenario { name, script, outcomes, .. } in Scenario::built_in() {
        outcomes.iter().for_each(|outcome| assert_conforms(&script, &outcome.rules.name, &name));
    }
}

/// What `check` wrongly says of the AWN specification's run, from each capture alone, from two and from all.
fn untruths(run: RandomRun) -> Vec<String> {
    let (folder, untimed) = (tempfile::tempdir().unwrap(), rules("untimed"));
    let run = RandomRun { model: specification(AODV).ok(), ..run };
    let script = run.script(&untimed);
    script.record(&untimed, folder.path()).unwrap();
    let network = script.run(&untimed, &mut ());
    let mut untruths = Vec::new();
    let files: Vec<_> = Recording::files(run.nodes).map(|it| folder.path().join(it.0)).collect();
    for view in files.chunks(1).chain([&files[..2], &files]) {
        let report = Check::new("untimed").unwrap().run(view).unwrap();
        // The model is loop free and lowers no number, and a self-entry stays.
        let is_true = |finding: &crate::Finding| {
            let has_self_entry = |id: NodeId| network.node(id).route(id.address()).is_some();
            finding.kind() == Kind::Notice
                || finding.rule() == Rule::SelfEntry
                    && NodeId::of(finding.node()).is_some_and(has_self_entry)
        };
        let untrue = report.findings().filter(|it| !is_true(it));
        let RandomRun { seed, nodes, steps, .. } = run;
        untruths.extend(untrue.map(|it| {
            format!("--seed {seed} --nodes {nodes} --steps {steps}, {view:?}: {}", it.message())
        }));
    }
    untruths
}

#[test]
fn nothing_untrue_is_said_of_the_specification_in_any_view() {
    // In these a RERR lists an entry that the replay does not know, since it takes the capture to begin in mid-run.
    let rare = [
        random_run(441, 200),
        RandomRun { nodes: 4, ..random_run(836, 600) },
        RandomRun { nodes: 7, ..random_run(2179, 300) },
    ];
    let runs = (0..60).map(|seed| random_run(seed, 200)).chain(rare);
    assert_eq!(runs.flat_map(untruths).collect::<Vec<_>>(), [""; 0]);
}
