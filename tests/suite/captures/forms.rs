//! One recorded run, rewritten in each form, is read as the same run.

use std::io::Write;
use std::process::Stdio;

use super::files::{Form, gzip, pcap, xz, zstd};
use super::links::{Held, LINKS, radiotap};
use super::*;

const CASE: &str = "loop-after-reboot";

/// The run without its last node, which nobody hears and so only a name can tell from a monitor.
fn nodes() -> Vec<Vec<Record>> {
    nodes_of(CASE)[..5].to_vec()
}

/// Each node's frames, each replaced by what `rewrite` makes of it.
fn rewritten(rewrite: impl Fn(Held) -> Vec<Record>) -> Vec<Vec<Record>> {
    let each = |(node, records): (u8, Vec<Record>)| {
        records.iter().flat_map(|record| rewrite(Held { record, node })).collect()
    };
    (1..).zip(nodes()).map(each).collect()
}

fn edited(edit: impl Fn(Held, &mut Record)) -> Vec<Vec<u8>> {
    let edit = |it: Held| {
        let mut record = it.record.clone();
        edit(it, &mut record);
        vec![record]
    };
    as_pcap(ETHERNET, &rewritten(edit))
}

fn as_pcap(link: u16, nodes: &[Vec<Record>]) -> Vec<Vec<u8>> {
    nodes.iter().map(|records| pcap(link, records)).collect()
}

/// What is read and what is found, apart from files and frame numbers.
#[derive(Clone)]
struct Reading {
    transmissions: Vec<Value>,
    findings: Vec<String>,
}

impl Reading {
    fn of(files: Vec<Vec<u8>>, options: &[&str]) -> Self {
        let folder = folder_of(files);
        let mut transmissions = transmissions(&[folder.path()], options);
        for row in &mut transmissions {
            (row["file"], row["frame"]) = (Value::Null, Value::Null);
            // Without link addresses, only its receiver's file tells whom a unicast was for.
            if row["heard_by"] == serde_json::json!([]) && row["to"] != "*" {
                row["to"] = Value::Null;
            }
        }
        let options = [&["--interpretation", "aodv-uu", "--format", "json"], options].concat();
        let report: Value =
            serde_json::from_slice(&run("check", &[folder.path()], &options).stdout).unwrap();
        let findings =
            report["findings"].as_array().unwrap().iter().filter(|it| it["kind"] != "notice");
        let findings = findings.map(|it| format!("{} {} {}", it["rule"], it["node"], it["dest"]));
        Self { transmissions, findings: findings.collect() }
    }

    fn original() -> &'static Self {
        static ORIGINAL: std::sync::OnceLock<Reading> = std::sync::OnceLock::new();
        ORIGINAL.get_or_init(|| Self::of(as_pcap(ETHERNET, &nodes()), &[]))
    }

    fn without(mut self, key: &str) -> Self {
        self.transmissions.iter_mut().for_each(|row| row[key] = Value::Null);
        self
    }

    #[track_caller]
    fn assert_like(&self, original: &Self, form: &str) {
        for (ours, theirs) in self.transmissions.iter().zip(&original.transmissions) {
            assert_eq!(ours, theirs, "{form}");
        }
        assert_eq!(self.transmissions.len(), original.transmissions.len(), "{form}");
        assert_eq!(self.findings, original.findings, "{form}");
    }
}

#[track_caller]
fn assert_same_run(form: &str, files: Vec<Vec<u8>>) {
    Reading::of(files, &[]).assert_like(Reading::original(), form);
}

#[test]
fn the_original_has_something_of_everything() {
    let original = Reading::original();
    assert!(original.findings.iter().any(|finding| finding.contains("routing-loop")));
    for kind in ["rreq", "rrep", "hello", "rerr", "data"] {
        let is_heard = |row: &Value| row["type"] == kind && row["heard_by"][0].is_string();
        assert!(original.transmissions.iter().any(is_heard), "{kind}");
    }
}

#[test]
fn every_link_layer() {
    for (form, link, rewrite) in LINKS {
        assert_same_run(form, as_pcap(link, &rewritten(|it| vec![it.record.with(rewrite(it))])));
    }
}

#[test]
fn retries_and_frames_with_a_bad_fcs() {
    let nodes = rewritten(|it| {
        let frame = it.record.with(radiotap(it));
        let (mut retry, mut garbled) = (frame.clone(), frame.clone());
        retry.bytes[27] |= 0x08;
        garbled.bytes[24] |= 0x40;
        garbled.bytes[95] ^= 0xff;
        if it.is_broadcast() { vec![garbled, frame] } else { vec![frame, retry.clone(), retry] }
    });
    assert_same_run("retries", as_pcap(127, &nodes));
}

#[test]
fn byte_orders_and_resolutions() {
    for (big_endian, nanoseconds) in [(false, false), (false, true), (true, false), (true, true)] {
        let form = Form { big_endian, nanoseconds };
        assert_same_run("pcap", nodes().iter().map(|it| form.pcap(ETHERNET, it)).collect());
        let pcapng = |records| form.pcapng(&[(ETHERNET, records)]);
        assert_same_run("pcapng", nodes().into_iter().map(pcapng).collect());
    }
}

#[test]
fn compression_in_one_piece_or_several() {
    for (form, compress) in [("gzip", gzip as fn(&[u8]) -> _), ("zstd", zstd), ("xz", xz)] {
        let files = as_pcap(ETHERNET, &nodes());
        assert_same_run(form, files.iter().map(|file| compress(file)).collect());
        assert_same_run(
            form,
            files.iter().map(|it| it.chunks(999).flat_map(compress).collect()).collect(),
        );
    }
}

/// Each node on a link layer of its own.
fn mixed_links() -> Vec<(u16, Vec<Record>)> {
    let on = |(node, name): (usize, &str)| {
        let (_, link, rewrite) = LINKS.into_iter().find(|it| it.0 == name).unwrap();
        (link, rewritten(|it| vec![it.record.with(rewrite(it))]).swap_remove(node))
    };
    ["VLAN", "radiotap", "Linux cooked v2", "raw IP", "802.11"]
        .into_iter()
        .enumerate()
        .map(on)
        .collect()
}

#[test]
fn one_pcapng_with_an_interface_or_a_section_for_each_node() {
    assert_same_run("interfaces", vec![Form::default().pcapng(&mixed_links())]);
    let section = |(index, capture)| {
        Form { big_endian: index % 2 == 1, nanoseconds: index > 2 }.pcapng(&[capture])
    };
    assert_same_run(
        "sections",
        vec![mixed_links().into_iter().enumerate().flat_map(section).collect()],
    );
}

#[test]
fn a_merge_that_lost_the_interfaces_is_a_monitor_with_each_frame_once() {
    let mut merged = nodes().concat();
    merged.sort_by_key(|record| record.nanos);
    let files = vec![pcap(ETHERNET, &merged)];
    assert_eq!(owners(&[folder_of(files.clone()).path()], &[]), ["monitor"]);
    let sent = |reading: Reading| reading.without("heard_by").without("to").transmissions;
    assert_eq!(sent(Reading::of(files, &[])), sent(Reading::original().clone()));
}

#[test]
fn so_is_a_merge_of_two_nodes_that_share_few_frames() {
    let nodes = nodes_of("mobile-20");
    let listed = |files: Vec<Vec<u8>>| transmissions(&[folder_of(files).path()], &[]).len();
    for other in &nodes[1..5] {
        let mut merged = [&nodes[0][..], other].concat();
        merged.sort_by_key(|record| record.nanos);
        let apart = listed(vec![pcap(ETHERNET, &nodes[0]), pcap(ETHERNET, other)]);
        assert_eq!(listed(vec![pcap(ETHERNET, &merged)]), apart);
    }
}

#[test]
fn standard_input() {
    let bytes = zstd(&Form::default().pcapng(&mixed_links()));
    let mut command = Command::new(BINARY);
    command.args(["decode", "-", "--data", "--format", "jsonl"]);
    let mut child = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(&bytes).unwrap();
    let piped = json_lines(text(&child.wait_with_output().unwrap().stdout));
    let mut from_file = transmissions(&[folder_of([bytes]).path()], &[]);
    from_file.iter_mut().for_each(|row| row["file"] = "-".into());
    assert_eq!(piped, from_file);
}

#[test]
fn a_snap_length_that_cuts_data_in_some_files() {
    let cut = |it: Held, record: &mut Record| {
        if it.node != 2 && !record.is_aodv() {
            record.bytes.truncate(44 + usize::from(it.node));
        }
    };
    assert_same_run("snap length", edited(cut));
}

#[test]
fn checksums_that_the_sender_leaves_to_its_hardware() {
    let offload = |it: Held, record: &mut Record| {
        if it.is_own() {
            record.bytes[24..26].fill(0);
            record.bytes[40..42].fill(0x5a);
        }
    };
    assert_same_run("checksums", edited(offload));
}

#[test]
fn a_constant_ip_identification() {
    assert_same_run("identification", edited(|_, record| record.bytes[18..20].fill(0)));
}

#[test]
fn ip_options() {
    let add_options = |_: Held, record: &mut Record| {
        record.bytes.splice(34..34, [0x94, 4, 0, 0]);
        record.bytes[14] += 1;
        record.bytes[17] += 4;
        record.length += 4;
    };
    assert_same_run("options", edited(add_options));
}

#[test]
fn ip_fragments_in_either_order() {
    let nodes = rewritten(|it| {
        let (header, payload) = it.record.bytes.split_at(34);
        let piece = |bytes: &[u8], place: [u8; 2]| {
            let mut frame = [header, bytes].concat();
            frame[17] = 20 + bytes.len() as u8;
            frame[20..22].copy_from_slice(&place);
            it.record.with(frame)
        };
        let mut pieces = vec![piece(&payload[..16], [0x20, 0]), piece(&payload[16..], [0, 2])];
        pieces.rotate_left(usize::from(it.node % 2));
        pieces
    });
    assert_same_run("fragments", as_pcap(ETHERNET, &nodes));
}

#[test]
fn subnet_broadcasts_with_and_without_link_addresses() {
    for (link, start) in [(ETHERNET, 0), (101, 14)] {
        let nodes = rewritten(|it| {
            let mut bytes = it.record.bytes.clone();
            if it.is_broadcast() {
                bytes[30..34].copy_from_slice(&[10, 0, 0, 15]);
            }
            vec![it.record.with(bytes[start..].to_vec())]
        });
        assert_same_run("subnet broadcast", as_pcap(link, &nodes));
    }
}

#[test]
fn another_port() {
    let files = edited(|_, record| {
        if record.is_aodv() {
            record.bytes[34..38].copy_from_slice(&[0x19, 0x8c, 0x19, 0x8c]);
            // The checksum covers the ports, and 0 stands for none.
            record.bytes[40..42].fill(0);
        }
    });
    assert_says(&refusal(&[folder_of(files.clone()).path()], &[]), "try --port 6540");
    Reading::of(files, &["--port", "6540"]).assert_like(Reading::original(), "port");
}

#[test]
fn frames_slightly_out_of_order() {
    let mut nodes = nodes();
    nodes.iter_mut().flat_map(|records| records.chunks_mut(2)).for_each(<[_]>::reverse);
    assert_same_run("order", as_pcap(ETHERNET, &nodes));
}

#[test]
fn clocks_that_differ_by_seconds_in_files_or_in_interfaces() {
    let nodes = rewritten(|it| {
        let ahead = [0, 7_250, 0, 1_500, 30_000][usize::from(it.node - 1)] * 1_000_000;
        vec![Record { nanos: it.record.nanos + ahead, ..it.record.clone() }]
    });
    let merged =
        Form::default().pcapng(&nodes.iter().map(|it| (ETHERNET, it.clone())).collect::<Vec<_>>());
    for files in [as_pcap(ETHERNET, &nodes), vec![merged]] {
        let (reading, original) = (Reading::of(files, &[]), Reading::original());
        assert_eq!(reading.findings, original.findings);
        // What different nodes sent within the error of the correction may change places.
        let by_sender = |reading: &Reading| {
            let mut rows = reading.transmissions.clone();
            rows.sort_by_key(|row| row["sender"].to_string());
            let times: Vec<_> =
                rows.iter_mut().map(|row| row["time"].take().as_f64().unwrap()).collect();
            (rows, times)
        };
        let ((ours, times), (theirs, true_times)) = (by_sender(&reading), by_sender(original));
        assert_eq!(ours, theirs);
        assert!(times.iter().zip(true_times).all(|(time, truth)| (time - truth).abs() < 0.001));
    }
}

#[test]
fn unrelated_traffic() {
    let nodes = rewritten(|it| {
        let as_data = |edit: &dyn Fn(&mut [u8])| {
            let mut bytes = it.record.bytes.clone();
            bytes[34..38].copy_from_slice(&[0, 53, 0, 53]);
            edit(&mut bytes);
            it.record.with(bytes)
        };
        let between_strangers = as_data(&|frame| {
            frame[..12].copy_from_slice(&[4, 0, 0, 0, 0, 1, 4, 0, 0, 0, 0, 2]);
            frame[26..34].copy_from_slice(&[192, 168, 1, 1, 192, 168, 1, 2]);
        });
        let to_a_gateway = as_data(&|frame| {
            frame[..6].copy_from_slice(&[4, 0, 0, 0, 0, 1]);
            frame[30..34].copy_from_slice(&[192, 0, 2, 1]);
        });
        let multicast = as_data(&|frame| {
            frame[..6].copy_from_slice(&[1, 0, 0x5e, 0, 0, 251]);
            frame[30..34].copy_from_slice(&[224, 0, 0, 251]);
        });
        let not_ip = as_data(&|frame| frame[12..14].copy_from_slice(&[0x88, 0xcc]));
        vec![between_strangers, it.record.clone(), to_a_gateway, multicast, not_ip]
    });
    assert_same_run("unrelated", as_pcap(ETHERNET, &nodes));
}

#[test]
fn captures_in_two_parts_or_twice_over() {
    let halves = nodes().into_iter().flat_map(|records| {
        let (first, second) = records.split_at(records.len() / 2);
        [pcap(ETHERNET, first), pcap(ETHERNET, second)]
    });
    let sent =
        |reading: &Reading| reading.clone().without("heard_by").without("to").transmissions.len();
    assert_eq!(sent(&Reading::of(halves.collect(), &[])), sent(Reading::original()));
    let mut files = as_pcap(ETHERNET, &nodes());
    files.push(gzip(&files[1]));
    assert_same_run("a file twice", files);
}
