//! The report on a probed node: its capture's check, its resolutions, and the probe behind each finding.

use std::io::{self, Write};
use std::path::Path;

use serde::Serialize;
use serde_json::{Map, Value};

use super::html::Drawings;
use super::text::{self, Detail, Lines};
use super::words::list;
use super::{Report, identification, requirements, style};
use crate::interpretation::Interpretation;
use crate::probe::Played;
use crate::replay::{Identification, Identifier, Replay};
use crate::rules::{Finding, Rule};
use crate::trace::{Event, ReadError, ReadOptions, Trace};

#[derive(Debug)]
pub(crate) struct Probing {
    pub found: Identification,
    played: Vec<Played>,
}

#[derive(Serialize)]
pub(super) struct Document<'a> {
    #[serde(flatten)]
    resolutions: identification::Resolutions<'a>,
    probes: Vec<Row<'a>>,
}

#[derive(Serialize)]
pub(super) struct Row<'a> {
    pub name: &'a str,
    nodes: Map<String, Value>,
    /// Those of the divergences and hazards that concern its nodes.
    pub rules: Vec<&'static str>,
}

impl Report {
    /// Does to the capture of some probes what `check` and `identify` do.
    pub fn of_probes(
        capture: &Path,
        played: Vec<Played>,
        interpretation: Option<&Interpretation>,
        allowed: &[Rule],
    ) -> Result<(Self, Drawings), ReadError> {
        let trace = Trace::open(&[capture.to_owned()], &ReadOptions::default())?;
        let mut identifier = Identifier::new(None, trace.sight());
        let mut replay = Replay::given_or_closest(interpretation, trace.sight());
        replay.record_routes();
        let Drawings { mut history, mut graphs } = Drawings::default();
        let observe = |events: &[Event]| {
            history.observe(events);
            identifier.push(&mut events.to_vec());
        };
        let mut report = Self::make(trace, &mut replay, allowed, observe, |_| {})?;
        graphs.finish(replay.take_route_changes(), &report.outcome.findings);
        let found = identifier.finish();
        report.outcome.fitted.get_or_insert_with(|| found.fitted.clone());
        report.probing = Some(Probing { found, played });
        Ok((report, Drawings { history, graphs }))
    }
}

impl Probing {
    pub(super) fn rows(&self, report: &Report) -> Vec<Row<'_>> {
        self.rows_of(report.outcome.findings.iter().filter(|it| report.fails(it)))
    }

    fn rows_of<'a>(&self, findings: impl Iterator<Item = &'a Finding>) -> Vec<Row<'_>> {
        let mut rows: Vec<_> = self.played.iter().map(Row::of).collect();
        for finding in findings {
            let Some(row) = self.probe_of(finding).map(|index| &mut rows[index]) else { continue };
            if !row.rules.contains(&finding.rule.id()) {
                row.rules.push(finding.rule.id());
            }
        }
        rows
    }

    /// The probe of the finding's destination, or else of the last neighbour in its frames.
    fn probe_of(&self, finding: &Finding) -> Option<usize> {
        let packets = finding.evidence.iter().rev().map(|it| &it.packet);
        let neighbours = packets.flat_map(|it| [it.sender, it.neighbour()]).flatten();
        finding.dest.into_iter().chain(neighbours).find_map(|address| {
            self.played.iter().position(|probe| probe.nodes.iter().any(|node| node.1 == address))
        })
    }

    pub(super) fn document<'a>(&'a self, report: &Report) -> Document<'a> {
        Document {
            resolutions: identification::Resolutions::of(&self.found, &report.summary),
            probes: self.rows(report),
        }
    }

    /// The requirements, the resolutions, the probes that drew findings, and then the check's own report.
    pub fn write_text(
        &self,
        report: &Report,
        detail: Detail,
        out: &mut dyn Write,
    ) -> io::Result<()> {
        requirements::write(report, out)?;
        let mut lines = Lines::default();
        lines.hanging(style::STRONG, "TR 5513, section 8", "");
        identification::resolutions(
            &mut lines,
            &self.found,
            &report.summary,
            detail != Detail::Brief,
        );
        lines.blank();
        // A known way of the implementation shows in nearly every probe.
        let is_shown =
            |it: &&Finding| report.fails(it) && (it.cause.is_none() || detail != Detail::Brief);
        let mut rows = self.rows_of(report.outcome.findings.iter().filter(is_shown));
        rows.retain(|row| !row.rules.is_empty());
        if !rows.is_empty() {
            lines.hanging(style::STRONG, "Probes that drew findings", "");
            for row in rows {
                lines.hanging(
                    style::NOTE,
                    &format!("  {}: ", row.name),
                    &list(&row.rules, usize::MAX),
                );
            }
            lines.blank();
        }
        lines.write(out)?;
        text::write(report, detail, out)
    }
}

impl<'a> Row<'a> {
    fn of(played: &'a Played) -> Self {
        let nodes =
            played.nodes.iter().map(|(name, address)| (name.clone(), address.to_string().into()));
        Self { name: &played.name, nodes: nodes.collect(), rules: Vec::new() }
    }

    /// `a is 10.0.0.3, b is 10.0.0.4`.
    pub fn cast(&self) -> String {
        let node = |(name, address): (&String, &Value)| {
            format!("{name} is {}", address.as_str().unwrap_or_default())
        };
        self.nodes.iter().map(node).collect::<Vec<_>>().join(", ")
    }
}

#[cfg(test)]
mod tests;
