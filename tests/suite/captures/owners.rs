//! Whose capture a file is, from its content alone.

use super::files::pcap;
use super::links::{Held, LINKS};
use super::*;

fn owner_of(file: Vec<u8>) -> String {
    owners(&[folder_of([file]).path()], &[]).remove(0)
}

#[test]
fn one_file_of_each_kind() {
    let files = [
        ("aodv-uu/chain-5-link-break-and-repair/node-3", "10.0.0.3"),
        ("aodv-uu/chain-5-link-break-and-repair/node-5", "10.0.0.5"),
        ("aodv-uu/mobile-20/node-7", "10.0.0.7"),
        ("ns3/chain-4-wifi/node-0", "10.0.0.1"),
        ("ns3/mobile-15-nodes/node-9", "10.0.0.10"),
        ("ns3/chain-4-radiotap/node-2", "10.0.0.3"),
        ("ns3/chain-4-80211n-aggregation-no-radiotap/node-3", "10.0.0.4"),
        ("ns3/chain-4-raw-ip/node-1", "10.0.0.2"),
        ("ns3/ring-5-csma-two-interfaces/node-1", "10.0.0.2"),
        ("ns3/ring-5-ppp-two-interfaces/node-1", "10.0.0.2"),
    ];
    for (file, owner) in files {
        assert_eq!(
            owner_of(fs::read(recorded(&format!("{file}.pcap.gz"))).unwrap()),
            owner,
            "{file}"
        );
    }
}

#[test]
fn a_file_that_starts_in_mid_run() {
    let records = &nodes_of("mobile-20")[6];
    assert_eq!(owner_of(pcap(ETHERNET, &records[records.len() / 3..])), "10.0.0.7");
}

#[test]
fn raw_ip_with_a_message_that_ends_at_a_relay() {
    let raw = |record: &Record| record.with(record.bytes[14..].to_vec());
    let mut frames: Vec<_> = nodes_of("mobile-20")[6].iter().map(raw).collect();
    let is_reply = |it: &Record| it.bytes[22..24] == [2, 142] && it.bytes[19] != 255;
    let place = frames.iter().position(is_reply).unwrap();
    let mut stray = frames[place].clone();
    stray.bytes[12..20].copy_from_slice(&[10, 0, 0, 1, 10, 0, 0, 2]);
    frames.insert(place, stray);
    assert_eq!(owner_of(pcap(101, &frames)), "10.0.0.7");
}

#[test]
fn a_direction_marks_the_owner_of_a_file_that_holds_everything() {
    let middle = &nodes_of("chain-3")[1];
    assert_eq!(owner_of(pcap(ETHERNET, middle)), "monitor");
    for (form, link, rewrite) in LINKS {
        let frames: Vec<_> =
            middle.iter().map(|record| record.with(rewrite(Held { record, node: 2 }))).collect();
        let is_marked = ["radiotap", "cooked", "direction"].iter().any(|it| form.contains(it));
        assert_eq!(
            owner_of(pcap(link, &frames)),
            if is_marked { "10.0.0.2" } else { "monitor" },
            "{form}"
        );
    }
}

#[test]
fn a_monitor_is_no_node_however_small_lossy_or_deaf() {
    for case in
        ["chain-3", "chain-5-link-break-and-repair", "option-gratuitous", "planted-blackhole"]
    {
        let air = records(&recorded(&format!("aodv-uu/{case}/air.pcap.gz")));
        let keep = |is_kept: &dyn Fn(usize, &Record) -> bool| {
            let kept = air.iter().enumerate().filter(|(index, record)| is_kept(*index, record));
            pcap(ETHERNET, &kept.map(|(_, record)| record.clone()).collect::<Vec<_>>())
        };
        for phase in 0..10 {
            assert_eq!(owner_of(keep(&|index, _| index % 10 != phase)), "monitor", "{case}");
        }
        for range in 2..=3 {
            assert_eq!(owner_of(keep(&|_, record| record.bytes[11] <= range)), "monitor", "{case}");
        }
    }
}

#[test]
fn a_name_decides_only_where_the_content_agrees() {
    let folder = tempfile::tempdir().unwrap();
    let middle = pcap(ETHERNET, &nodes_of("chain-3")[1]);
    let names = [
        ("node-2.pcap", "10.0.0.2"),
        ("10.0.0.2.pcap", "10.0.0.2"),
        ("node-3.pcap", "monitor"),
        ("10.0.0.1.pcap", "monitor"),
        ("try-2.pcap", "monitor"),
    ];
    for (name, owner) in names {
        fs::write(folder.path().join(name), &middle).unwrap();
        assert_eq!(owners(&[folder.path().join(name)], &[]), [owner], "{name}");
    }
}

#[test]
fn the_user_has_the_last_word() {
    let folder = folder_of([pcap(ETHERNET, &nodes_of("chain-3")[1])]);
    let option = format!("10.0.0.2={}", folder.path().join("a").display());
    assert_eq!(owners(&[folder.path()], &["--node", &option]), ["10.0.0.2"]);
}

#[test]
fn a_file_for_each_device_reads_like_a_file_for_each_node() {
    for (case, link) in [("ring-5-csma-two-interfaces", 1), ("ring-5-ppp-two-interfaces", 9)] {
        let whole = recorded(&format!("ns3/{case}"));
        let rows = transmissions(&[&whole], &[]);
        let folder = tempfile::tempdir().unwrap();
        for node in 0..5u8 {
            let mut devices = std::collections::BTreeMap::<u8, Vec<Record>>::new();
            for record in records(&whole.join(format!("node-{node}.pcap.gz"))) {
                let bytes = &record.bytes;
                // Link k joins nodes k and k + 1, and has the subnet 10.0.k.0.
                let subnet = if link == ETHERNET {
                    (bytes[11] - 1) / 2
                } else if bytes[24..26] == 654u16.to_be_bytes() {
                    bytes[16]
                } else {
                    // Each flow keeps its path, so its TTL tells the link.
                    let source = format!("10.0.{}.{}", bytes[16], bytes[17]);
                    let is_hop =
                        |row: &&Value| row["ttl"] == bytes[10] && row["ip_source"] == source;
                    let to = rows.iter().filter(is_hop).find_map(|row| row["to"].as_str());
                    to.unwrap().as_bytes()[5] - b'0'
                };
                devices.entry(subnet).or_default().push(record);
            }
            for (device, records) in devices.values().enumerate() {
                fs::write(
                    folder.path().join(format!("ring-{node}-{device}.pcap")),
                    pcap(link, records),
                )
                .unwrap();
            }
        }
        let firsts = ["10.0.0.1", "10.0.0.2", "10.0.1.2", "10.0.2.2", "10.0.3.2"];
        assert_eq!(
            owners(&[folder.path()], &[]),
            firsts.map(|it| [it, it]).as_flattened(),
            "{case}"
        );
        let essence = |rows: Vec<Value>| {
            let row = |it: Value| {
                ["time", "type", "ttl", "ip_source", "heard_by"].map(|key| it[key].to_string())
            };
            rows.into_iter().map(row).collect::<std::collections::BTreeSet<_>>()
        };
        assert_eq!(essence(transmissions(&[folder.path()], &[])), essence(rows), "{case}");
    }
}
