//! Tests of scenarios and runs, and what the other tests of the simulator share.

use std::ops::ControlFlow::Continue;
use std::path::Path;

use super::*;
use crate::interpretation::{self, Interpretation, Reading};
use crate::model::{Content, Transmission};

pub(crate) fn rules(spec: &str) -> Interpretation {
    Interpretation::from_spec(spec).unwrap()
}

/// The default reading with these changes.
pub(crate) fn reading(spec: &str) -> Reading {
    let allowed = rules(spec).allowed();
    Reading::all().find(|reading| reading.is_within(allowed)).unwrap()
}

pub(crate) fn scenario(name: &str) -> Scenario {
    Scenario::load(Path::new(name)).unwrap()
}

/// Of 3 to 6 nodes.
pub(crate) fn random_run(seed: u64, steps: usize) -> RandomRun {
    RandomRun { seed, nodes: 3 + (seed % 4) as usize, steps, hellos: false, model: None }
}

pub(crate) fn failed_expectations(scenario: &Scenario) -> Vec<String> {
    let mut failed = Vec::new();
    for outcome in &scenario.outcomes {
        let verdicts = scenario.play(outcome).unwrap().verdicts;
        let describe = |each: &Expectation| format!("{}: {}", outcome.rules.name, each.text);
        failed.extend(verdicts.iter().filter(|(_, holds)| !holds).map(|(each, _)| describe(each)));
    }
    failed
}

const HEAD: &str = "version: 1\ninterpretation: untimed\nnodes: [s, a, d]\nlinks: [s-a-d]\n";

fn parse(rest: &str) -> Result<Scenario, String> {
    Scenario::parse("my.yaml", &format!("{HEAD}{rest}"), None)
}

#[test]
fn every_built_in_scenario_has_the_outcomes_that_it_asserts() {
    for scenario in Scenario::built_in() {
        assert!(scenario.outcomes.iter().all(|outcome| !outcome.expectations.is_empty()));
        assert!(scenario.reference.starts_with("TR 5513"), "{}", scenario.name);
        assert_eq!(failed_expectations(&scenario), [""; 0], "{}", scenario.name);
    }
}

#[test]
fn every_scenario_file_is_built_in() {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("specs/scenarios");
    assert_eq!(std::fs::read_dir(folder).unwrap().count(), BUILT_IN.len());
}

#[test]
fn an_expectation_that_is_not_met_fails() {
    let text = "steps: [send s d, settle]\nexpect:\n  - s has (d, 1, kno, val, 1, *)\n  \
                - not d got data from *\n  - s has number 2\n";
    assert_eq!(
        failed_expectations(&parse(text).unwrap()),
        ["untimed: s has (d, 1, kno, val, 1, *)", "untimed: not d got data from *"]
    );
}

#[test]
fn a_mistake_is_named_with_its_line_and_what_would_be_valid() {
    for (rest, wanted) in [
        ("step: []", "expected one of `version`, `description`"),
        (
            "steps:\n  - send s d\n  - send s e",
            "line 7: \"send s e\": there is no node \"e\"; there are s, a, d",
        ),
        ("steps:\n  - jump s", "line 6: \"jump s\": this is no step; the steps are connect A-B"),
        ("steps: [connect s-s]", "line 5: \"connect s-s\": \"s-s\" is no link"),
        ("steps: [wait 1.5s]", "a whole number of s or ms, at most 3600s"),
        ("steps: []\nexpect:\n  - not s loops", "line 7: \"not s loops\": this is no expectation"),
        (
            "steps: []\nexpect:\n  - not s has (d, 1, known, *, *, *)",
            "\"known\" stands where kno, unk or * belongs",
        ),
        ("steps: []\nexpect: [not e has number 1]", "there is no node \"e\""),
        ("steps: []\nvariants:\n  - interpretation: 8g\n    expect: []", "line 7: \"8g\""),
    ] {
        let error = parse(rest).err().unwrap();
        assert!(error.starts_with("my.yaml: ") && error.contains(wanted), "{error}");
    }
}

#[test]
fn nodes_and_steps_are_limited() {
    let error = parse(&format!("steps: [handle{}]", " s".repeat(MAX_STEPS + 1))).err().unwrap();
    assert!(error.contains("more than the limit of 50000"), "{error}");
    let names = |count| Names::new(Names::numbered(count).all().to_vec());
    assert!(names(MAX_NODES).is_ok() && names(MAX_NODES + 1).is_err() && names(0).is_err());
    assert!(Names::new(vec!["a".into(), "a".into()]).is_err());
    assert!(Names::new(vec!["a\u{1b}".into()]).is_err());
}

#[test]
fn what_is_saved_reads_back() {
    let timed = rules("default");
    let random = RandomRun { hellos: true, ..random_run(1, 60) }.script(&timed);
    for saved in Scenario::built_in().chain([Scenario::of(random, &timed, "", "a: \"b\"".into())]) {
        let read = Scenario::parse("", &saved.to_yaml(&saved.outcomes[0]), None).unwrap();
        assert_eq!((&read.script, &read.description), (&saved.script, &saved.description));
        assert_eq!(read.outcomes[0].expectations.len(), saved.outcomes[0].expectations.len());
    }
}

#[test]
fn a_packet_goes_round_each_loop_and_the_run_still_ends() {
    for scenario in Scenario::built_in().filter(|scenario| scenario.name.starts_with("loop-")) {
        let mut hops = Vec::new();
        scenario.script.run(&scenario.outcomes[0].rules, &mut |event: &Event, _: &Network| {
            for frame in event.frames.iter().filter(|frame| !frame.failed()) {
                if let Content::Data(packet) = frame.message.content {
                    hops.push((packet.id, event.node, frame.addressee));
                }
            }
            Continue(())
        });
        let last = hops.last().unwrap();
        assert!(hops.iter().filter(|hop| *hop == last).count() > 1, "{}", scenario.name);
    }
}

#[test]
fn data_gets_through_under_every_built_in_interpretation() {
    // The link breaks unnoticed, so that hellos or a failed unicast must find that out.
    let text = "hellos: true\nsteps: [wait 2s, send s d, wait 1s, disconnect s-a, connect s-d, \
                wait 5s, send s d, wait 1s, send s d, wait 1s]\n\
                expect: ['a sent pkt(1, d, s) to d', 's sent pkt(3, d, s) to d']";
    for (name, _) in interpretation::BUILT_IN {
        let mut scenario = parse(text).unwrap();
        // A host that keeps the replaced route goes on sending to a, whatever AODV has found.
        scenario.outcomes[0].rules = rules(&format!("{name},replaced-route=removed"));
        assert_eq!(failed_expectations(&scenario), [""; 0]);
    }
}

#[test]
fn a_seed_gives_one_run() {
    let script = |seed| RandomRun { seed, ..random_run(2, 100) }.script(&rules("untimed"));
    assert!(script(1) == script(1) && script(1) != script(2));
}

/// What goes on the air, in order.
pub(crate) fn messages(script: &Script, rules: &Interpretation) -> Vec<Transmission> {
    let mut sent = Vec::new();
    script.run(rules, &mut |event: &Event, _: &Network| {
        sent.extend(event.frames.iter().map(|frame| frame.message.clone()));
        Continue(())
    });
    sent
}

/// Ambiguity 3 follows from 1 and 2, and 9 cannot arise without time.
#[test]
fn random_runs_exercise_the_ambiguities() {
    let default = rules("untimed");
    let scripts: Vec<_> = (0..100).map(|seed| random_run(seed, 200).script(&default)).collect();
    for resolution in ["1a", "2a", "2b", "2d", "4b", "5b", "6b", "7b", "8a", "8d", "10b"] {
        let other = rules(&format!("{resolution},untimed"));
        let differs = |script| messages(script, &other) != messages(script, &default);
        assert!(scripts.iter().any(differs), "{resolution}");
    }
}
