//! What else lies in a folder of captures.

use super::files::Form;
use super::*;

fn chain() -> TempDir {
    folder_of(nodes_of("chain-3").iter().map(|frames| Form::default().pcap(ETHERNET, frames)))
}

/// The number of files that were read, and the warnings.
fn read(folder: &TempDir, options: &[&str]) -> (usize, String) {
    let output =
        run("check", &[folder.path()], &[&["-i", "aodv-uu", "-f", "json"], options].concat());
    assert!(!output.stdout.is_empty(), "{}", text(&output.stderr));
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    (report["files"].as_array().unwrap().len(), report["warnings"].to_string())
}

#[test]
fn an_annotated_capture_is_no_input_so_the_same_command_works_again() {
    let folder = chain();
    let notes = folder.path().join("notes.pcapng");
    let annotate = ["--annotate", notes.to_str().unwrap()];
    assert_eq!(read(&folder, &annotate), (3, "[]".to_owned()));
    let (files, warnings) = read(&folder, &annotate);
    assert_eq!(files, 3);
    assert_says(&warnings, "notes.pcapng: --annotate wrote it");
}

#[test]
fn the_loopback_file_of_ns3_is_left_out() {
    let folder = chain();
    fs::copy(folder.path().join("a"), folder.path().join("run-n0-i0.pcap")).unwrap();
    let (files, warnings) = read(&folder, &[]);
    assert_eq!(files, 3);
    assert_says(&warnings, "run-n0-i0.pcap: interface 0 of an ns-3 node is its loopback");
}

#[test]
fn a_format_that_cannot_be_read_is_named_with_the_way_to_convert_it() {
    for (name, head, advice) in [
        ("node-4.pcap.bz2", &b"BZh91AY"[..], "bunzip2"),
        ("node-4.pcap.lz4", b"\x04\x22\x4d\x18\x64", "unlz4"),
        ("run.zip", b"PK\x03\x04\x14", "unzip"),
        ("run.tar", b"run/\0\0\0", "tar xf"),
        ("node-4.snoop", b"snoop\0\0\0", "editcap"),
    ] {
        let folder = chain();
        fs::write(folder.path().join(name), head).unwrap();
        assert_says(&read(&folder, &[]).1, advice);
        assert_says(&refusal(&[folder.path().join(name)], &[]), advice);
    }
}

#[test]
fn named_files_keep_their_owners_although_each_drops_frames() {
    let folder = tempfile::tempdir().unwrap();
    for (node, frames) in (1..).zip(nodes_of("grid-9-lossy")) {
        let kept =
            frames.into_iter().enumerate().filter(|(index, _)| !(index + node).is_multiple_of(17));
        let kept: Vec<_> = kept.map(|(_, frame)| frame).collect();
        fs::write(
            folder.path().join(format!("node-{node}.pcap")),
            Form::default().pcap(ETHERNET, &kept),
        )
        .unwrap();
    }
    assert_eq!(
        owners(&[folder.path()], &[]),
        (1..=9).map(|node| format!("10.0.0.{node}")).collect::<Vec<_>>()
    );
}

#[test]
fn an_error_for_data_that_a_filter_took_out_is_no_divergence() {
    let aodv =
        |frames: &Vec<Record>| frames.iter().filter(|it| it.is_aodv()).cloned().collect::<Vec<_>>();
    let folder = folder_of(
        nodes_of("twin-chain-7").iter().map(|it| Form::default().pcap(ETHERNET, &aodv(it))),
    );
    let output = run("check", &[folder.path()], &["-i", "aodv-uu", "--verbose"]);
    assert_says(text(&output.stdout), "no divergence");
    assert_says(text(&output.stdout), "no data in the capture");
}

#[test]
fn an_annotated_capture_keeps_the_frames_after_custom_blocks() {
    const CUSTOM: u32 = 0xbad;
    let (form, frames) = (Form::default(), nodes_of("chain-3").remove(1));
    let section = |frames: &[Record]| form.pcapng(&[(ETHERNET, frames.to_vec())]);
    let blocks = form.block(CUSTOM, &[0; 8]).repeat(5);
    let folder = folder_of([[section(&frames[..9]), blocks, section(&frames[9..])].concat()]);
    let notes = folder.path().join("notes.pcapng");
    run("check", &[folder.path()], &["--annotate", notes.to_str().unwrap()]);
    assert_says(&decode(&[notes], &[]), &format!("; {} frames", frames.len()));
}
