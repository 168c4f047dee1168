//! What the runs of this folder show of the requirements. Each requirement has a test of its own beside its text.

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

    /// By all nodes' captures, the faulty run must violate the requirement or, since its constants may be its own, put it
    /// in doubt. Its twin must do neither.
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
        let is_blamed = |report| ["violated", "in-doubt"].iter().any(|it| status(report) == *it);
        assert_eq!(
            [is_blamed(&faulty), is_blamed(&twin)],
            [true, false],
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
