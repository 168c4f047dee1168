//! What a run showed of each requirement of the RFC.

use std::collections::BTreeSet;
use std::io::{self, Write};

use anstyle::Style;
use serde::Serialize;

use super::Report;
use super::style::{ERROR, FAINT, GOOD, STRONG, WARNING};
use super::text::Lines;
use super::words::{count, list, number};
use crate::evidence::{Level, Standing, Status};
use crate::rules::Rule;

const STATUSES: [Status; 5] =
    [Status::Held, Status::Violated, Status::InDoubt, Status::NotExercised, Status::NotObservable];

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
    fn of(standing: &Standing) -> Self {
        let (status, Standing { requirement, held, violations, broken, doubts }) =
            (standing.status(), standing.clone());
        let rules: Vec<_> = requirement.all_rules().map(Rule::id).collect();
        let note = match status {
            Status::Held => count(held, "time"),
            Status::Violated => {
                let ids: Vec<_> = broken.iter().map(|rule| rule.id()).collect();
                format!("{}; see {}", count(violations, "time"), list(&ids, usize::MAX))
            }
            Status::InDoubt => {
                format!("{} may be a breach of it, or have another cause", count(doubts, "frame"))
            }
            Status::NotExercised => format!("it takes {}", requirement.takes),
            Status::NotObservable => requirement.takes.to_owned(),
        };
        let (id, section, text, exercised) =
            (requirement.id, requirement.section, requirement.text, held + violations);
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
        Status::InDoubt => "in doubt",
        Status::NotExercised => "not exercised",
        Status::NotObservable => "not observable",
    }
}

impl Report {
    pub(super) fn requirements(&self) -> Vec<Row> {
        self.outcome.standings.iter().map(Row::of).collect()
    }

    /// `88 requirements: 31 held, 1 violated, 2 in doubt, 45 not exercised, 9 not observable`.
    pub(super) fn requirement_totals(&self) -> String {
        let rows = self.requirements();
        let total = |status| {
            format!(
                "{} {}",
                number(rows.iter().filter(|row| row.status == status).count()),
                name(status)
            )
        };
        // An interpretation may describe a breach, which is then no divergence from it.
        let is_unlisted =
            !self.outcome.is_by_evidence && rows.iter().any(|it| it.status == Status::Violated);
        let hint = if is_unlisted { "; `-i rfc` shows the frames" } else { "" };
        format!("{}: {}{hint}", count(rows.len(), "requirement"), STATUSES.map(total).join(", "))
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
                Status::InDoubt | Status::NotExercised => WARNING,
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
