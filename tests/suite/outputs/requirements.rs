//! The table of requirements.

use super::*;

fn rows(run: &str, spec: &str) -> Vec<Value> {
    let mut report = program().arg(trace(run)).args(["-i", spec]).json();
    report["requirements"].take().as_array().unwrap().clone()
}

fn status(rows: &[Value], id: &str) -> String {
    rows.iter().find(|row| row["id"] == id).unwrap()["status"].as_str().unwrap().to_owned()
}

#[test]
fn a_divergence_puts_in_doubt_the_requirement_that_its_twin_holds() {
    let (faulty, twin) = ("aodv-uu/planted-rerr-not-propagated", "aodv-uu/twin-mobile-10");
    let [faulty, twin] = [faulty, twin].map(|run| rows(run, "aodv-uu"));
    assert_eq!([status(&faulty, "rerr-sent"), status(&twin, "rerr-sent")], ["in-doubt", "held"]);
    // A missing RERR may come of a missing precursor, so that is not said to hold.
    assert_eq!([status(&faulty, "precursors"), status(&twin, "precursors")], ["in-doubt", "held"]);
}

#[test]
fn what_a_run_or_its_capture_does_not_show_is_not_held() {
    let [nodes, monitor] =
        ["aodv-uu/chain-3", "aodv-uu/chain-3/air.pcap.gz"].map(|run| rows(run, "aodv-uu"));
    assert_eq!(status(&nodes, "rerr-sent"), "not-exercised");
    assert_eq!(status(&nodes, "subnet-routes"), "not-exercised");
    assert_eq!(status(&nodes, "discovery-fails"), "not-observable");
    assert_eq!(
        [status(&nodes, "rrep-generated"), status(&monitor, "rrep-generated")],
        ["held", "not-exercised"]
    );
}

#[test]
fn the_count_is_that_of_the_messages() {
    let report = program().arg(trace("aodv-uu/chain-3")).args(["-i", "aodv-uu"]).json();
    let row =
        report["requirements"].as_array().unwrap().iter().find(|row| row["id"] == "hello-ttl");
    assert_eq!(row.unwrap()["exercised"], report["messages"]["hello"]);
}

#[test]
fn the_text_lists_them_by_section_and_says_what_traffic_would_test_the_rest() {
    let ran =
        program().arg(trace("aodv-uu/chain-3")).args(["-i", "aodv-uu", "--requirements"]).run();
    let text = ran.out.split_whitespace().collect::<Vec<_>>().join(" ");
    assert!(text.contains("RFC 3561, section 6.9 "), "{text}");
    assert!(
        text.contains("not exercised SHOULD rerr-ttl: A broadcast RERR typically has TTL 1. (it takes a RERR that"),
        "{text}"
    );
}
