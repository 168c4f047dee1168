//! Each decoded field against what tshark 4.0 reads.
//!
//! A fixture is named after its capture in `traces/`. It holds some of the lines of
//! `tshark -r CAPTURE -Y aodv -T fields -E header=y -e FIELD...`, for the fields in its header.

use std::collections::BTreeSet;

use super::*;

/// What tshark prints for a field, given our row.
fn as_tshark(row: &Value, field: &str) -> String {
    let plain = |value: &Value| match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        other => other.to_string(),
    };
    let kind = match row["type"].as_str().unwrap() {
        "rreq" => 1,
        "rrep" | "hello" => 2,
        "rerr" => 3,
        "rrep_ack" => 4,
        other => panic!("{other} in {row}"),
    };
    let flag = |of_kind, letter| match row["flags"].as_str() {
        Some(flags) if kind == of_kind => u8::from(flags.contains(letter)).to_string(),
        _ => String::new(),
    };
    let lost = |key: &str| {
        let entries = row["unreachable"].as_array().into_iter().flatten();
        entries.map(|entry| plain(&entry[key])).collect::<Vec<_>>().join(",")
    };
    let key = match field {
        "frame.time_epoch" => return format!("{:.6}000", row["time"].as_f64().unwrap()),
        "aodv.type" => return kind.to_string(),
        "aodv.flags.rreq_join" => return flag(1, 'J'),
        "aodv.flags.rreq_repair" => return flag(1, 'R'),
        "aodv.flags.rreq_gratuitous" => return flag(1, 'G'),
        "aodv.flags.rreq_destinationonly" => return flag(1, 'D'),
        "aodv.flags.rreq_unknown" => return flag(1, 'U'),
        "aodv.flags.rrep_repair" => return flag(2, 'R'),
        "aodv.flags.rrep_ack" => return flag(2, 'A'),
        "aodv.flags.rerr_nodelete" => return flag(3, 'N'),
        "aodv.unreach_dest_ip" => return lost("dest"),
        "aodv.dest_seqno" if kind == 3 => return lost("sqn"),
        "aodv.dest_seqno" => "dest_sqn",
        "frame.number" => "frame",
        "ip.src" => "ip_source",
        "ip.ttl" => "ttl",
        "aodv.prefix_sz" => "prefix_size",
        "aodv.hopcount" => "hops",
        "aodv.rreq_id" => "id",
        "aodv.dest_ip" => "dest",
        "aodv.orig_ip" => "origin",
        "aodv.orig_seqno" => "origin_sqn",
        "aodv.lifetime" => "lifetime_ms",
        "aodv.destcount" => "dest_count",
        other => panic!("no such field: {other}"),
    };
    plain(&row[key])
}

#[test]
fn every_field_is_what_tshark_reads() {
    let mut types = BTreeSet::new();
    for fixture in fs::read_dir(recorded("../tests/fixtures/tshark")).unwrap() {
        let fixture = fixture.unwrap().path();
        let capture = fixture.file_stem().unwrap().to_str().unwrap().replace('.', "/");
        let rows = transmissions(&[recorded(&format!("{capture}.pcap.gz"))], &[]);
        let table = fs::read_to_string(&fixture).unwrap();
        let mut lines = table.lines().map(|line| line.split('\t').collect::<Vec<_>>());
        let fields = lines.next().unwrap();
        for theirs in lines {
            let frame: u64 = theirs[0].parse().unwrap();
            let row = rows.iter().find(|row| row["frame"] == frame).expect("the frame is listed");
            let ours: Vec<_> = fields.iter().map(|field| as_tshark(row, field)).collect();
            assert_eq!(ours, theirs, "{capture}");
            types.insert(row["type"].to_string());
        }
    }
    assert_eq!(types.len(), 5, "{types:?}");
}
