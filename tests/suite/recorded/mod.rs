//! The recorded runs in `traces/`, whose truth is known from the implementations' own tables.

mod accuracy;
mod excuses;
mod fitted;
mod golden;
mod hosts;
mod identify;
mod tables;
mod unknown;

use std::fs::{self, File};
use std::io::Read;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::outputs::{Run, program};

struct Case {
    folder: PathBuf,
    /// Its `case.json`.
    about: Value,
}

impl Case {
    fn all(implementation: &str) -> Vec<Self> {
        let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("traces").join(implementation);
        let mut folders: Vec<_> = fs::read_dir(root)
            .unwrap()
            .map(|entry| entry.unwrap().path())
            .filter(|path| path.is_dir())
            .collect();
        folders.sort();
        let load = |folder: PathBuf| Self {
            about: serde_json::from_slice(&fs::read(folder.join("case.json")).unwrap()).unwrap(),
            folder,
        };
        folders.into_iter().map(load).collect()
    }

    fn name(&self) -> &str {
        self.folder.file_name().unwrap().to_str().unwrap()
    }

    fn interpretation(&self) -> &str {
        self.about["interpretation"].as_str().unwrap()
    }

    fn is_planted(&self) -> bool {
        !self.about["planted"].is_null()
    }

    fn control_messages(&self) -> u64 {
        control_counts(&self.about["sent"]).iter().sum()
    }

    /// The capture of each node, or the one ns-2 trace.
    fn own_captures(&self) -> Vec<PathBuf> {
        let mut files: Vec<_> = self.about["nodes"]
            .as_object()
            .unwrap()
            .values()
            .map(|file| self.folder.join(file.as_str().unwrap()))
            .collect();
        files.sort();
        files.dedup();
        files
    }

    /// One name for all the addresses of a node.
    fn node(&self, address: &Value) -> String {
        let address = address.as_str().map_or_else(|| address.to_string(), str::to_owned);
        self.about["nodes"][&address]
            .as_str()
            .filter(|file| file.contains(".pcap"))
            .map_or(address, str::to_owned)
    }

    fn check(&self, files: &[PathBuf]) -> Value {
        program().args(files).args(["-i", self.interpretation()]).json()
    }
}

fn case(implementation: &str, name: &str) -> Case {
    Case::all(implementation).into_iter().find(|case| case.name() == name).unwrap()
}

fn control_counts(messages: &Value) -> [u64; 5] {
    ["rreq", "rrep", "hello", "rerr", "rrep_ack"].map(|kind| messages[kind].as_u64().unwrap())
}

fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

fn gunzip(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    flate2::read::GzDecoder::new(File::open(path).unwrap()).read_to_end(&mut bytes).unwrap();
    bytes
}
