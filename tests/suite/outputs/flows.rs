//! `flows`, and the figures of a check, against what the simulators themselves say.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

use serde_json::{Value, json};

use super::{LOOP, Run, installed, program, trace, unpacked};

/// Stock ns-3 on a chain of five whose middle node leaves at 15 s. Its application sent 109 packets, of which 19 arrived.
const OUTAGE: &str = "tests/fixtures/outage";

fn flows(input: impl AsRef<Path>) -> Value {
    program().arg("flows").arg(input.as_ref()).json()
}

fn losses(report: &Value) -> impl Iterator<Item = &Value> {
    report["flows"].as_array().unwrap().iter().flat_map(|flow| flow["losses"].as_array().unwrap())
}

fn lost_by_cause(report: &Value) -> BTreeMap<&str, u64> {
    let mut lost = BTreeMap::new();
    for loss in losses(report) {
        *lost.entry(loss["cause"].as_str().unwrap()).or_default() +=
            loss["packets"].as_u64().unwrap();
    }
    lost
}

#[test]
fn the_figures_of_every_ns2_trace_are_those_of_awk() {
    for case in fs::read_dir(trace("ns2")).unwrap() {
        let Some(mut awk) = installed(&["awk"]) else { return };
        let (name, file) = (
            case.unwrap().file_name().into_string().unwrap(),
            tempfile::NamedTempFile::new().unwrap(),
        );
        fs::write(&file, unpacked(&format!("ns2/{name}/trace.tr.gz"))).unwrap();
        let expected = awk
            .args(["-f", "tests/fixtures/figures.awk"])
            .arg(file.path())
            .env("LC_ALL", "C")
            .run()
            .out;

        let report = flows(file.path());
        let delivery = &report["delivery"];
        let mut lines = BTreeSet::from([
            format!("sent {}", delivery["sent"]),
            format!("delivered {}", delivery["delivered"]),
        ]);
        lines.extend(delivery["delay"]["mean"].as_f64().map(|it| format!("delay {it:.6}")));
        lines.extend(delivery["throughput"].as_f64().map(|it| format!("throughput {it:.2}")));
        let lost = lost_by_cause(&report);
        assert_eq!(
            lost.values().sum::<u64>(),
            delivery["sent"].as_u64().unwrap() - delivery["delivered"].as_u64().unwrap()
        );
        lines.extend(
            lost.iter()
                .filter(|it| *it.0 != "unfinished")
                .map(|(cause, count)| format!("{cause} {count}")),
        );
        assert_eq!(lines, expected.lines().map(str::to_owned).collect(), "{name}");
    }
}

#[test]
fn a_trace_without_agent_lines_says_what_its_figures_rest_on() {
    let whole = String::from_utf8(unpacked("ns2/chain-link-break/trace.tr.gz")).unwrap();
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(
        &file,
        whole.split_inclusive('\n').filter(|line| !line.contains("AGT")).collect::<String>(),
    )
    .unwrap();
    let [with, without] =
        [flows(trace("ns2/chain-link-break")), flows(file.path())].map(|it| it["delivery"].clone());
    assert_eq!([&with["counted_from"], &with["arrival"]], ["application", "received"]);
    assert_eq!([&without["counted_from"], &without["arrival"]], ["first-transmission", "last-hop"]);
    assert_eq!(without["delivered"], with["delivered"]);
}

#[test]
fn packets_that_never_left_their_source_are_counted_and_their_outage_is_explained() {
    let report = flows(OUTAGE);
    let delivery = &report["delivery"];
    assert_eq!([&delivery["sent"], &delivery["sent_seen"], &delivery["delivered"]], [109, 20, 19]);
    assert_eq!(
        lost_by_cause(&report),
        BTreeMap::from([("failed-discovery", 89), ("link-break", 1)])
    );
    let flow = &report["flows"][0];
    assert_eq!(
        flow["paths"][0]["nodes"],
        json!(["10.1.1.1", "10.1.1.2", "10.1.1.3", "10.1.1.4", "10.1.1.5"])
    );
    let outage = &flow["outages"][0];
    assert_eq!(
        (outage["start"].as_f64().unwrap().round(), &outage["node"], &outage["ended"]),
        (15.0, &json!("10.1.1.2"), &json!(false))
    );
    assert_eq!(flow["failed_discoveries"][0]["detail"], "the request got no further than 10.1.1.2");

    let page = tempfile::NamedTempFile::new().unwrap();
    let text = program().args([OUTAGE, "-i", "ns3", "--html"]).arg(page.path()).run().out;
    for report in
        [text.split_whitespace().collect::<Vec<_>>().join(" "), fs::read_to_string(&page).unwrap()]
    {
        assert!(report.contains("19 of about 109 packets arrived"), "{report}");
        assert!(
            report.contains("44.8 s from 15.0 s and never ends; link break at 10.1.1.2"),
            "{report}"
        );
    }
}

#[test]
fn the_csv_has_a_row_for_each_record() {
    let csv = program().args(["flows", OUTAGE, "--format", "csv"]).run().out;
    let kinds: Vec<_> = csv.lines().map(|line| line.split(',').nth(2).unwrap()).collect();
    assert_eq!(kinds[..6], ["record", "flow", "path", "outage", "loss", "loss"]);
    assert!(csv.lines().nth(1).unwrap().contains(",109,20,25,109,19,"), "{csv}");
    assert_eq!(program().args(["flows", OUTAGE, "--from", "10.1.1.9"]).run().code, 2);
}

#[test]
fn a_loop_is_the_cause_from_own_captures_and_from_a_monitors() {
    for input in [trace(LOOP), trace(LOOP).join("air.pcap.gz")] {
        assert_eq!(lost_by_cause(&flows(input)), BTreeMap::from([("loop", 11), ("no-route", 1)]));
    }
}

#[test]
fn one_capture_alone_does_not_pass_for_a_loss() {
    let report = flows(format!("{OUTAGE}/run-0-0.pcap.gz"));
    assert_eq!(
        (&report["delivery"], &report["flows"][0]["unobserved"]),
        (&Value::Null, &json!(20))
    );
    assert_eq!(losses(&report).count(), 0);
}
