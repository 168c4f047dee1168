//! `identify` and `--interpretation auto` on unmodified implementations.

use std::collections::BTreeSet;

use super::*;

/// Holds that each run is named rightly, and returns the resolutions that some run rules out.
fn ruled_out_for(implementation: &str) -> BTreeSet<String> {
    let mut ruled_out = BTreeSet::new();
    for case in Case::all(implementation).iter().filter(|case| !case.is_planted()) {
        let found = program().arg("identify").args(case.own_captures()).json();
        assert!(
            found["closest"] == implementation || case.control_messages() < 100,
            "{}: {}",
            case.name(),
            found["closest"]
        );
        if found["closest"] == implementation {
            assert_eq!(found["unexplained"], 0, "{}", case.name());
            ruled_out.extend(
                items(&found["ruled_out"])
                    .iter()
                    .map(|proof| proof["resolution"].as_str().unwrap().to_owned()),
            );
        }
    }
    ruled_out
}

fn holds_for(implementation: &str, true_ones: &str, others: &str) {
    let ruled_out = ruled_out_for(implementation);
    assert!(true_ones.split(' ').all(|name| !ruled_out.contains(name)), "{ruled_out:?}");
    assert!(others.split(' ').all(|name| ruled_out.contains(name)), "{ruled_out:?}");
}

#[test]
fn aodv_uu_takes_2d() {
    holds_for("aodv-uu", "1b 2d 3a 4a 5b 6a 7a 8a 9b 10-equal-increments", "2a 2b 2c");
}

#[test]
fn ns2_takes_2a_and_not_5b() {
    holds_for("ns2", "1b 2a 3c 4a 5a 6a 7a 8b 9b 10-next-even", "2b 2c 2d 5b");
}

#[test]
fn ns3_takes_1a_and_2b_and_not_5b() {
    holds_for("ns3", "1a 2b 3a 4a 5a 6a 7-never 8-kept 9b 10b", "1b 2a 2c 2d 5b");
}

#[test]
fn the_file_that_identify_writes_explains_its_capture() {
    let run = Path::new(env!("CARGO_MANIFEST_DIR")).join("traces/aodv-uu/twin-ring-8");
    let scratch = tempfile::tempdir().unwrap();
    let file = scratch.path().join("ours.yaml");
    assert_eq!(program().arg("identify").arg(&run).arg("--output").arg(&file).run().code, 0);
    let diverges = |report: &Value| {
        items(&report["findings"]).iter().any(|finding| finding["kind"] == "divergence")
    };
    assert!(!diverges(&program().arg(&run).arg("-i").arg(&file).json()));
    assert!(diverges(&program().arg(&run).json()));

    let chosen = program().arg(&run).args(["-i", "auto"]).json();
    assert!(chosen["interpretation"] == "aodv-uu" && !diverges(&chosen));
}
