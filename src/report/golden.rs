//! The part of a report that a rerun must reproduce, as lines that diff well.
//!
//! It holds no path, wall-clock time or prose, so it outlives a move of the captures and a
//! rewording of the messages. It holds no notice either: a notice proves nothing, and which ones
//! are given changes between releases.

use std::fmt::Write;
use std::path::Path;
use std::time::Duration;

use super::escape::terminal;
use super::{Report, words};
use crate::time::Time;
use crate::trace::MessageCounts;

const HEADER: &str = "# aodv-conform golden report, version ";
const VERSION: &str = "1";
const FAILURES_DROPPED: &str = "failures-dropped ";
/// A stored file may have this count, which takes in notices, in place of [`FAILURES_DROPPED`].
const FINDINGS_DROPPED: &str = "dropped ";

/// Why a stored file cannot be compared.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Unusable {
    #[error("it is not a golden report: its first line is not \"{HEADER}{VERSION}\"")]
    NotGolden,
    #[error("it has version {0}, and this program reads version {VERSION}")]
    Version(String),
}

#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Golden(String);

impl Golden {
    pub fn of(report: &Report) -> Self {
        let MessageCounts { rreq, rrep, hello, rerr, rrep_ack, data } = report.summary.messages;
        let mut text = format!(
            "{HEADER}{VERSION}\ninterpretation {}\n\
             sent rreq {rreq} rrep {rrep} hello {hello} rerr {rerr} rrep_ack {rrep_ack} data {data}\n",
            terminal(&without_folder(&report.interpretation)),
        );
        let dropped = report.outcome.coverage.failures_dropped;
        if dropped > 0 {
            writeln!(text, "{FAILURES_DROPPED}{dropped}").ok();
        }
        let millis = |time: Time| ((time - report.summary.start).seconds() * 1e3).round() as i64;
        // Sorted on all that is printed, so that the order of the files does not show.
        let mut findings: Vec<_> = (report.outcome.findings.iter())
            .filter(|finding| report.fails(finding))
            .map(|f| (millis(f.time), f.rule.id(), f.node, f.dest, f.kind))
            .collect();
        findings.sort_unstable();
        for (millis, rule, node, dest, kind) in findings {
            let dest = dest.map(|dest| format!(" dest {dest}")).unwrap_or_default();
            let (seconds, kind) = (millis as f64 / 1e3, words::kind(kind));
            writeln!(text, "{seconds:.3} {kind} {rule} node {node}{dest}").ok();
        }
        Self(text)
    }

    /// Reads a stored report, whatever a checkout or an editor did to its line ends.
    pub fn parse(stored: &str) -> Result<Self, Unusable> {
        let lines = stored.trim_start_matches('\u{feff}').trim_end().lines().map(str::trim_end);
        match lines.clone().next().and_then(|first| first.strip_prefix(HEADER)) {
            Some(VERSION) => Ok(Self(lines.flat_map(|line| [line, "\n"]).collect())),
            Some(other) => Err(Unusable::Version(other.to_owned())),
            None => Err(Unusable::NotGolden),
        }
    }

    pub fn text(&self) -> &str {
        &self.0
    }

    /// The unified diff from this report, stored as `name`, to `now`.
    pub fn diff(&self, name: &str, now: &Self) -> Option<String> {
        let mixed_count = self.0.lines().any(|line| line.starts_with(FINDINGS_DROPPED));
        let compared = |golden: &Self| -> String {
            let is_count = |line: &str| {
                line.starts_with(FINDINGS_DROPPED) || line.starts_with(FAILURES_DROPPED)
            };
            let is_notice = |line: &str| line.split(' ').nth(1) == Some("notice");
            let lines = golden.0.split_inclusive('\n');
            lines.filter(|line| !(is_notice(line) || mixed_count && is_count(line))).collect()
        };
        let (stored, now) = (compared(self), compared(now));
        (stored != now).then(|| {
            // Past the timeout the diff is still right, only longer than it need be.
            let mut config = similar::TextDiff::configure();
            let diff = config.timeout(Duration::from_secs(2)).diff_lines(&stored, &now);
            diff.unified_diff().header(name, "this run").to_string()
        })
    }
}

/// A SPEC whose YAML file is named without its folder.
fn without_folder(spec: &str) -> String {
    let (first, changes) = spec.split_at(spec.find(',').unwrap_or(spec.len()));
    Path::new(first).file_name().unwrap_or_default().to_string_lossy().into_owned() + changes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::fixture::*;
    use crate::rules::{Finding, Kind};
    use crate::time::Duration;

    /// Users have files like this one. It must compare equal for as long as version 1 is read.
    const VERSION_1: &str = "\
# aodv-conform golden report, version 1
interpretation default
sent rreq 28 rrep 2 hello 141 rerr 2 rrep_ack 0 data 23
9.413 divergence malformed-message node 10.0.0.1 dest 10.0.0.5
9.413 hazard routing-loop node 10.0.0.2 dest 10.0.0.5
";

    #[test]
    fn a_version_1_file_still_matches() {
        let now = Golden::of(&report(vec![routing_loop(), divergence(1)]));
        for stored in [VERSION_1, &format!("\u{feff}{}", VERSION_1.replace('\n', " \r\n"))] {
            assert_eq!(Golden::parse(stored).unwrap().diff("stored", &now), None);
        }
    }

    #[test]
    fn notices_neither_stored_nor_new_make_a_difference() {
        let notice = Finding { kind: Kind::Notice, ..divergence(3) };
        let now = Golden::of(&report(vec![routing_loop(), divergence(1), notice]));
        assert_eq!(now.text(), VERSION_1);
        let stored = format!("{VERSION_1}dropped 7\n12.000 notice node-restarted node 10.0.0.2\n");
        assert_eq!(Golden::parse(&stored).unwrap().diff("stored", &now), None);
    }

    #[test]
    fn failures_past_the_limit_make_a_difference() {
        let mut now = report(vec![routing_loop(), divergence(1)]);
        now.outcome.coverage.failures_dropped = 2;
        let diff = Golden::parse(VERSION_1).unwrap().diff("stored", &Golden::of(&now)).unwrap();
        assert!(diff.contains("\n+failures-dropped 2\n"), "{diff}");
    }

    #[test]
    fn a_lost_finding_is_a_removed_line() {
        let now = Golden::of(&report(vec![divergence(1)]));
        let diff = Golden::parse(VERSION_1).unwrap().diff("stored", &now).unwrap();
        assert!(diff.starts_with("--- stored\n+++ this run\n@@"), "{diff}");
        assert!(diff.ends_with("\n-9.413 hazard routing-loop node 10.0.0.2 dest 10.0.0.5\n"));
    }

    #[test]
    fn paths_clocks_and_wording_do_not_show() {
        let (mut here, mut there) = (report(vec![routing_loop()]), report(vec![routing_loop()]));
        here.interpretation = "specs/my.yaml,8f".to_owned();
        there.interpretation = "/elsewhere/my.yaml,8f".to_owned();
        there.summary.files[0].path = "/elsewhere/other.pcap".into();
        there.summary.start = there.summary.start + Duration::from_secs(86_400);
        let finding = &mut there.outcome.findings[0];
        finding.time = finding.time + Duration::from_secs(86_400);
        finding.message = "other words".to_owned();
        assert_eq!(Golden::of(&here), Golden::of(&there));
    }

    #[test]
    fn another_version_or_file_is_refused() {
        let newer = VERSION_1.replace("version 1", "version 2");
        assert_eq!(Golden::parse(&newer), Err(Unusable::Version("2".to_owned())));
        assert_eq!(Golden::parse(""), Err(Unusable::NotGolden));
    }
}
