//! What the page draws of each flow.

use std::cmp::Reverse;

use super::sentences;
use crate::flows::Flow;
use crate::report::Report;
use crate::time::{Duration, Time};

/// The flows with the longest outages are drawn.
const MOST_FLOWS: usize = 40;
const MOST_BARS: usize = 200;
const MOST_NOTES: usize = 4;
const TICKS: i64 = 4;

pub(in crate::report) struct Timeline {
    pub rows: Vec<Row>,
    pub left_out: usize,
    pub ticks: Vec<String>,
}

pub(in crate::report) struct Row {
    pub name: String,
    pub outcome: String,
    pub bars: Vec<Bar>,
    /// The longest outages and the commonest losses, each with its label.
    pub notes: Vec<(&'static str, String)>,
}

pub(in crate::report) struct Bar {
    pub class: &'static str,
    /// Where it lies, in CSS.
    pub place: String,
    pub title: String,
}

impl Timeline {
    pub fn of(report: &Report) -> Self {
        let (places, start) = (report.places(), report.summary.start);
        let length = (report.summary.end - start).max(Duration::from_millis(1));
        let bar = |class, from: Time, until: Time, title| {
            let share = |time: Duration| 100.0 * time.seconds() / length.seconds();
            Bar {
                class,
                place: format!(
                    "left: {:.2}%; width: {:.2}%",
                    share(from - start),
                    share(until - from)
                ),
                title,
            }
        };
        let row = |flow: &Flow| {
            // A change of shade shows a change of path.
            let shades = ["path", "path other"].into_iter().cycle();
            let paths = flow.paths.iter().zip(shades).map(|(it, class)| {
                bar(class, it.first.time, it.until, sentences::path(it, &places))
            });
            let mut outages: Vec<_> = flow.outages.iter().collect();
            outages.sort_by_key(|it| Reverse(it.until - it.began.time));
            let outages = outages.iter().map(|it| (it, sentences::outage(it, flow, &places)));
            let failures = flow
                .failures
                .iter()
                .map(|it| bar("failed", it.first.time, it.last, sentences::failure(it, &places)));
            let losses = flow.losses.iter().map(|it| ("Lost", sentences::losses(it, &places)));
            Row {
                name: format!("{} \u{2192} {}", flow.source, flow.dest),
                outcome: sentences::outcome(flow),
                bars: (paths.take(MOST_BARS))
                    .chain(
                        outages
                            .clone()
                            .map(|(it, title)| bar("outage", it.began.time, it.until, title))
                            .take(MOST_BARS),
                    )
                    .chain(failures.take(MOST_BARS))
                    .collect(),
                notes: outages
                    .map(|(_, text)| ("Outage", text))
                    .take(MOST_NOTES)
                    .chain(losses.take(MOST_NOTES))
                    .collect(),
            }
        };
        let mut flows: Vec<_> =
            report.figures.flows.all.iter().filter(|_| report.summary.probed.is_none()).collect();
        let down = |flow: &Flow| {
            flow.outages.iter().fold(Duration::ZERO, |sum, it| sum + (it.until - it.began.time))
        };
        flows.sort_by_key(|flow| (flow.delivery.is_none(), Reverse(down(flow))));
        let tick = |step| {
            places.origin.seconds(start + Duration::from_nanos(length.nanos() / TICKS * step))
        };
        Self {
            left_out: flows.len().saturating_sub(MOST_FLOWS),
            rows: flows.into_iter().take(MOST_FLOWS).map(row).collect(),
            ticks: (0..=TICKS).map(|step| format!("{:.1} s", tick(step))).collect(),
        }
    }
}
