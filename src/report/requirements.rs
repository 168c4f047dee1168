//! What a run showed of each requirement of the RFC.

use std::collections::BTreeSet;
use std::io::{self, Write};

use anstyle::Style;
use serde::Serialize;

use super::Report;
use super::style::{ERROR, FAINT, GOOD, STRONG, WARNING};
use super::text::Lines;
use super::words::{count, list, number};
use crate::rules::{Level, Rule, Standing, Status};

const STATUSES: [Status; 4] =
    [Status::Held, Status::Violated, Status::NotExercised, Status::NotObservable];

/// One line of the table, as the JSON has it.
#[derive(Serialize)]
pub(super) struct Row {
    pub id: &'static str,
    pub section: &'static str,
    level: Level,
    status: Status,
    exercised: u64,
    violations: u64,
    pub text: &'static str,
    rules: Vec<&'static str>,
    /// How often, or why not.
    pub note: String,
    /// The rules of the findings that violate it.
    #[serde(skip)]
    pub broken: BTreeSet<Rule>,
}

impl Row {
    fn of(standing: Standing) -> Self {
        let (status, Standing { requirement, exercised, violations, broken, symptoms }) =
            (standing.status(), standing);
        let rules: Vec<_> = requirement.rules().collect();
        let note = match (status, requirement.traffic()) {
            (Status::Held, _) => count(exercised, "time"),
            (Status::Violated, _) => {
                format!(
                    "{}; see {}",
                    count(violations, "time"),
                    list(&broken.iter().map(|rule| rule.id()).collect::<Vec<_>>(), usize::MAX)
                )
            }
            (Status::NotObservable, _) | (_, None) => {
                requirement.hidden.clone().unwrap_or_default()
            }
            (Status::NotExercised, Some(_)) if symptoms > 0 => {
                format!(
                    "not settled: a breach shows as {}, with {} in this run",
                    rules.join(" or "),
                    count(symptoms, "finding")
                )
            }
            (Status::NotExercised, Some(traffic)) => format!("it takes {traffic}"),
        };
        let (id, section, text) = (&*requirement.id, &*requirement.section, &*requirement.text);
        Self {
            id,
            section,
            level: requirement.level,
            status,
            exercised,
            violations,
            text,
            rules,
            note,
            broken,
        }
    }

    pub fn level(&self) -> Level {
        self.level
    }

    pub fn is_held(&self) -> bool {
        self.status == Status::Held
    }

    pub fn status(&self) -> &'static str {
        name(self.status)
    }
}

fn name(status: Status) -> &'static str {
    match status {
        Status::Held => "held",
        Status::Violated => "violated",
        Status::NotExercised => "not exercised",
        Status::NotObservable => "not observable",
    }
}

impl Report {
    pub(super) fn requirements(&self) -> Vec<Row> {
        Standing::all(&self.outcome.findings, &self.outcome.occasions)
            .into_iter()
            .map(Row::of)
            .collect()
    }

    /// `76 requirements: 31 held, 1 violated, 33 not exercised, 11 not observable`.
    pub(super) fn requirement_totals(&self) -> String {
        let rows = self.requirements();
        let total = |status| {
            format!(
                "{} {}",
                number(rows.iter().filter(|row| row.status == status).count()),
                name(status)
            )
        };
        format!("{}: {}", count(rows.len(), "requirement"), STATUSES.map(total).join(", "))
    }
}

/// The table for a terminal, section by section.
pub(crate) fn write(report: &Report, out: &mut dyn Write) -> io::Result<()> {
    let mut lines = Lines::default();
    for section in report.requirements().chunk_by(|a, b| a.section == b.section) {
        lines.hanging(STRONG, &format!("RFC 3561, section {}", section[0].section), "");
        for row in section {
            let style = match row.status {
                Status::Held => GOOD,
                Status::Violated => ERROR,
                Status::NotExercised => WARNING,
                Status::NotObservable => FAINT,
            };
            let label = format!("  {:14}  ", row.status());
            let text = format!("{} {}: {} ({})", row.level(), row.id, row.text, row.note);
            lines.labelled((style, &label), (Style::new(), &text), label.len());
        }
        lines.blank();
    }
    lines.write(out)
}
