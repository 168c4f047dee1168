//! `identify` on captures whose true reading is known.

use std::collections::BTreeSet;

use serde_json::Value;

use super::{run, simulated};

const RESOLUTIONS: [&[&str]; 10] = [
    &["1a", "1b"],
    &["2a", "2b", "2c", "2d"],
    &["3a", "3b", "3c"],
    &["4a", "4b"],
    &["5a", "5b", "5c"],
    &["6a", "6b"],
    &["7a", "7b"],
    &["8a", "8b", "8c", "8d", "8e", "8f"],
    &["9a", "9b"],
    &["10a", "10b"],
];
const DEFAULT: [&str; 10] = ["1b", "2c", "3a", "4a", "5a", "6a", "7a", "8f", "9a", "10a"];
const IMPROVEMENTS: [&str; 4] = ["skip-rreq-id", "forward-rrep", "broadcast-rerr", "forward-rreq"];

/// Each scenario, and the changes to the default reading under which it is run.
const TELLING: [(&str, &[&str]); 11] = [
    ("discovery-fails-again", &["1a", "1b"]),
    ("update-without-number", &["2a,3c", "1a,2a,3b", "2b", "2c", "2d"]),
    ("loop-flagged-by-error-2a", &["1a,2a,3b", "1a,2a,3c"]),
    ("handicap-4b-relayed", &["4a", "4b"]),
    ("self-entry", &["5a", "5b", "5c"]),
    ("loop-8abc-own-number", &["2d,5b", "2d,5c", "2d,6b"]),
    ("loop-7b", &["7a", "7b"]),
    ("error-with-equal-number", &["8a", "8b", "8c", "8d", "8e", "8f"]),
    ("error-with-lower-number", &["8a", "8b", "8c", "8d", "8e", "8f"]),
    ("loop-8a-9b", &["9a", "9b"]),
    ("handicap-10b", &["10a", "10b"]),
];

/// What `identify` leaves possible of each ambiguity. `base` gives all but the resolutions.
fn possible(simulation: &str, base: &str) -> Value {
    let folder = simulated(simulation);
    run(folder.path(), &format!("identify run -i {base} --format json")).json()["ambiguities"]
        .take()
}

fn leaves(possible: &Value, ambiguity: usize, resolution: &str) -> bool {
    possible[(ambiguity + 1).to_string()].as_array().unwrap().iter().any(|each| each == resolution)
}

#[test]
fn some_scenario_tells_each_resolution_from_each_other() {
    let mut untold = BTreeSet::new();
    for names in RESOLUTIONS {
        let pairs = names.iter().flat_map(|&truth| names.iter().map(move |&other| (truth, other)));
        untold.extend(pairs.filter(|(truth, other)| truth != other));
    }
    for (scenario, readings) in TELLING {
        // Ambiguity 9 cannot arise without time.
        let (base, timing) =
            if scenario == "loop-8a-9b" { ("default", "") } else { ("untimed", ",untimed") };
        for changes in readings {
            let possible = possible(&format!("{scenario} -i {changes}{timing}"), base);
            for (ambiguity, names) in RESOLUTIONS.iter().enumerate() {
                let changed = changes.split(',').find(|change| names.contains(change));
                let truth = changed.unwrap_or(DEFAULT[ambiguity]);
                assert!(leaves(&possible, ambiguity, truth), "{scenario} under {changes}: {truth}");
                for &other in names.iter().filter(|other| !leaves(&possible, ambiguity, other)) {
                    untold.remove(&(truth, other));
                }
            }
        }
    }
    assert_eq!(untold, BTreeSet::new(), "a capture of the first does not rule out the second");
}

#[test]
fn identify_never_rules_out_the_true_resolution() {
    let listing = run(".".as_ref(), "interpretations --format json").json();
    let readings = listing["interpretations"].as_array().unwrap();
    let mut rng = fastrand::Rng::with_seed(1);
    let mut ruled_out = 0;
    for seed in 0..12 {
        let reading = &readings[rng.u32(..5184) as usize]["resolutions"];
        let reading: Vec<&str> = (0..10).map(|at| reading[at].as_str().unwrap()).collect();
        let improved = IMPROVEMENTS.into_iter().filter(|_| rng.u8(..4) == 0);
        let base = improved.chain(["untimed"]).collect::<Vec<_>>().join(",");
        let simulation = format!(
            "--seed {seed} --nodes {} --steps 100 -i {},{base}",
            3 + seed % 4,
            reading.join(",")
        );

        let possible = possible(&simulation, &base);
        for (ambiguity, names) in RESOLUTIONS.iter().enumerate() {
            let truth = reading[ambiguity];
            assert!(leaves(&possible, ambiguity, truth), "simulate {simulation}: {truth}");
            ruled_out += names.iter().filter(|name| !leaves(&possible, ambiguity, name)).count();
        }
    }
    assert!(ruled_out > 40, "it must rule out others, or this shows nothing: {ruled_out}");
}
