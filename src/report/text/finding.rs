//! One finding as text, with the frames that prove it.

use anstyle::Style;

use super::lines::{Lines, WIDTH, width};
use crate::report::place::{Places, ends};
use crate::report::style::{self, FAINT, STRONG};
use crate::report::words;
use crate::rules::{Basis, Evidence, Finding};

/// How a finding is introduced.
pub(crate) struct Label {
    pub style: Style,
    pub text: String,
}

impl Label {
    pub fn of(finding: &Finding, allowed: bool) -> Self {
        let (style, kind) = match allowed {
            true => (FAINT, "allowed"),
            false => (style::of(finding.kind), words::kind(finding.kind)),
        };
        Self { style, text: format!("{kind}[{}]: ", finding.rule.id()) }
    }
}

impl Lines {
    /// What was found, and where.
    pub fn headline(&mut self, finding: &Finding, allowed: bool, places: &Places) {
        let label = Label::of(finding, allowed);
        self.labelled((label.style, &label.text), (STRONG, &finding.message), 6);
        let basis = if finding.basis == Some(Basis::Inferred) { " (inferred)" } else { "" };
        self.hanging(FAINT, "  --> ", &(places.full(finding.frame, finding.time) + basis));
    }

    /// The headline, the proof and the cause.
    pub fn finding(&mut self, finding: &Finding, allowed: bool, places: &Places) {
        self.headline(finding, allowed, places);
        self.proof(finding, places);
        if let Some(cause) = &finding.cause {
            self.fact("cause", cause);
        }
    }

    pub(super) fn proof(&mut self, finding: &Finding, places: &Places) {
        self.frames(&finding.evidence, places);
        for (name, text) in [
            ("expected", &finding.expected),
            ("seen", &finding.seen),
            ("fault", &finding.diagnosis),
        ] {
            if let Some(text) = text {
                self.fact(name, text);
            }
        }
        words::breached(finding).into_iter().for_each(|text| self.fact("requirement", &text));
    }

    pub(super) fn fact(&mut self, name: &str, text: &str) {
        self.labelled((FAINT, &format!("   = {name}: ")), (Style::new(), text), 5);
    }

    /// A table of frames. A note stands beside its frame where it fits, and else below it.
    fn frames(&mut self, evidence: &[Evidence], places: &Places) {
        let rows: Vec<_> = evidence
            .iter()
            .map(|e| (places.short(e.frame), ends(&e.packet), e.packet.to_string(), &e.note))
            .collect();
        let place_width = rows.iter().map(|row| width(&row.0)).max().unwrap_or(0);
        let from_width = rows.iter().map(|row| row.1.0.len()).max().unwrap_or(0);
        let to_width = rows.iter().map(|row| row.1.1.len()).max().unwrap_or(0);
        let indent = 3 + place_width + 2 + from_width + 4 + to_width + 2;
        let room = WIDTH.saturating_sub(indent + 2);
        let beside =
            rows.iter().filter(|row| !row.3.is_empty() && row.2.len() + width(row.3) <= room);
        let column = beside.map(|row| row.2.len()).max().unwrap_or(0);

        for (place, (from, to), packet, note) in &rows {
            let start = format!("   {place:place_width$}  {from:from_width$} -> {to:to_width$}  ");
            match room.checked_sub(width(note)).filter(|&free| free >= packet.len()) {
                Some(free) if !note.is_empty() => {
                    let line = format!("{start}{packet:0$}  ", column.min(free));
                    self.pieces(&[(Style::new(), &line), (style::REMARK, note)]);
                }
                _ => {
                    self.hanging(Style::new(), &start, packet);
                    if !note.is_empty() {
                        let at = indent.min(WIDTH / 2);
                        let mark = format!("{:at$}^ ", "");
                        self.labelled((style::REMARK, &mark), (style::REMARK, note), at + 2);
                    }
                }
            }
        }
    }
}
