//! The flows of a run in words, as text, and as JSON or CSV.

mod records;
mod sentences;
mod timeline;

use std::io::{self, Write};

use anstyle::Style;

pub(crate) use records::{write_csv, write_json};
pub(super) use sentences::{arrivals, ratio, seconds, throughput};
pub(super) use timeline::Timeline;

use super::Report;
use super::place::Places;
use super::style::{ERROR, FAINT, GOOD, STRONG, WARNING};
use super::text::Lines;
use super::words::count;
use crate::flows::Flow;

/// So many paths, outages, kinds of loss and failed discoveries of one flow are shown unless all are asked for.
const BRIEF: usize = 5;

pub(crate) fn write_text(
    report: &Report,
    flows: &[&Flow],
    shows_all: bool,
    out: &mut dyn Write,
) -> io::Result<()> {
    let places = report.places();
    for flow in flows {
        lines_of(flow, &places, if shows_all { usize::MAX } else { BRIEF }).write(out)?;
    }
    let mut lines = Lines::default();
    let summary = report.delivered().unwrap_or_else(|| {
        "the capture follows no data packet and no discovery to its end".to_owned()
    });
    lines.hanging(STRONG, "in all: ", &summary);
    if let Some(delivery) = report.figures.flows.delivery.as_ref().filter(|it| it.delivered > 0) {
        lines.hanging(FAINT, "        ", &sentences::pace(delivery));
    }
    lines.write(out)
}

fn lines_of(flow: &Flow, places: &Places, most: usize) -> Lines {
    let mut lines = Lines::default();
    lines.labelled(
        (STRONG, &format!("{} -> {}: ", flow.source, flow.dest)),
        (Style::new(), &sentences::outcome(flow)),
        2,
    );
    if let Some(delivery) = flow.delivery.as_ref().filter(|it| it.delivered > 0) {
        lines.hanging(FAINT, "    pace  ", &sentences::pace(delivery));
    }
    let mut section = |style, label: &str, texts: Vec<String>| {
        let left_out = texts.len().saturating_sub(most);
        let more = (left_out > 0).then(|| format!("{} in --all", count(left_out, "further one")));
        for (index, text) in texts.into_iter().take(most).chain(more).enumerate() {
            lines.hanging(style, &format!("{:>8}  ", if index == 0 { label } else { "" }), &text);
        }
    };
    section(GOOD, "path", flow.paths.iter().map(|it| sentences::path(it, places)).collect());
    section(
        ERROR,
        "outage",
        flow.outages.iter().map(|it| sentences::outage(it, flow, places)).collect(),
    );
    section(WARNING, "lost", flow.losses.iter().map(|it| sentences::losses(it, places)).collect());
    section(
        WARNING,
        "no reply",
        flow.failures.iter().map(|it| sentences::failure(it, places)).collect(),
    );
    lines.blank();
    lines
}
