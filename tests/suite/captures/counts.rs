//! Every recorded run is counted as its recorder counted it, and each file is given to its node.

use super::*;

fn cases(implementation: &str) -> Vec<(PathBuf, Value)> {
    let folders = fs::read_dir(recorded(implementation)).unwrap().map(|it| it.unwrap().path());
    let with_case = |folder: PathBuf| {
        let case = serde_json::from_slice(&fs::read(folder.join("case.json")).ok()?).unwrap();
        Some((folder, case))
    };
    let cases: Vec<_> = folders.filter_map(with_case).collect();
    assert!(cases.len() > 10);
    cases
}

fn sent(case: &Value) -> String {
    let [rreq, rrep, hello, rerr, acks, data] =
        ["rreq", "rrep", "hello", "rerr", "rrep_ack", "data"].map(|kind| &case["sent"][kind]);
    format!(
        "sent: {rreq} RREQ, {rrep} RREP, {hello} hello, {rerr} RERR, {acks} RREP-ACK, {data} data"
    )
}

#[test]
fn from_a_folder_with_all_its_files() {
    for (folder, case) in [cases("aodv-uu"), cases("ns3")].concat() {
        let listing = decode(&[&folder], &[]);
        assert_eq!(listing.lines().last(), Some(&*sent(&case)), "{folder:?}");
        assert!(!listing.contains("clock corrected"), "{folder:?}");
        let mut nodes: Vec<_> = case["nodes"].as_object().unwrap().iter().collect();
        nodes.sort_by_key(|(address, file)| {
            (file.to_string(), address.parse::<std::net::Ipv4Addr>().ok())
        });
        nodes.dedup_by_key(|(_, file)| *file);
        for (address, file) in nodes {
            let about = format!("{}: ", file.as_str().unwrap());
            let line = listing.lines().find(|line| line.contains(&about)).unwrap();
            assert!(line.ends_with(&format!("capture of {address}")), "{line}");
        }
    }
}

#[test]
fn from_a_monitor() {
    for (folder, case) in cases("aodv-uu") {
        let unnamed = folder_of([fs::read(folder.join("air.pcap.gz")).unwrap()]);
        let ending = format!("a monitor's capture\n{}\n", sent(&case));
        assert!(decode(&[unnamed.path()], &[]).ends_with(&ending), "{folder:?}");
    }
}
