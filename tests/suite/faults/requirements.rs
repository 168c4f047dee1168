//! Holds the tests of this folder to the list of requirements.

use std::fs;
use std::path::Path;

use serde_json::Value;

use super::script::{Run, Version};
use super::verdict::{View, check};

/// A faulty run and its correct twin.
pub struct Pair {
    script: String,
}

impl Pair {
    pub fn of(script: &str) -> Self {
        Self { script: script.to_owned() }
    }

    /// By all nodes' captures, the faulty run must violate the requirement, and its twin must test and hold it.
    pub fn breaches(self, id: &str) -> Self {
        let [faulty, twin] =
            [Version::Faulty, Version::Correct].map(|version| report(&self.script, version));
        let status = |report: &Value| {
            rows(report).iter().find(|row| row["id"] == id).unwrap()["status"].clone()
        };
        let found = |report: &Value| {
            let findings = report["findings"].as_array().unwrap().iter();
            findings
                .map(|it| {
                    format!(
                        "\n  {} {}: {}; {}",
                        it["rule"], it["message"], it["expected"], it["fault"]
                    )
                })
                .collect::<String>()
        };
        assert_eq!(
            [status(&faulty), status(&twin)],
            ["violated", "held"],
            "{id}\nfaulty:{}\ntwin:{}",
            found(&faulty),
            found(&twin)
        );
        self
    }

    /// Some finding of the faulty run must say this of its fault.
    pub fn naming(self, words: &str) -> Self {
        let report = report(&self.script, Version::Faulty);
        let faults: Vec<_> = report["findings"]
            .as_array()
            .unwrap()
            .iter()
            .filter_map(|it| it["fault"].as_str())
            .collect();
        assert!(faults.iter().any(|fault| fault.contains(words)), "{faults:?}");
        self
    }
}

fn report(script: &str, version: Version) -> Value {
    let (_, output, _) = check(&Run::of(script, version), View::AllNamed);
    serde_json::from_slice(&output.stdout).unwrap()
}

fn rows(report: &Value) -> &[Value] {
    report["requirements"].as_array().unwrap()
}

#[test]
fn each_observable_requirement_has_a_run_that_violates_it_and_one_that_holds_it() {
    let files =
        fs::read_dir(Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/suite/faults")).unwrap();
    let tests: String =
        files.map(|file| fs::read_to_string(file.unwrap().path()).unwrap()).collect();
    let report = report(super::CHAIN, Version::Correct);
    let observable = rows(&report).iter().filter(|row| row["status"] != "not-observable");
    let untested: Vec<_> = observable
        .map(|row| &row["id"])
        .filter(|id| !tests.contains(&format!(".breaches({id})")))
        .collect();
    assert!(rows(&report).len() > 70 && untested.is_empty(), "{untested:?}");
}
