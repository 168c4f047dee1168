//! The simulator's commands, and its captures held against `check` and `identify`.

mod commands;
mod identify;
mod loops;
mod rare;
mod specifications;

use std::path::Path;
use std::process::Command;

use serde_json::Value;

struct Ran {
    code: i32,
    out: String,
    err: String,
}

impl Ran {
    fn json(&self) -> Value {
        serde_json::from_str(&self.out).unwrap_or_else(|error| panic!("{error}: {}", self.err))
    }
}

/// Runs the program in a folder. No argument holds a space.
fn run(folder: &Path, arguments: &str) -> Ran {
    let output = Command::new(env!("CARGO_BIN_EXE_aodv-conform"))
        .args(arguments.split_whitespace())
        .current_dir(folder)
        .env_remove("CLICOLOR_FORCE")
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran { code: output.status.code().unwrap(), out: text(output.stdout), err: text(output.stderr) }
}

/// A folder whose subfolder `run` holds the captures of `simulate` with these arguments.
fn simulated(arguments: &str) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    let ran = run(folder.path(), &format!("simulate {arguments} --quiet --pcap run"));
    assert_eq!(ran.code, 0, "simulate {arguments}: {}{}", ran.out, ran.err);
    folder
}

/// The findings of one kind in the JSON of `check`.
fn findings<'a>(report: &'a Value, kind: &str) -> Vec<&'a Value> {
    report["findings"].as_array().unwrap().iter().filter(|each| each["kind"] == kind).collect()
}
