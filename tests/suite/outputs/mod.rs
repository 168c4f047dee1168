//! The command line and each of its outputs, used as a user would on the recorded runs.

mod annotate;
mod browser;
mod check;
mod ci;
mod each;
mod flows;
mod library;
#[cfg(unix)]
mod live;
#[cfg(all(unix, feature = "live"))]
mod namespace;
#[cfg(unix)]
mod probe;
mod requirements;
mod routes;

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::process::{Command, Output, Stdio};

use serde_json::Value;

/// Unmodified AODV-UU, in which 10.0.0.1 and 10.0.0.2 route to 10.0.0.5 through each other.
const LOOP: &str = "aodv-uu/loop-after-reboot";
/// A run in which nothing goes wrong.
const CLEAN: &str = "aodv-uu/chain-3";

fn trace(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("traces").join(name)
}

fn unpacked(name: &str) -> Vec<u8> {
    let mut bytes = Vec::new();
    let file = File::open(trace(name)).unwrap();
    flate2::read::GzDecoder::new(file).read_to_end(&mut bytes).unwrap();
    bytes
}

pub fn program() -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_aodv-conform"));
    command.env_remove("CLICOLOR_FORCE").env_remove("NO_COLOR").stdin(Stdio::null());
    command
}

/// A check of `input` under `aodv-uu`.
fn check(input: impl AsRef<Path>) -> Command {
    let mut command = program();
    command.arg(input.as_ref()).args(["--interpretation", "aodv-uu"]);
    command
}

pub struct Ran {
    pub code: i32,
    pub out: String,
    pub err: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        let code = output.status.code().expect("no signal killed it");
        Self { code, out: text(output.stdout), err: text(output.stderr) }
    }
}

pub trait Run {
    fn run(&mut self) -> Ran;

    /// Runs with `--format json`, and parses the output.
    fn json(&mut self) -> Value;
}

impl Run for Command {
    fn run(&mut self) -> Ran {
        self.output().unwrap().into()
    }

    fn json(&mut self) -> Value {
        let ran = self.args(["--format", "json"]).run();
        serde_json::from_str(&ran.out).unwrap_or_else(|error| panic!("{error}: {}", ran.err))
    }
}

fn findings(report: &Value) -> &[Value] {
    report["findings"].as_array().unwrap()
}

/// The first of these programs that is on the path. Without one, the test is skipped, except in CI.
fn installed(names: &[&str]) -> Option<Command> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let exists = |name: &&&str| std::env::split_paths(&path).any(|dir| dir.join(name).is_file());
    let found = names.iter().find(exists).map(Command::new);
    if found.is_none() {
        assert!(!std::env::var("CI").is_ok_and(|ci| ci == "true"), "{} is missing", names[0]);
        skip(&format!("{} is not installed", names[0]));
    }
    found
}

/// Says so past the test harness, which hides what `eprintln!` prints in a test that passes.
fn skip(why: &str) {
    use std::io::Write;
    let test = std::thread::current();
    writeln!(std::io::stderr(), "skipped {}: {why}", test.name().unwrap_or_default()).ok();
}

/// The header of a little-endian pcap file, and each record with its time in seconds.
fn records(pcap: &[u8]) -> (&[u8], Vec<(f64, &[u8])>) {
    let (header, mut rest) = pcap.split_at(24);
    let mut records = Vec::new();
    while !rest.is_empty() {
        let word = |at: usize| u32::from_le_bytes(rest[at..at + 4].try_into().unwrap());
        let time = f64::from(word(0)) + f64::from(word(4)) / 1e6;
        let (record, after) = rest.split_at(16 + word(8) as usize);
        records.push((time, record));
        rest = after;
    }
    (header, records)
}

/// The capture with an impossible length in the record that follows its first `frames`.
fn damaged(pcap: &[u8], frames: usize) -> Vec<u8> {
    let (header, records) = records(pcap);
    let at = header.len() + records[..frames].iter().map(|(_, raw)| raw.len()).sum::<usize>();
    let mut bytes = pcap.to_vec();
    bytes[at + 8..at + 12].fill(0x7f);
    bytes
}
