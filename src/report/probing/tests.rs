//! The probes against the model, in virtual time.

use std::collections::BTreeSet;

use crate::evidence::Standing;
use crate::interpretation::choices::POINTS;
use crate::interpretation::{AMBIGUITIES, BUILT_IN, Difference, Interpretation, Reading, ValueSet};
use crate::probe::{Link, Modelled, Probe, Recording, Session, Subnet};
use crate::report::Report;
use crate::rules::{Finding, Kind};
use crate::time::Duration;

const PATIENCE: Duration = Duration::from_secs(20);

fn subnet() -> Subnet {
    "10.0.0.1".parse().unwrap()
}

fn target(rules: &Interpretation) -> Modelled {
    Modelled::new(subnet().target, subnet().broadcast(), rules, true)
}

fn usual_probes() -> Vec<Probe> {
    Probe::built_in().filter(|it| !it.restarts()).collect()
}

fn record(target: &mut Modelled, probes: Vec<Probe>) -> Recording {
    Session::plan(subnet(), probes).unwrap().run(target, PATIENCE, &mut |_| {})
}

fn bytes(recording: &Recording) -> Vec<u8> {
    let mut bytes = Vec::new();
    recording.write(&mut bytes).unwrap();
    bytes
}

fn judge(recording: Recording, rules: &Interpretation) -> Report {
    assert_eq!(recording.failure, None, "{}", rules.name);
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes(&recording)).unwrap();
    Report::of_probes(file.path(), recording.played, Some(rules), &[]).unwrap().0
}

fn divergences(report: &Report) -> Vec<&str> {
    let is_divergence = |it: &&Finding| it.kind == Kind::Divergence;
    report.outcome.findings.iter().filter(is_divergence).map(|it| &*it.message).collect()
}

/// Messages about two neighbours, a distant node and the target, with numbers that are close to each other.
fn random_probe(seed: u64) -> Probe {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut pick =
        |words: &'static str| *random.choice(&words.split(' ').collect::<Vec<_>>()).unwrap();
    let mut text = "version: 1\nsilent: [a, b]\ndistant: [d]\nsteps:\n".to_owned();
    for _ in 0..40 {
        let (from, dest, origin) = (pick("a b"), pick("a b b b d target"), pick("a b d"));
        let sqn = if dest == "target" { pick("own own+1 own+2") } else { pick("1 2 3 4") };
        let (origin_sqn, hops) = (pick("1 2 3 4"), pick("1 2"));
        text += &match pick("rreq rreq rreq rrep rrep rerr hello data ping wait") {
            "rreq" => format!(
                "- {from} sends rreq dest={dest} dest-sqn={sqn} origin={origin} origin-sqn={origin_sqn}\n"
            ),
            "rrep" => {
                format!("- {from} sends rrep dest={dest} sqn={sqn} origin={origin} hops={hops}\n")
            }
            "rerr" => format!("- {from} sends rerr dest={dest} sqn={sqn}\n"),
            "hello" => format!("- {from} sends hello sqn={origin_sqn}\n"),
            "data" => format!("- {from} sends data dest={dest}\n"),
            "ping" => format!("- {from} sends ping source={origin}\n"),
            _ => format!("- wait {}\n", pick("1s 3s 4s")),
        };
    }
    Probe::parse("random", &text).unwrap()
}

/// The seed of a random probe to which the two give different frames, if there is one among the first hundreds.
fn tells_apart(one: &Interpretation, other: &Interpretation) -> Option<u64> {
    let frames = |rules, seed| bytes(&record(&mut target(rules), vec![random_probe(seed)]));
    (0..200).find(|&seed| frames(one, seed) != frames(other, seed))
}

/// All that is wrong with what the probes find of the model under `spec`.
fn faults_under(spec: &str) -> Vec<String> {
    let rules = Interpretation::from_spec(spec).unwrap();
    let report = judge(record(&mut target(&rules), usual_probes()), &rules);
    let found = &report.probing.as_ref().unwrap().found;
    let mut faults: Vec<_> = divergences(&report).into_iter().map(str::to_owned).collect();
    let mut others = Vec::new();
    for point in &POINTS[..AMBIGUITIES] {
        let taken = rules.values_at(point.index).iter().next().unwrap();
        if !found.remaining.values_at(point.index).contains(taken) {
            faults.push(format!("{} is ruled out", point.values[taken].name));
        }
        let left = found.resolutions(point.index).iter().filter(|&value| value != taken);
        others.extend(
            left.map(|value| Difference::Choice {
                point: point.index,
                values: ValueSet::only(value),
            }),
        );
    }
    for &left in &others {
        // It may be the same on the wire only together with another, as 6b is with 5c.
        let with = |&another| rules.changed(another)?.changed(left);
        let mut readings = [&left].into_iter().chain(&others).filter_map(with);
        if !readings.any(|other| tells_apart(&rules, &other).is_none()) {
            faults.push(format!("{left} is left, although it differs on the wire"));
        }
    }
    let fitted = &found.fitted;
    if fitted.closest != if spec.contains(',') { "default" } else { spec } && spec != "aodv-ucsb" {
        faults.push(format!("it is taken for {}", fitted.closest));
    }
    faults.into_iter().map(|fault| format!("{spec}: {fault}")).collect()
}

fn assert_settled(specs: impl Iterator<Item = String>) {
    let faults: Vec<_> = specs.flat_map(|spec| faults_under(&spec)).collect();
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

fn random_readings(seed: u64, count: usize) -> impl Iterator<Item = String> {
    let (all, mut random) = (Reading::all().collect::<Vec<_>>(), fastrand::Rng::with_seed(seed));
    (0..count).map(move |_| all[random.usize(..all.len())].to_string())
}

#[test]
fn each_built_in_interpretation_is_settled() {
    // `rfc` is all readings at once.
    assert_settled(BUILT_IN.iter().map(|(name, _)| name.to_string()).filter(|name| name != "rfc"));
}

#[test]
fn random_readings_are_settled() {
    assert_settled(random_readings(1, 12));
}

#[test]
#[ignore = "it takes minutes"]
fn many_random_readings_are_settled() {
    assert_settled(random_readings(2, 300));
}

/// It takes a pause longer than those of the random probes.
#[test]
fn ambiguity_7_is_settled_under_2d() {
    for spec in ["2d,7a", "2d,7b"] {
        let rules = Interpretation::from_spec(spec).unwrap();
        let found =
            judge(record(&mut target(&rules), usual_probes()), &rules).probing.unwrap().found;
        assert_eq!(found.resolutions(6), rules.values_at(6), "{spec}");
    }
}

#[test]
fn the_random_probes_tell_apart_what_differs_only_in_rare_states() {
    let rules = |spec| Interpretation::from_spec(spec).unwrap();
    for (one, other) in
        [("1a,2d", "1b,2d"), ("1a,2a,3b", "1a,2a,3c"), ("7a", "7b"), ("5c,6a", "5c,6b")]
    {
        assert!(tells_apart(&rules(one), &rules(other)).is_some(), "{one} and {other}");
    }
    assert_eq!(tells_apart(&rules("default"), &rules("default")), None);
}

#[test]
fn the_probes_name_each_ambiguity_and_all_observable_requirements_but_five() {
    let probes: Vec<_> = Probe::built_in().collect();
    let ambiguities: BTreeSet<_> = probes.iter().flat_map(|it| &it.ambiguities).collect();
    assert_eq!(ambiguities.len(), AMBIGUITIES);
    let named: BTreeSet<_> =
        probes.iter().flat_map(|it| &it.requirements).map(|it| &it.id).collect();
    let all = Standing::all_untested().into_iter().map(|it| it.requirement);
    let left: Vec<_> =
        all.filter(|it| it.is_observable() && !named.contains(&it.id)).map(|it| it.id).collect();
    // The prober has one link to the target, and cannot make it a subnet router. The others have no probe of their own.
    assert_eq!(
        left,
        [
            "restart-learns",
            "restart-sqn",
            "rerr-interfaces",
            "subnet-prefix-size",
            "active-route-timeout"
        ]
    );
    assert_eq!(probes.len(), std::fs::read_dir("specs/probes").unwrap().count());
}

#[test]
fn a_target_without_hellos_that_heeds_only_the_limited_broadcast_is_found() {
    let rules = Interpretation::from_spec("default").unwrap();
    let mut target =
        Modelled::new(subnet().target, "255.255.255.255".parse().unwrap(), &rules, false);
    let report = judge(record(&mut target, usual_probes()), &rules);
    assert_eq!(divergences(&report), [""; 0]);
    // No link can be seen to break, which leaves ambiguity 7 open.
    let readings: Vec<_> =
        report.probing.unwrap().found.readings().iter().map(Reading::to_string).collect();
    assert_eq!(readings, ["1b,2c,3a,4a,5a,6a,7a,8f,9a,10a", "1b,2c,3a,4a,5a,6a,7b,8f,9a,10a"]);
}

#[test]
fn a_target_that_hangs_is_given_up_and_the_probe_is_named() {
    let mut target = target(&Interpretation::from_spec("default").unwrap());
    target.hangs_at = target.now() + Duration::from_secs(5);
    let recording = record(
        &mut target,
        ["deletion", "own-number"].map(|it| Probe::load(it.as_ref()).unwrap()).into(),
    );
    assert_eq!(
        recording.failure.unwrap(),
        "10.0.0.1 stopped answering; the last probe to send was deletion"
    );
    assert_eq!(recording.played.len(), 2);
}
