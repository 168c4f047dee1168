//! `--annotate`, read back by tshark and by the check itself.

use std::collections::BTreeSet;

use super::*;

/// Checks a run, and gives its report and the annotated file, which is in `dir`.
fn annotate(run: &str, spec: &str, dir: &Path) -> (Value, PathBuf) {
    let file = dir.join("notes.pcapng");
    (program().arg(trace(run)).args(["-i", spec]).arg("--annotate").arg(&file).json(), file)
}

/// For each frame that passes the filter, these fields as tshark reads them.
fn tshark(file: &Path, filter: &str, fields: &[&str]) -> Option<Vec<Vec<String>>> {
    let mut tshark = installed(&["tshark"])?;
    tshark.arg("-r").arg(file).args(["-Y", filter, "-T", "fields"]);
    let ran = tshark.args(fields.iter().flat_map(|field| ["-e", field])).run();
    assert_eq!(ran.code, 0, "{}", ran.err);
    Some(ran.out.lines().map(|line| line.split('\t').map(str::to_owned).collect()).collect())
}

#[test]
fn one_capture_keeps_its_frame_numbers_and_has_comments_on_just_the_cited_frames() {
    let dir = tempfile::tempdir().unwrap();
    let (report, file) = annotate(&format!("{LOOP}/node-2.pcap.gz"), "aodv-uu", dir.path());
    let Some(rows) = tshark(&file, "frame.comment", &["frame.number", "frame.comment"]) else {
        return;
    };
    let mut cited = BTreeSet::new();
    for (index, finding) in findings(&report).iter().enumerate() {
        let number = finding["frame"].to_string();
        let row = rows.iter().find(|row| row[0] == number).unwrap();
        let [kind, rule] = ["kind", "rule"].map(|key| finding[key].as_str().unwrap());
        assert!(row[1].contains(&format!("#{} {kind}[{rule}]: ", index + 1)), "{row:?}");
        let frames = finding["evidence"].as_array().unwrap().iter().chain([finding]);
        cited.extend(frames.map(|frame| frame["frame"].to_string()));
    }
    assert!(!cited.is_empty());
    assert_eq!(rows.into_iter().map(|row| row[0].clone()).collect::<BTreeSet<_>>(), cited);
}

#[test]
fn merged_captures_have_each_comment_at_its_time_on_its_files_interface() {
    let dir = tempfile::tempdir().unwrap();
    let (report, file) = annotate(LOOP, "aodv-uu", dir.path());
    let fields = ["frame.interface_name", "frame.time_epoch"];
    let Some(rows) = tshark(&file, "frame.comment contains \" hazard[routing-loop]: \"", &fields)
    else {
        return;
    };
    let is_loop = |found: &&Value| found["rule"] == "routing-loop" && found["kind"] == "hazard";
    let found = findings(&report).iter().find(is_loop).unwrap();
    assert_eq!(found["file"], rows[0][0]);
    assert!((found["time"].as_f64().unwrap() - rows[0][1].parse::<f64>().unwrap()).abs() < 0.005);
}

#[test]
fn checking_the_annotated_file_gives_the_same_findings() {
    let essence = |report: &Value| -> Vec<_> {
        let keys = ["kind", "rule", "time", "node", "dest", "message"];
        findings(report).iter().map(|finding| keys.map(|key| finding[key].to_string())).collect()
    };
    for (run, spec) in [
        (LOOP, "aodv-uu"),
        ("aodv-uu/loop-after-reboot/air.pcap.gz", "aodv-uu"),
        ("ns3/real-loop-and-self-entry-4-nodes", "ns3"),
        ("ns3/ring-5-csma-two-interfaces", "ns3"),
    ] {
        let dir = tempfile::tempdir().unwrap();
        let (report, file) = annotate(run, spec, dir.path());
        let again = program().arg(file).args(["-i", spec]).json();
        assert_eq!(again["coverage"], report["coverage"], "{run}");
        assert_eq!(essence(&again), essence(&report), "{run}");
        assert_eq!(again["messages"], report["messages"], "{run}");
    }
}

#[test]
fn an_ns2_trace_is_rebuilt_without_numbers_that_it_did_not_record() {
    let dir = tempfile::tempdir().unwrap();
    let (report, file) = annotate("ns2/loop-mobile-12", "ns2", dir.path());
    let fields = ["aodv.type", "aodv.dest_seqno", "frame.packet_flags_direction", "frame.comment"];
    let Some(rows) = tshark(&file, "aodv || frame.comment", &fields) else { return };
    let sent = |kind| rows.iter().filter(move |row| row[0] == kind && row[2].ends_with('2'));
    for (kind, key) in [("1", "rreq"), ("2", "rrep"), ("3", "rerr")] {
        assert_eq!(report["messages"][key], sent(kind).count(), "{key}");
        assert!(sent(kind).all(|row| row[1].is_empty() == (key == "rerr")), "{key}");
    }
    assert!(rows.iter().any(|row| row[3].contains("hazard[routing-loop]: ")));
    let bytes = std::fs::read(file).unwrap();
    assert!(String::from_utf8_lossy(&bytes).contains("The trace did not record"));
}

#[test]
fn a_check_of_rebuilt_packets_warns_that_they_are_not_the_trace() {
    let dir = tempfile::tempdir().unwrap();
    let (_, file) = annotate("ns2/loop-chain-4", "ns2", dir.path());
    let again = program().arg(file).args(["-i", "ns2"]).run();
    assert!(again.out.contains("hazard[routing-loop]: "), "{}", again.out);
    assert!(again.err.contains("check the trace itself"), "{}", again.err);
}

#[test]
fn a_pipe_is_refused_before_it_is_read() {
    let dir = tempfile::tempdir().unwrap();
    let ran = check("-").arg("--annotate").arg(dir.path().join("notes.pcapng")).run();
    assert!(ran.code == 2 && ran.err.contains("save the capture to a file"), "{}", ran.err);
}
