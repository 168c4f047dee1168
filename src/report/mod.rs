//! Findings to text, JSON, JUnit, HTML and commented pcapng.

pub(crate) mod escape;
pub(crate) mod json;
pub(crate) mod style;

use crate::replay::Outcome;
use crate::rules::Kind;
use crate::trace::{FrameRef, Summary};

/// All that one check established.
pub(crate) struct Report {
    pub interpretation: String,
    pub summary: Summary,
    pub outcome: Outcome,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Verdict {
    Conforms,
    Fails,
    Incomplete,
}

impl Report {
    pub fn verdict(&self) -> Verdict {
        let failed = self.outcome.findings.iter().any(|finding| finding.kind != Kind::Notice);
        if failed || self.outcome.coverage.failures_dropped > 0 {
            Verdict::Fails
        } else if self.summary.damaged {
            Verdict::Incomplete
        } else {
            Verdict::Conforms
        }
    }

    pub fn warnings(&self) -> impl Iterator<Item = &str> {
        self.summary.warnings.iter().chain(&self.outcome.warnings).map(String::as_str)
    }

    fn path_of(&self, frame: FrameRef) -> std::borrow::Cow<'_, str> {
        self.summary.files.get(frame.file as usize).map_or("".into(), |f| f.path.to_string_lossy())
    }
}
