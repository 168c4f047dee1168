//! Each limit on reading captures holds, and says so.

use super::errors::{air, outcome_of, refusal_of};
use super::files::{Form, pcap, xz, zstd};
use super::*;

/// A hello of the node with this number.
fn hello(template: &Record, node: u32) -> Record {
    let address = (0x0a00_0000 + node).to_be_bytes();
    let mut bytes = template.bytes.clone();
    [8, 26, 46, 54].into_iter().for_each(|at| bytes[at..at + 4].copy_from_slice(&address));
    Record { nanos: template.nanos + u64::from(node) * 1_000_000, ..template.with(bytes) }
}

#[test]
fn the_size_of_a_frame_and_of_a_block() {
    let mut bytes = pcap(ETHERNET, &air());
    bytes[32..36].copy_from_slice(&(1u32 << 20 | 1).to_le_bytes());
    assert_says(&refusal_of(bytes), "claims 1048577 bytes, and the limit is 1048576");
    let bytes = [Form::default().pcapng(&[]), vec![6, 0, 0, 0, 0, 0, 0, 0x40, 0, 0, 0, 0]].concat();
    assert_says(&refusal_of(bytes), "the limit is 16777216");
}

#[test]
fn the_interfaces_of_a_file() {
    let bytes = Form::default().pcapng(&vec![(ETHERNET, vec![]); 4097]);
    assert_says(&refusal_of(bytes), "the limit of 4096 interfaces");
}

#[test]
fn the_window_of_a_decompressor() {
    let gigabyte = vec![0x28, 0xb5, 0x2f, 0xfd, 0, 20 << 3, 1, 0, 0];
    assert_says(&refusal_of(gigabyte), "window above the limit of 128 MiB");

    let mut bytes = xz(&pcap(ETHERNET, &air()));
    let (dictionary, header) = (16, 12..20);
    bytes[dictionary] = 36;
    let mut crc = flate2::Crc::new();
    crc.update(&bytes[header]);
    bytes[20..24].copy_from_slice(&crc.sum().to_le_bytes());
    assert_says(&refusal_of(bytes), "window above the limit of 128 MiB");
}

#[test]
fn a_compression_bomb() {
    let filler = zstd(&Form::default().block(0x99, &vec![0; 1 << 20]));
    let start = zstd(&Form::default().pcapng(&[(ETHERNET, air())]));
    let (code, listed, message) = outcome_of([start, filler.repeat(1000)].concat());
    assert_eq!((code, listed), (Some(2), air().len()));
    assert_says(&message, "expands more than 500 times");
}

#[test]
fn small_bombs_share_one_allowance_even_where_the_window_holds_them_back() {
    let form = Form::default();
    let start = zstd(&form.pcapng(&[(ETHERNET, air())]));
    let in_blocks = zstd(&form.block(0x99, &vec![0; 1 << 20])).repeat(8);
    // A window of 8 MiB, and runs of 128 KiB that overfill it.
    let in_window =
        [&[0x28, 0xb5, 0x2f, 0xfd, 0, 13 << 3], &[2, 0, 0x10, 0].repeat(70)[..]].concat();
    for bomb in [in_blocks, in_window] {
        let warnings = |files| {
            let folder = folder_of(vec![[&start[..], &bomb].concat(); files]);
            text(&run("decode", &[folder.path()], &[]).stderr).to_owned()
        };
        assert!(!warnings(1).contains("expands"));
        assert_says(&warnings(16), "expands more than 500 times");
    }
}

#[test]
fn fragments_that_never_complete() {
    let template = air().remove(0);
    let first_piece = |id: u16| {
        let mut bytes = template.bytes.clone();
        bytes[18..22].copy_from_slice(&[(id >> 8) as u8, id as u8, 0x20, 0]);
        template.with(bytes)
    };
    let frames = [(0..1000).map(first_piece).collect(), air()].concat();
    let (code, listed, warning) = outcome_of(pcap(ETHERNET, &frames));
    assert_eq!((code, listed), (Some(0), air().len()));
    assert_says(&warning, "IP fragments are missing from 1000 of the AODV messages");
}

#[test]
fn forged_addresses() {
    let template = air().remove(0);
    let frames: Vec<_> = (1..=100_010).map(|node| hello(&template, node)).collect();
    let output = run("decode", &[folder_of([pcap(ETHERNET, &frames)]).path()], &[]);
    assert_says(text(&output.stdout).lines().last().unwrap(), " 100010 hello");
    assert_says(text(&output.stderr), "more than the limit of 100000 addresses");
}

#[cfg(unix)]
#[test]
fn five_hundred_files_need_few_descriptors() {
    let (folder, template) = (tempfile::tempdir().unwrap(), air().remove(0));
    for node in 1..=500 {
        let heard = |from| {
            let record = hello(&template, from);
            Record { nanos: record.nanos + u64::from(from != node) * 100_000, ..record }
        };
        let frames: Vec<_> = ((node - 1).max(1)..=(node + 1).min(500)).map(heard).collect();
        fs::write(folder.path().join(format!("{node}.pcap")), pcap(ETHERNET, &frames)).unwrap();
    }
    let mut command = Command::new("sh");
    command.args(["-c", r#"ulimit -n 32 && exec "$0" decode "$1""#, BINARY]).arg(folder.path());
    let output = command.output().unwrap();
    assert_eq!(text(&output.stdout).matches("capture of 10.0.").count(), 500);
    assert_says(text(&output.stdout), " 500 hello");
}
