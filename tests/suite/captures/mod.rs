//! Reading packet captures, seen through `decode` and `check`.

mod clocks;
mod counts;
mod errors;
mod files;
mod folders;
mod forms;
mod imperfect;
mod limits;
mod links;
mod listing;
mod owners;
mod rotation;
mod tshark;

use std::ffi::OsStr;
use std::fs;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use serde_json::Value;
use tempfile::TempDir;

const BINARY: &str = env!("CARGO_BIN_EXE_aodv-conform");
const ETHERNET: u16 = 1;
const SECOND: u64 = 1_000_000_000;

/// One frame of a capture.
#[derive(Clone)]
struct Record {
    nanos: u64,
    bytes: Vec<u8>,
    /// The length before a snap length cut it.
    length: usize,
}

impl Record {
    fn with(&self, bytes: Vec<u8>) -> Self {
        Self { nanos: self.nanos, length: bytes.len(), bytes }
    }

    /// For an Ethernet frame of AODV-UU.
    fn is_aodv(&self) -> bool {
        self.bytes[36..38] == 654u16.to_be_bytes()
    }
}

fn recorded(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("traces").join(path)
}

/// The frames of a recorded capture.
fn records(path: &Path) -> Vec<Record> {
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(fs::File::open(path).unwrap()).read_to_end(&mut bytes).unwrap();
    let (mut rest, mut records) = (&bytes[24..], Vec::new());
    while !rest.is_empty() {
        let word = |at: usize| u64::from(u32::from_le_bytes(rest[at..at + 4].try_into().unwrap()));
        let (nanos, length) = (word(0) * SECOND + word(4) * 1000, word(8) as usize);
        records.push(Record { nanos, bytes: rest[16..16 + length].to_vec(), length });
        rest = &rest[16 + length..];
    }
    records
}

/// The frames of each node of a recorded AODV-UU run, from 10.0.0.1 on.
fn nodes_of(case: &str) -> Vec<Vec<Record>> {
    let files = (1..).map(|node| recorded(&format!("aodv-uu/{case}/node-{node}.pcap.gz")));
    files.take_while(|file| file.exists()).map(|file| records(&file)).collect()
}

/// A folder of files whose names tell nothing.
fn folder_of(files: impl IntoIterator<Item = Vec<u8>>) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (letter, bytes) in ('a'..).zip(files) {
        fs::write(folder.path().join(letter.to_string()), bytes).unwrap();
    }
    folder
}

fn run(command: &str, inputs: &[impl AsRef<OsStr>], options: &[&str]) -> Output {
    Command::new(BINARY).arg(command).args(inputs).args(options).output().unwrap()
}

fn text(bytes: &[u8]) -> &str {
    std::str::from_utf8(bytes).unwrap()
}

/// Standard output of a `decode` that has nothing to complain of.
fn decode(inputs: &[impl AsRef<OsStr>], options: &[&str]) -> String {
    let output = run("decode", inputs, options);
    assert_eq!((output.status.code(), text(&output.stderr)), (Some(0), ""));
    text(&output.stdout).to_owned()
}

fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

/// Every transmission, data included.
fn transmissions(inputs: &[impl AsRef<OsStr>], options: &[&str]) -> Vec<Value> {
    json_lines(&decode(inputs, &[&["--data", "--format", "jsonl"], options].concat()))
}

/// Whose capture each file is taken for: an address, "monitor" or "5 nodes".
fn owners(inputs: &[impl AsRef<OsStr>], options: &[&str]) -> Vec<String> {
    let listing = decode(inputs, options);
    let verdicts = listing.lines().filter_map(|line| line.split_once(" frames; "));
    let owner = |(_, verdict): (_, &str)| {
        let verdict = verdict.split(';').next().unwrap();
        verdict.split_once(" of ").map_or("monitor", |(_, owner)| owner).to_owned()
    };
    verdicts.map(owner).collect()
}

/// Standard error of a command that could not do its job.
fn refusal(inputs: &[impl AsRef<OsStr>], options: &[&str]) -> String {
    let output = run("check", inputs, options);
    assert_eq!(output.status.code(), Some(2), "{}", text(&output.stdout));
    text(&output.stderr).to_owned()
}

#[track_caller]
fn assert_says(message: &str, part: &str) {
    assert!(message.contains(part), "{message:?} does not say {part:?}");
}
