//! A recorded run as people really capture it. Nothing that a node did changes, so the verdict may not.

use super::files::Form;
use super::*;

pub(super) const MOBILE: &str = "twin-mobile-10";

/// A folder with a file of each name.
pub(super) fn named(files: impl IntoIterator<Item = (String, Vec<Record>)>) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, frames) in files {
        fs::write(folder.path().join(name), Form::default().pcap(ETHERNET, &frames)).unwrap();
    }
    folder
}

/// The run, with the frames that `change` makes of each node's. Nodes count from 1.
pub(super) fn changed(
    case: &str,
    mut change: impl FnMut(u8, Vec<Record>) -> Vec<Record>,
) -> TempDir {
    named(
        (1..)
            .zip(nodes_of(case))
            .map(|(node, frames)| (format!("node-{node}.pcap"), change(node, frames))),
    )
}

fn keeping(case: &str, mut keeps: impl FnMut(u8, &Record) -> bool) -> TempDir {
    changed(case, |node, frames| frames.into_iter().filter(|it| keeps(node, it)).collect())
}

pub(super) fn report(folder: &TempDir, options: &[&str]) -> Value {
    let output =
        run("check", &[folder.path()], &[&["-i", "aodv-uu", "-f", "json"], options].concat());
    serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{}", text(&output.stderr)))
}

/// The rule and the node of each finding of this kind.
pub(super) fn found(report: &Value, kind: &str) -> Vec<String> {
    let findings = report["findings"].as_array().unwrap().iter().filter(|it| it["kind"] == kind);
    let mut found: Vec<_> =
        findings.map(|it| format!("{} {}", it["rule"], it["node"]).replace('"', "")).collect();
    found.sort();
    found
}

/// All that a change in the capturing alone must leave as it is.
#[track_caller]
pub(super) fn assert_same_verdict(report: &Value, case: &str) {
    let whole = self::report(&changed(case, |_, frames| frames), &[]);
    let verdict =
        |it: &Value| (it["messages"].clone(), found(it, "divergence"), found(it, "hazard"));
    assert_eq!(verdict(report), verdict(&whole));
}

pub(super) fn of_files(report: &Value, key: &str) -> Vec<Value> {
    report["files"].as_array().unwrap().iter().map(|file| file[key].clone()).collect()
}

/// The path of a file of the folder, as an argument.
pub(super) fn path(folder: &TempDir, name: &str) -> String {
    folder.path().join(name).to_str().unwrap().to_owned()
}

fn is_own(node: u8, frame: &Record) -> bool {
    frame.bytes[11] == node
}

#[test]
fn a_filter_on_one_node_is_found_there_alone_and_is_no_gap() {
    let folder = keeping("twin-chain-7", |node, frame| node != 3 || frame.is_aodv());
    let checked = report(&folder, &[]);
    assert_eq!(
        of_files(&checked, "filter"),
        ["none", "none", "aodv", "none", "none", "none", "none"]
    );
    assert_eq!(
        (found(&checked, "divergence"), &checked["coverage"]["missed_frames"]),
        (vec![], &0.into())
    );

    let unfiltered =
        report(&folder, &["--filter", &format!("none={}", path(&folder, "node-3.pcap"))]);
    assert_eq!(unfiltered["coverage"]["has_gaps"], true);
}

#[test]
fn captures_of_one_direction_are_named_and_rebuild_no_table() {
    for (is_outbound, filter) in [(false, "inbound"), (true, "outbound")] {
        let checked =
            report(&keeping(MOBILE, |node, frame| is_own(node, frame) == is_outbound), &[]);
        assert_eq!(of_files(&checked, "filter"), [filter; 10]);
        assert_eq!(
            (found(&checked, "divergence"), &checked["coverage"]["nodes_rebuilt"]),
            (vec![], &0.into())
        );
    }
}

#[test]
fn dropped_frames_accuse_nobody_and_hide_no_fault_that_they_cannot_explain() {
    for seed in 0..4 {
        let mut random = fastrand::Rng::with_seed(seed);
        let mut thinned = |case| report(&keeping(case, |_, _| random.u8(..50) > 0), &[]);
        let correct = thinned(MOBILE);
        assert_eq!(
            (found(&correct, "divergence"), &correct["coverage"]["has_gaps"]),
            (vec![], &true.into())
        );
        assert_ne!(
            found(&thinned("planted-rrep-hop-count-not-incremented"), "divergence"),
            [""; 0]
        );
    }
}

#[test]
fn a_frame_that_both_its_ends_dropped_is_a_notice_unless_the_captures_are_said_to_be_whole() {
    const RREP: u8 = 2;
    let is_reply_to_first = |it: &Record| it.is_aodv() && it.bytes[42] == RREP && it.bytes[5] == 1;
    // The tenth frame of each file shows that the captures drop some.
    let mut seen = [0; 8];
    let folder = keeping("chain-3", |node, frame| {
        seen[usize::from(node)] += 1;
        !(is_reply_to_first(frame) || is_own(node, frame) && seen[usize::from(node)] % 10 == 0)
    });
    assert_eq!(found(&report(&folder, &[]), "divergence"), [""; 0]);
    assert_ne!(found(&report(&folder, &["--gaps", "no"]), "divergence"), [""; 0]);
}

#[test]
fn a_capture_that_starts_late_is_not_taken_from_the_start_although_the_others_are() {
    let start = nodes_of(MOBILE)[0][0].nanos;
    for late in 1..=10 {
        let checked = report(
            &keeping(MOBILE, |node, frame| node != late || frame.nanos > start + 8 * SECOND),
            &[],
        );
        assert_eq!(found(&checked, "divergence"), [""; 0], "node {late}");
        assert_ne!(checked["coverage"]["nodes_from_start"], 10, "node {late}");
    }
}

#[test]
fn the_start_is_found_without_hellos_and_with_a_later_first_id_or_can_be_given() {
    let (hello, rreq) = (|it: &Record| it.is_aodv() && it.bytes[42] == 2 && it.bytes[0] == 0xff, 1);
    let folder = changed("chain-3", |_, mut frames| {
        frames.retain(|it| !hello(it));
        frames
            .iter_mut()
            .filter(|it| it.is_aodv() && it.bytes[42] == rreq)
            .for_each(|it| it.bytes[49] += 1);
        frames
    });
    let from_start = |options| report(&folder, options)["coverage"]["from_start"].clone();
    assert_eq!([from_start(&[]), from_start(&["--start", "mid-run"])], [true, false]);

    let start = nodes_of(MOBILE)[0][0].nanos;
    let late = keeping(MOBILE, |_, frame| frame.nanos > start + 10 * SECOND);
    let from_start = |options| report(&late, options)["coverage"]["from_start"].clone();
    assert_eq!([from_start(&[]), from_start(&["--start", "power-on"])], [false, true]);
}

#[test]
fn a_merge_beside_its_sources_is_left_out_and_one_of_different_clocks_is_refused() {
    let merge = |ahead: u64| {
        let shifted = (0..).zip(nodes_of(MOBILE)).flat_map(|(node, frames)| {
            frames.into_iter().map(move |it| Record { nanos: it.nanos + node * ahead, ..it })
        });
        let mut merged: Vec<_> = shifted.collect();
        merged.sort_by_key(|it| it.nanos);
        Form::default().pcap(ETHERNET, &merged)
    };
    let folder = changed(MOBILE, |_, frames| frames);
    fs::write(folder.path().join("everything.pcap"), merge(0)).unwrap();
    let checked = report(&folder, &[]);
    assert_says(
        &checked["warnings"].to_string(),
        "everything.pcap: it is a merge of the other files",
    );
    assert_same_verdict(&checked, MOBILE);
    assert_says(
        &refusal(&[folder_of([merge(SECOND / 3)]).path()], &[]),
        "captures whose clocks differ",
    );
}

#[test]
fn a_recording_that_is_played_in_a_loop_is_no_merge() {
    let once = nodes_of(MOBILE).into_iter().next().unwrap();
    let period = once[once.len() - 1].nanos - once[0].nanos + 60 * SECOND;
    let again = once.iter().map(|it| Record { nanos: it.nanos + period, ..it.clone() });
    let twice: Vec<_> = once.iter().cloned().chain(again).collect();
    let checked = report(&folder_of([Form::default().pcap(ETHERNET, &twice)]), &[]);
    assert_eq!(checked["files"][0]["frames"], twice.len());
}

#[test]
fn files_left_from_another_run_of_the_same_nodes_are_refused() {
    let folder = tempfile::tempdir().unwrap();
    for (case, nodes) in [("grid-9", 0..9), ("real-decrease-3-node-chain", 0..3)] {
        for name in nodes.map(|node| format!("node-{node}.pcap.gz")) {
            fs::write(
                folder.path().join(&name),
                fs::read(recorded(&format!("ns3/{case}/{name}"))).unwrap(),
            )
            .unwrap();
        }
    }
    assert_says(&refusal(&[folder.path()], &[]), "two separate runs");
}

#[test]
fn relays_of_an_access_point_are_refused_as_such() {
    const WIFI: u16 = 105;
    let relayed = nodes_of("chain-3").remove(1).into_iter().map(|it| {
        let (receiver, source, access_point) =
            (&it.bytes[..6], &it.bytes[6..12], &[2, 0, 0, 0, 0, 99][..]);
        let from_ds = [
            &[8, 2, 0, 0],
            receiver,
            access_point,
            source,
            &[0, 0, 0xaa, 0xaa, 3, 0, 0, 0],
            &it.bytes[12..],
        ];
        it.with(from_ds.concat())
    });
    let folder = folder_of([Form::default().pcap(WIFI, &relayed.collect::<Vec<_>>())]);
    assert_says(&refusal(&[folder.path()], &[]), "in frame 1 an access point");
}

#[test]
fn numbers_in_the_wrong_byte_order_are_one_finding_a_node() {
    let folder = changed("chain-3", |_, mut frames| {
        let replies = frames.iter_mut().filter(|it| it.is_aodv() && it.bytes[42] == 2);
        replies.for_each(|it| it.bytes[58..62].reverse());
        frames
    });
    let mut accused = found(&report(&folder, &[]), "divergence");
    accused.retain(|it| it.starts_with("byte-order"));
    assert_eq!(accused, [1, 2, 3].map(|node| format!("byte-order 10.0.0.{node}")));
}

#[test]
fn the_summary_gives_each_conclusion_with_its_option_and_a_file_can_be_made_a_monitors() {
    let folder = keeping("chain-3", |_, frame| frame.is_aodv());
    let monitor = path(&folder, "node-2.pcap");
    let output =
        run("check", &[folder.path()], &["-i", "aodv-uu", "--verbose", "--monitor", &monitor]);
    for line in [
        "2 a node's own and 1 a monitor's (--node, --monitor)",
        "none joined (--join, --no-join)",
        "only AODV (--filter)",
        "no gap (--gaps)",
        "clocks as stamped (--clock)",
        "from their start (--start)",
    ] {
        assert_says(text(&output.stdout), line);
    }
    assert_says(
        &refusal(&[folder.path()], &["--clock", "1=absent.pcap"]),
        "absent.pcap: --clock names it",
    );
}
