//! Clocks that are set in mid-run, drift, or have nothing to be compared with.

use super::imperfect::*;
use super::*;

/// The run, with what `error` adds to a node's stamp so many nanoseconds into it.
fn reclocked(case: &str, error: impl Fn(u8, i64) -> i64) -> TempDir {
    let start = nodes_of(case)[0][0].nanos as i64;
    changed(case, |node, mut frames| {
        for frame in &mut frames {
            frame.nanos =
                frame.nanos.saturating_add_signed(error(node, frame.nanos as i64 - start));
        }
        frames
    })
}

#[test]
fn a_step_is_put_down_to_the_clock_that_made_it() {
    for (stepped, millis) in [(1, 1000), (4, 200), (7, -1000), (10, 3_600_000)] {
        let error =
            |node, now| i64::from(node == stepped && now > 12_345_000_000) * millis * 1_000_000;
        let checked = report(&reclocked(MOBILE, error), &[]);
        let steps = (1..).zip(of_files(&checked, "clock_steps"));
        let steps = steps.filter_map(|(node, steps)| Some((node, steps[0]["seconds"].as_f64()?)));
        let steps: Vec<_> =
            steps.map(|(node, seconds)| (node, (seconds * 100.0).round() as i64 * 10)).collect();
        assert_eq!(steps, [(stepped, millis)]);
        assert_same_verdict(&checked, MOBILE);
    }
}

#[test]
fn drift_is_followed_through_a_long_run() {
    const CASE: &str = "idle-expiry-and-deletion";
    // A tenth of a percent is as far as two clocks can be slewed apart.
    let folder = reclocked(CASE, |node, now| now / 2200 * (i64::from(node % 2) * 2 - 1));
    let checked = report(&folder, &[]);
    assert!(checked["files"][1]["clock_drift"].as_f64().unwrap() > 0.02, "{}", checked["files"]);
    assert_same_verdict(&checked, CASE);
    assert!(
        of_files(&report(&folder, &["--clock", "0"]), "clock_drift").iter().all(|it| *it == 0.0)
    );
}

#[test]
fn the_other_clocks_are_set_by_one_that_is_given() {
    let folder = reclocked("chain-3", |node, _| i64::from(node == 3) * 7 * SECOND as i64);
    let offsets = |options| {
        let offsets = of_files(&report(&folder, options), "clock_offset");
        offsets.iter().map(|it| it.as_f64().unwrap().round() as i64).collect::<Vec<_>>()
    };
    let given = format!("-2={}", path(&folder, "node-3.pcap"));
    assert_eq!(offsets(&[]), [0, 0, -7]);
    assert_eq!(offsets(&["--clock", &given]), [5, 5, -2]);
}

#[test]
fn a_node_that_meets_nobody_belongs_to_the_run_whatever_its_clock() {
    let folder = changed("chain-3", |_, frames| frames);
    let hellos = nodes_of("twin-chain-7").remove(6).into_iter();
    let hellos = hellos
        .filter(|it| it.is_aodv() && it.bytes[11] == 7 && it.bytes[42] == 2 && it.bytes[0] == 0xff);
    let lone = super::files::Form::default().pcap(ETHERNET, &hellos.take(3).collect::<Vec<_>>());
    fs::write(folder.path().join("node-7.pcap"), lone).unwrap();
    let checked = report(&folder, &[]);
    assert_eq!(
        (found(&checked, "divergence"), &checked["coverage"]["nodes_rebuilt"]),
        (vec![], &4.into())
    );
    assert!(checked["files"][3]["clock_offset"].as_f64().unwrap().abs() > 600.0);
}
