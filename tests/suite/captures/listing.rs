//! What `decode` prints.

use super::*;

#[test]
fn a_reply_as_text_json_and_csv() {
    let folder = recorded("aodv-uu/chain-3");
    let files = ["node-1.pcap.gz", "node-2.pcap.gz"];
    let line = |format, part| {
        let mut command = Command::new(BINARY);
        command.current_dir(&folder).arg("decode").args(files).args(["--format", format]);
        let output = command.output().unwrap();
        text(&output.stdout).lines().find(|line| line.contains(part)).unwrap().to_owned()
    };
    assert_eq!(
        line("text", "RREP"),
        "1764508533.598093  node-2.pcap.gz     9    10.0.0.2 -> 10.0.0.1    ttl 255  \
         RREP  10.0.0.3 sqn 1 hops 1 for 10.0.0.1  heard by 10.0.0.1"
    );
    let json: Value = serde_json::from_str(&line("jsonl", "\"rrep\"")).unwrap();
    let expected = serde_json::json!({
        "schema": 1, "time": 1764508533.598093, "file": "node-2.pcap.gz", "frame": 9,
        "sender": "10.0.0.2", "to": "10.0.0.1", "heard_by": ["10.0.0.1"],
        "ip_source": "10.0.0.2", "ip_destination": "10.0.0.1", "ttl": 255, "type": "rrep",
        "flags": "", "hops": 1, "dest": "10.0.0.3", "dest_sqn": 1, "origin": "10.0.0.1",
        "lifetime_ms": 1241, "prefix_size": 0,
    });
    assert_eq!(json, expected);
    let row = line("csv", ",rrep,");
    assert_eq!(
        row,
        "1764508533.598093,node-2.pcap.gz,9,10.0.0.2,10.0.0.1,10.0.0.1,10.0.0.2,10.0.0.1,255,\
         rrep,,1,,10.0.0.3,1,10.0.0.1,,1241,0,,,,,"
    );
    assert_eq!(line("csv", "time").split(',').count(), row.split(',').count());
}

#[test]
fn an_ns2_trace_is_listed_too() {
    let rows = transmissions(&[recorded("ns2/chain-3")], &[]);
    let request = rows.iter().find(|row| row["type"] == "rreq").unwrap();
    assert_eq!((&request["sender"], &request["heard_by"][0]), (&"0".into(), &"1".into()));
}

#[cfg(unix)]
#[test]
fn a_file_name_stays_text() {
    let folder = tempfile::tempdir().unwrap();
    let name = "=1,\"\x1b[2J";
    fs::copy(recorded("aodv-uu/chain-3/air.pcap.gz"), folder.path().join(name)).unwrap();
    for (format, safe) in [("text", r#"=1,"\u{1b}[2J: pcap"#), ("csv", r#","'=1,""\u{1b}[2J","#)] {
        let mut command = Command::new(BINARY);
        command.current_dir(folder.path()).args(["decode", name, "--format", format]);
        assert_says(text(&command.output().unwrap().stdout), safe);
    }
}
