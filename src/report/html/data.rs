//! The data that the page's script draws from. templates/findings.js reads these shapes.
//!
//! A report may hold 100,000 findings, so they are arrays, and their texts are places in one table.

use std::collections::BTreeSet;
use std::fmt::Display;

use rustc_hash::FxHashMap;
use serde::Serialize;

use super::Drawings;
use crate::address::Address;
use crate::report::Report;
use crate::report::escape::terminal;
use crate::report::group::Group;
use crate::report::place::{Places, ends};
use crate::report::words;
use crate::rules::{Basis, Evidence, Finding, RouteState};
use crate::time::Time;

/// A place in `Data::texts`. The first text is empty.
type Text = usize;

#[derive(Serialize)]
struct Data {
    start: f64,
    end: f64,
    /// What stands before a frame number, for each file.
    files: Vec<String>,
    nodes: BTreeSet<Address>,
    groups: Vec<Vec<Row>>,
    /// The first bin's time, the width of each, and the counts.
    traffic: Option<(f64, f64, Vec<u64>)>,
    numbers: Vec<(Address, Vec<(f64, u32)>)>,
    texts: Vec<String>,
}

/// Time, file and frame number.
type Place = (f64, u32, u64);
/// Sequence number, whether it is known, validity, hops and next hop.
type Entry = (u32, bool, bool, u8, Text);

/// The place; node, destination, message, expected, seen, fault, cause and basis; the entry before and
/// after; the frames; the cycle; and the routes around it.
type Row = (Place, [Text; 9], [Option<Entry>; 2], Vec<Frame>, Vec<Text>, Vec<[Text; 2]>);
/// The place; sender, addressee, hearer, packet and note.
type Frame = (Place, [Text; 5]);

/// JSON that is safe inside a script element.
pub(super) fn script(
    report: &Report,
    groups: &[Group],
    drawings: &Drawings,
) -> serde_json::Result<String> {
    let mut packer = Packer { places: report.places(), drawings, texts: FxHashMap::default() };
    packer.text("");
    let origin = packer.places.origin;
    let involved = |finding: &Finding| [&[finding.node], &finding.cycle[..]].concat();
    let history = &drawings.history;
    let data = Data {
        start: origin.seconds(report.summary.start),
        end: origin.seconds(report.summary.end),
        files: (0..report.summary.files.len()).map(|file| packer.places.prefix(file)).collect(),
        nodes: report.outcome.findings.iter().flat_map(involved).collect(),
        groups: groups.iter().map(|g| g.findings.iter().map(|f| packer.row(f)).collect()).collect(),
        traffic: (history.traffic.as_ref())
            .map(|t| (origin.seconds(t.start), t.width.seconds(), t.bins.clone())),
        numbers: (history.numbers.iter())
            .map(|(&dest, s)| {
                (dest, s.points.iter().map(|&(t, n)| (packer.time(t), n.0)).collect())
            })
            .collect(),
        texts: packer.into_texts(),
    };
    Ok(serde_json::to_string(&data)?.replace('<', "\\u003c"))
}

struct Packer<'a> {
    places: Places,
    drawings: &'a Drawings,
    texts: FxHashMap<String, Text>,
}

impl Packer<'_> {
    fn row(&mut self, finding: &Finding) -> Row {
        let basis = finding.basis.map(|basis| match basis {
            Basis::Witnessed => "Witnessed: the frames themselves show it.",
            Basis::Inferred => "Inferred: every table that explains the frames has it.",
        });
        let texts = [
            self.text(finding.node),
            self.optional(finding.dest),
            self.text(&finding.message),
            self.optional(finding.expected.as_ref()),
            self.optional(finding.seen.as_ref()),
            self.optional(finding.diagnosis.as_ref()),
            self.optional(words::breached(finding)),
            self.optional(finding.cause.as_ref()),
            self.optional(basis),
        ];
        let around = self.drawings.graphs.around(finding);
        (
            (self.time(finding.time), finding.frame.file, finding.frame.number),
            texts,
            [finding.before, finding.after].map(|entry| entry.map(|entry| self.entry(entry))),
            finding.evidence.iter().map(|evidence| self.frame(evidence)).collect(),
            finding.cycle.iter().map(|member| self.text(member)).collect(),
            around.map(|(node, next_hop)| [self.text(node), self.text(next_hop)]).collect(),
        )
    }

    fn frame(&mut self, evidence: &Evidence) -> Frame {
        let (from, to) = ends(&evidence.packet);
        let texts = [
            self.text(from),
            self.text(to),
            self.optional(evidence.heard_by),
            self.text(&evidence.packet),
            self.text(&evidence.note),
        ];
        ((self.time(evidence.time), evidence.frame.file, evidence.frame.number), texts)
    }

    fn entry(&mut self, route: RouteState) -> Entry {
        (route.sqn.0, route.sqn_known, route.valid, route.hops, self.text(route.next_hop))
    }

    fn time(&self, time: Time) -> f64 {
        (self.places.origin.seconds(time) * 1e6).round() / 1e6
    }

    fn text(&mut self, text: impl Display) -> Text {
        let next = self.texts.len();
        *self.texts.entry(text.to_string()).or_insert(next)
    }

    fn optional(&mut self, text: Option<impl Display>) -> Text {
        text.map_or(0, |text| self.text(text))
    }

    fn into_texts(self) -> Vec<String> {
        let mut texts = vec![String::new(); self.texts.len()];
        for (text, place) in self.texts {
            texts[place] = terminal(&text).into_owned();
        }
        texts
    }
}
