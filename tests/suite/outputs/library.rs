//! What a test harness takes from the library.

use std::net::Ipv4Addr;
use std::path::Path;

use aodv_conform::{Address, Check, ErrorKind, Report, Rule};

use super::{LOOP, trace, unpacked};

fn places(report: &Report) -> Vec<(Rule, String, u64)> {
    let name = |file: &Path| file.file_name().unwrap().to_string_lossy().into_owned();
    report.findings().map(|it| (it.rule(), name(it.file()), it.frame())).collect()
}

#[test]
fn captures_in_memory_give_what_their_files_give() {
    let check = Check::new("auto").unwrap();
    for names in [
        (1..=5).map(|node| format!("{LOOP}/node-{node}.pcap.gz")).collect(),
        vec!["ns2/loop-chain-4/trace.tr.gz".to_owned()],
    ] {
        let held = names.iter().map(|name| (Path::new(name).file_name().unwrap(), unpacked(name)));
        let (from_memory, from_files) = (
            check.run_in_memory(held).unwrap(),
            check.run(names.iter().map(|it| trace(it))).unwrap(),
        );
        assert!(from_memory.findings().any(|it| it.rule() == Rule::RoutingLoop));
        assert_eq!(
            (places(&from_memory), from_memory.coverage()),
            (places(&from_files), from_files.coverage())
        );
    }
}

#[test]
fn a_finding_has_its_frames_and_a_report_its_coverage() {
    let report = Check::new("aodv-uu").unwrap().run([trace(LOOP)]).unwrap();
    let found = report.findings().find(|it| it.rule() == Rule::RoutingLoop).unwrap();
    let error = found.evidence().find(|it| it.packet().starts_with("RERR")).unwrap();
    assert_eq!(
        (error.frame(), error.sender().and_then(Address::to_ipv4)),
        (32, Some(Ipv4Addr::new(10, 0, 0, 3)))
    );
    assert!(
        error.file().ends_with("node-2.pcap.gz")
            && error.note().contains("from 7 to 0")
            && error.time() < found.time()
    );
    let coverage = report.coverage();
    assert!(
        coverage.nodes_rebuilt == coverage.nodes
            && coverage.against_tables > coverage.against_frames + coverage.unchecked
    );
    assert!(Ipv4Addr::try_from("7".parse::<Address>().unwrap()).is_err());
}

#[test]
fn an_error_has_a_kind() {
    let check = Check::new("default").unwrap();
    let header = unpacked(&format!("{LOOP}/air.pcap.gz"))[..24].to_vec();
    let errors = [
        Check::new("nothing").err(),
        check.run([trace("missing.pcap")]).err(),
        check.run_in_memory([("empty.pcap", header.clone())]).err(),
        check.run_in_memory([("notes.txt", &b"no capture"[..])]).err(),
        check.run_in_memory([("twice.pcap", header.clone()), ("twice.pcap", header)]).err(),
    ];
    use ErrorKind::*;
    assert_eq!(
        errors.map(|it| it.unwrap().kind()),
        [Interpretation, Unreadable, NoAodv, Unusable, Unusable]
    );
}
