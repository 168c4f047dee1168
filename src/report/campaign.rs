//! Many runs, with one row for each: as text, CSV, JSON or JUnit.

use std::collections::BTreeMap;
use std::io::{self, Write};

use anstyle::Style;
use serde::Serialize;

use super::escape::{csv_cell, terminal, terminal_lines};
use super::junit::{self, Case, Problem};
use super::text::Lines;
use super::words::{count, number};
use super::{Report, Verdict, json, style};
use crate::flows::{Delivery, Discovery};
use crate::rules::Kind;
use crate::trace::MessageCounts;

/// All that is kept of one run.
#[derive(Default, Serialize)]
pub(crate) struct Row {
    run: String,
    pub verdict: Ending,
    interpretation: Option<String>,
    hazards: Option<usize>,
    divergences: Option<usize>,
    notices: Option<usize>,
    /// How many divergences and hazards there are of each rule.
    rules: BTreeMap<&'static str, usize>,
    messages: Option<MessageCounts>,
    delivery: Option<Delivery>,
    discovery: Option<Discovery>,
    routing_load: Option<f64>,
    /// What was found, or why nothing could be.
    pub summary: String,
    /// How the report differs from its golden one.
    pub diff: Option<String>,
    warnings: Vec<String>,
    #[serde(skip)]
    delivered: Option<String>,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Ending {
    Pass,
    Fail,
    Incomplete,
    /// It could not be checked.
    #[default]
    Error,
}

impl Ending {
    fn label(self) -> (Style, &'static str) {
        match self {
            Self::Pass => (style::GOOD, "pass"),
            Self::Fail => (style::ERROR, "fail"),
            Self::Incomplete => (style::WARNING, "incomplete"),
            Self::Error => (style::ERROR, "error"),
        }
    }
}

impl Row {
    pub fn unchecked(run: String, cause: String) -> Self {
        Self { run, summary: cause, ..Self::default() }
    }

    pub fn of(run: String, report: &Report) -> Self {
        let mut rules = BTreeMap::new();
        for finding in report.outcome.findings.iter().filter(|it| report.fails(it)) {
            *rules.entry(finding.rule.id()).or_default() += 1;
        }
        let figures = &report.figures;
        Self {
            run,
            verdict: match report.verdict() {
                Verdict::Pass => Ending::Pass,
                Verdict::Fail => Ending::Fail,
                Verdict::Incomplete => Ending::Incomplete,
            },
            interpretation: Some(report.interpretation.clone()),
            hazards: Some(report.tally(Kind::Hazard)),
            divergences: Some(report.tally(Kind::Divergence)),
            notices: Some(report.tally(Kind::Notice)),
            rules,
            messages: Some(report.summary.messages),
            delivery: figures.flows.delivery.clone(),
            discovery: figures.flows.discovery.clone(),
            routing_load: figures.overhead.control_per_delivered,
            summary: report.headline(),
            diff: None,
            warnings: report.warnings().map(str::to_owned).collect(),
            delivered: report.delivered(),
        }
    }

    /// One line, however long, so that it can be searched and sorted. A diff follows it.
    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let (style, label) = self.verdict.label();
        let rest: String = self.delivered.iter().map(|text| format!("; {text}")).collect();
        writeln!(
            out,
            "{style}{label:5}{style:#}  {}: {}{rest}",
            terminal(&self.run),
            terminal(&self.summary)
        )?;
        self.diff.iter().try_for_each(|diff| write!(out, "{}", terminal_lines(diff)))
    }

    pub fn warnings(&self) -> impl Iterator<Item = String> {
        self.warnings.iter().map(|warning| format!("{}: {warning}", self.run))
    }
}

pub(crate) fn write_totals(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    let with = |ending: Ending| {
        Some(rows.iter().filter(|it| it.verdict == ending).count())
            .filter(|&it| it > 0)
            .map(|it| format!("{} {}", number(it), ending.label().1))
    };
    let totals: Vec<_> = [Ending::Pass, Ending::Fail, Ending::Incomplete, Ending::Error]
        .into_iter()
        .filter_map(with)
        .collect();
    let mut lines = Lines::default();
    lines.blank();
    lines.hanging(style::STRONG, &format!("{}: ", count(rows.len(), "run")), &totals.join(", "));
    lines.write(out)
}

pub(crate) fn write_json(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    #[derive(Serialize)]
    struct Document<'a> {
        schema: u32,
        runs: &'a [Row],
    }
    json::write_value(&Document { schema: json::SCHEMA, runs: rows }, out)
}

/// Each column, and where the JSON of a row has its value.
const COLUMNS: [(&str, &str); 23] = [
    ("run", "/run"),
    ("verdict", "/verdict"),
    ("interpretation", "/interpretation"),
    ("hazards", "/hazards"),
    ("divergences", "/divergences"),
    ("notices", "/notices"),
    ("rreq", "/messages/rreq"),
    ("rrep", "/messages/rrep"),
    ("rerr", "/messages/rerr"),
    ("hello", "/messages/hello"),
    ("sent", "/delivery/sent"),
    ("sent_seen", "/delivery/sent_seen"),
    ("sent_at_least", "/delivery/sent_at_least"),
    ("sent_at_most", "/delivery/sent_at_most"),
    ("delivered", "/delivery/delivered"),
    ("ratio", "/delivery/ratio"),
    ("mean_delay", "/delivery/delay/mean"),
    ("throughput", "/delivery/throughput"),
    ("arrival", "/delivery/arrival"),
    ("discoveries", "/discovery/started"),
    ("failed_discoveries", "/discovery/failed"),
    ("routing_load", "/routing_load"),
    ("summary", "/summary"),
];

pub(crate) fn write_csv(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    writeln!(out, "{}", COLUMNS.map(|it| it.0).join(","))?;
    rows.iter().try_for_each(|row| {
        let value = serde_json::to_value(row)?;
        writeln!(
            out,
            "{}",
            COLUMNS
                .map(|(_, pointer)| value.pointer(pointer).map_or(String::new(), csv_cell))
                .join(",")
        )
    })
}

pub(crate) fn write_junit(rows: &[Row], out: &mut dyn Write) -> io::Result<()> {
    let case = |row: &Row| {
        let rules =
            row.rules.iter().map(|(rule, times)| format!("{rule}: {}\n", count(times, "finding")));
        let problem = (row.verdict != Ending::Pass).then(|| Problem {
            element: if row.verdict == Ending::Fail { "failure" } else { "error" },
            message: row.summary.clone(),
            details: row.diff.clone().unwrap_or_else(|| rules.collect()),
        });
        Case { class: "run".to_owned(), name: row.run.clone(), problem }
    };
    let log: String = rows
        .iter()
        .flat_map(Row::warnings)
        .map(|it| format!("warning: {}\n", terminal(&it)))
        .collect();
    junit::write_suite("aodv-conform", &rows.iter().map(case).collect::<Vec<_>>(), &log, out)
}
