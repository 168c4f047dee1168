//! The report as JSON. Keys may be added, and are never renamed or removed within a schema.

use std::borrow::Cow;
use std::io::{self, Write};

use serde::{Serialize, Serializer};

use super::figures::Figures;
use super::{Report, Verdict, fitted, probing, requirements};
use crate::address::Address;
use crate::evidence::Suspect;
use crate::replay::{Advice, Coverage};
use crate::rules::{Basis, Evidence, Finding, Kind, RouteState};
use crate::trace::{Addressee, FileSummary, Filter, FrameRef, MessageCounts, Summary, Viewpoint};

pub(crate) const SCHEMA: u32 = 1;

#[derive(Serialize)]
struct Document<'a> {
    schema: u32,
    verdict: Verdict,
    interpretation: &'a str,
    better: &'a Option<Advice>,
    fitted: Option<fitted::Document<'a>>,
    start: f64,
    end: f64,
    damaged: bool,
    interrupted: bool,
    files: Vec<File<'a>>,
    warnings: Vec<&'a str>,
    messages: MessageCounts,
    coverage: &'a Coverage,
    figures: &'a Figures,
    requirements: Vec<requirements::Row>,
    suspects: &'a [Suspect],
    #[serde(flatten)]
    probing: Option<probing::Document<'a>>,
    #[serde(serialize_with = "each_finding")]
    findings: &'a Report,
}

#[derive(Serialize)]
struct File<'a> {
    path: Cow<'a, str>,
    format: &'a str,
    viewpoint: &'static str,
    node: Option<Address>,
    frames: u64,
    clock_offset: f64,
    clock_drift: f64,
    clock_steps: Vec<ClockStep>,
    filter: Filter,
    continues: bool,
}

#[derive(Serialize)]
struct ClockStep {
    frame: u64,
    seconds: f64,
}

#[derive(Serialize)]
struct Found<'a> {
    kind: Kind,
    rule: &'static str,
    time: f64,
    node: Address,
    dest: Option<Address>,
    file: Cow<'a, str>,
    frame: u64,
    message: &'a str,
    allowed: bool,
    expected: Option<&'a str>,
    seen: Option<&'a str>,
    fault: Option<&'a str>,
    cause: Option<&'a str>,
    basis: Option<Basis>,
    reference: &'static str,
    requirements: &'a [&'static str],
    before: Option<RouteState>,
    after: Option<RouteState>,
    cycle: &'a [Address],
    evidence: Vec<Frame<'a>>,
}

#[derive(Serialize)]
struct Frame<'a> {
    time: f64,
    file: Cow<'a, str>,
    frame: u64,
    from: Option<Address>,
    to: Option<String>,
    heard_by: Option<Address>,
    packet: String,
    note: &'a str,
}

pub(crate) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let Report { interpretation, summary, outcome, figures, .. } = report;
    let document = Document {
        schema: SCHEMA,
        verdict: report.verdict(),
        interpretation,
        better: &outcome.better,
        fitted: outcome.fitted.as_ref().map(fitted::Document::of),
        start: summary.start.seconds(),
        end: summary.end.seconds(),
        damaged: summary.damaged,
        interrupted: summary.interrupted,
        files: summary.files.iter().map(file).collect(),
        warnings: report.warnings().collect(),
        messages: summary.messages,
        coverage: &outcome.coverage,
        figures,
        requirements: report.requirements(),
        suspects: &outcome.suspects,
        probing: report.probing.as_ref().map(|it| it.document(report)),
        findings: report,
    };
    write_value(&document, out)
}

/// Writes any value as one indented JSON document.
pub(crate) fn write_value(value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    // The serializer makes many small writes, which are slow through a `dyn Write`.
    let mut out = io::BufWriter::new(out);
    serde_json::to_writer_pretty(&mut out, value)?;
    writeln!(out)?;
    out.flush()
}

/// The path of the file that holds a frame, as the user spelt it.
pub(super) fn path_of(summary: &Summary, frame: FrameRef) -> Cow<'_, str> {
    summary.files.get(frame.file as usize).map_or("".into(), |file| file.path.to_string_lossy())
}

fn file(file: &FileSummary) -> File<'_> {
    let (viewpoint, node) = match file.viewpoint {
        Viewpoint::Node(node) => ("node", Some(node)),
        Viewpoint::Monitor => ("monitor", None),
        Viewpoint::Nodes(_) => ("nodes", None),
    };
    File {
        path: file.path.to_string_lossy(),
        format: &file.format,
        viewpoint,
        node,
        frames: file.frames,
        clock_offset: file.clock.offset().seconds(),
        clock_drift: file.clock.drift().seconds(),
        clock_steps: file
            .clock
            .jumps()
            .map(|it| ClockStep { frame: it.frame, seconds: it.by.seconds() })
            .collect(),
        filter: file.filter,
        continues: file.is_continuation,
    }
}

/// Converts one finding at a time, so that many of them are not held twice.
fn each_finding<S: Serializer>(report: &&Report, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_seq(report.outcome.findings.iter().map(|finding| found(report, finding)))
}

fn found<'a>(report: &'a Report, finding: &'a Finding) -> Found<'a> {
    Found {
        kind: finding.kind,
        rule: finding.rule.id(),
        time: finding.time.seconds(),
        node: finding.node,
        dest: finding.dest,
        file: path_of(&report.summary, finding.frame),
        frame: finding.frame.number,
        message: &finding.message,
        allowed: report.allows(finding.rule),
        expected: finding.expected.as_deref(),
        seen: finding.seen.as_deref(),
        fault: finding.diagnosis.as_deref(),
        cause: finding.cause.as_deref(),
        basis: finding.basis,
        reference: finding.rule.reference(),
        requirements: &finding.requirements,
        before: finding.before,
        after: finding.after,
        cycle: &finding.cycle,
        evidence: finding.evidence.iter().map(|proof| frame(&report.summary, proof)).collect(),
    }
}

fn frame<'a>(summary: &'a Summary, evidence: &'a Evidence) -> Frame<'a> {
    Frame {
        time: evidence.time.seconds(),
        file: path_of(summary, evidence.frame),
        frame: evidence.frame.number,
        from: evidence.packet.sender,
        to: match evidence.packet.addressee {
            Addressee::Everyone => Some("*".to_owned()),
            Addressee::One(address) => Some(address.to_string()),
            Addressee::Unknown => None,
        },
        heard_by: evidence.heard_by,
        packet: evidence.packet.to_string(),
        note: &evidence.note,
    }
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::report::fixture::*;

    fn parsed(report: &Report) -> Value {
        serde_json::from_str(&written(|out| write(report, out))).unwrap()
    }

    #[test]
    fn the_promised_keys_hold_their_values() {
        let document = parsed(&report(vec![routing_loop(), divergence(1), divergence(1)]));
        assert_eq!(document["schema"], 1);
        assert_eq!(document["verdict"], "fail");
        let sent =
            json!({"rreq": 28, "rrep": 2, "hello": 141, "rerr": 2, "rrep_ack": 0, "data": 23});
        assert_eq!(document["messages"], sent);
        assert_eq!(document["findings"].as_array().unwrap().len(), 3);
        let promised = json!({"kind": "hazard", "rule": "routing-loop", "time": 1767000009.413,
            "node": "10.0.0.2", "dest": "10.0.0.5", "file": "run/air.pcap", "frame": 66,
            "basis": "witnessed", "cycle": ["10.0.0.2", "10.0.0.1"], "allowed": false});
        for (key, value) in promised.as_object().unwrap() {
            assert_eq!(&document["findings"][0][key], value, "{key}");
        }
        assert_eq!(document["findings"][0]["evidence"][1]["frame"], 68);
    }

    #[test]
    fn a_file_name_comes_back_as_it_was() {
        assert_eq!(parsed(&hostile_report())["findings"][0]["file"], HOSTILE);
    }
}
