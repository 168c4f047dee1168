//! Captures that were rotated into pieces.

use super::imperfect::*;
use super::*;

const LOOP: &str = "loop-after-reboot";

/// Each node's frames in four pieces, named by the node and the piece. `None` leaves one out.
fn rotated(name: impl Fn(usize, usize) -> Option<String>) -> TempDir {
    let mut files = Vec::new();
    for (node, frames) in (1..).zip(nodes_of(LOOP)) {
        let pieces = frames.chunks(frames.len().div_ceil(4)).enumerate();
        files.extend(
            pieces.filter_map(|(piece, frames)| Some((name(node, piece)?, frames.to_vec()))),
        );
    }
    named(files)
}

fn joints(report: &Value) -> usize {
    of_files(report, "continues").iter().filter(|it| **it == true).count()
}

#[test]
fn each_way_of_rotating_gives_the_verdict_of_the_whole_files() {
    let names: [fn(usize, usize) -> String; 4] = [
        |node, piece| format!("node-{node}.pcap{}", ["", "1", "2", "3"][piece]),
        // `tcpdump -W 4` has gone round.
        |node, piece| format!("node-{node}.pcap{}", (piece + 2) % 4),
        |node, piece| format!("node-{node}-20251120-1015{piece}0.pcap"),
        |node, piece| format!("node-{node}_0000{piece}_202511201015{piece}0.pcapng"),
    ];
    for name in names {
        let checked = report(&rotated(|node, piece| Some(name(node, piece))), &[]);
        assert_eq!(joints(&checked), nodes_of(LOOP).len() * 3, "{}", name(1, 1));
        assert_same_verdict(&checked, LOOP);
    }
}

#[test]
fn a_finding_names_its_piece_and_the_frame_number_in_it() {
    let folder = rotated(|node, piece| Some(format!("node-{node}.pcap{piece}")));
    let checked = report(&folder, &[]);
    let findings = checked["findings"].as_array().unwrap();
    let later = findings
        .iter()
        .find(|it| it["rule"] == "sqn-decrease" && !it["file"].to_string().contains("pcap0"));
    let (file, frame) = later.map(|it| (it["file"].as_str().unwrap(), &it["frame"])).unwrap();
    let rows = transmissions(&[file], &[]);
    assert_eq!(
        rows.iter().find(|row| row["frame"] == *frame).unwrap()["time"],
        later.unwrap()["time"]
    );
}

#[test]
fn a_missing_piece_ends_one_capture_and_begins_another() {
    let name = |node, piece| ((node, piece) != (2, 1)).then(|| format!("node-{node}.pcap{piece}"));
    let checked = report(&rotated(name), &[]);
    assert_eq!(
        (joints(&checked), found(&checked, "divergence")),
        (nodes_of(LOOP).len() * 3 - 2, vec![])
    );
}

#[test]
fn files_that_run_at_the_same_time_are_no_pieces_whatever_their_names() {
    let files = (0..)
        .zip(nodes_of(LOOP))
        .map(|(node, frames)| (format!("20251120-10150{node}.pcap"), frames));
    assert_eq!(joints(&report(&named(files), &[])), 0);
}

#[test]
fn options_join_what_the_names_do_not_and_keep_apart_what_they_do() {
    let folder =
        rotated(|node, piece| Some(format!("node-{node}.pcap{}", ["", "1", "-c", "-d"][piece])));
    let pieces = ["", "1", "-c", "-d"].map(|end| path(&folder, &format!("node-1.pcap{end}")));
    assert_eq!(joints(&report(&folder, &[])), nodes_of(LOOP).len());
    assert_eq!(joints(&report(&folder, &["--no-join"])), 0);
    assert_eq!(joints(&report(&folder, &["--no-join", "--join", &pieces.join(",")])), 3);
}
