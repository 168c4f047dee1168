//! The report as one page that needs no network.
//!
//! The template holds the verdict, the groups and the figures. The findings go in as data, and the
//! page's script draws only those that are looked at, which keeps a large report quick.

mod data;
mod graphs;
mod history;

use std::io::{self, Write};
use std::path::Path;

use askama::Template;

use super::escape::terminal;
use super::figures::Figures;
use super::flows::{self, Timeline, seconds};
use super::group::Group;
use super::words::{self, count, list, number, percent};
use super::{Report, excuses, overview};
use crate::flows::{Arrival, Latency, Start};
use crate::rules::Kind;
use crate::trace::FileSummary;
pub(crate) use graphs::Graphs;
pub(crate) use history::History;

/// The rows of the table of senders. The JSON has them all.
const MOST_SENDERS: usize = 500;
const MOST_CAUSES: usize = 8;

/// What the page draws beyond the report, recorded while the check ran.
#[derive(Default)]
pub(crate) struct Drawings {
    pub history: History,
    pub graphs: Graphs,
}

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    report: &'a Report,
    inputs: String,
    tallies: [Tally; 3],
    shares: Vec<Share>,
    groups: Vec<Group<'a>>,
    tiles: Vec<Tile>,
    timeline: Timeline,
    senders: Vec<(String, [u64; 6])>,
    data: String,
}

struct Tally {
    kind: &'static str,
    count: usize,
}

struct Share {
    way: &'static str,
    count: u64,
    percent: String,
}

/// One figure, or the reason why the capture does not give it.
struct Tile {
    name: &'static str,
    value: String,
    detail: String,
}

pub(crate) fn write(report: &Report, drawings: &Drawings, out: &mut dyn Write) -> io::Result<()> {
    let groups = report.groups();
    let shares = overview::shares(&report.outcome.coverage);
    let all = shares.iter().map(|&(_, count)| count).sum();
    let senders = report.figures.nodes.iter().take(MOST_SENDERS);
    let page = Page {
        report,
        inputs: inputs(&report.summary.files),
        tallies: [Kind::Hazard, Kind::Divergence, Kind::Notice]
            .map(|kind| Tally { kind: words::kind(kind), count: report.tally(kind) }),
        shares: shares
            .map(|(way, count)| Share { way, count, percent: percent(count, all) })
            .into(),
        tiles: tiles(&report.figures),
        timeline: Timeline::of(report),
        senders: senders
            .map(|row| (row.node.to_string(), words::by_type(&row.sent).map(|(_, n)| n)))
            .collect(),
        data: data::script(report, &groups, drawings)?,
        groups,
    };
    page.write_into(out)
}

/// The one file, or the folder that holds all of them.
fn inputs(files: &[FileSummary]) -> String {
    let folder =
        files.first().and_then(|file| file.path.parent()).filter(|it| *it != Path::new(""));
    match folder {
        Some(folder)
            if files.len() > 1 && files.iter().all(|it| it.path.parent() == Some(folder)) =>
        {
            folder.display().to_string()
        }
        _ => list(&files.iter().map(|file| file.path.display()).collect::<Vec<_>>(), 2),
    }
}

fn tiles(figures: &Figures) -> Vec<Tile> {
    let tile = |name, shown: Option<(String, String)>, missing: &str| {
        let (value, detail) = shown.unwrap_or_else(|| ("\u{2013}".to_owned(), missing.to_owned()));
        Tile { name, value, detail }
    };
    let caveat = |arrival| match arrival {
        Arrival::Received => "",
        Arrival::LastHop => ", taking the last hop to arrive",
    };
    let spread = |latency: &Latency| {
        let (mean, max) = (seconds(latency.mean), seconds(latency.max));
        (seconds(latency.median), format!("median; mean {mean}, longest {max}"))
    };
    let (discovery, delivery) = (figures.flows.discovery.as_ref(), figures.flows.delivery.as_ref());
    let found = discovery.map(|d| {
        let (succeeded, started) = (number(d.succeeded), number(d.started));
        let open =
            if d.unfinished > 0 { format!(", {} unfinished", d.unfinished) } else { "".into() };
        let detail = format!("{succeeded} of {started}{open}{}", caveat(d.arrival));
        (percent(d.succeeded, d.started), detail)
    });
    let delivered = delivery.map(|d| (flows::ratio(d), flows::arrivals(d)));
    let delay = delivery.and_then(|d| {
        let (value, detail) = spread(d.delay.as_ref()?);
        let caveat = if d.counted_from == Start::Application {
            ""
        } else {
            "; without the wait for a route"
        };
        Some((value, detail + caveat))
    });
    let throughput = delivery.and_then(|d| {
        Some((
            flows::throughput(d.throughput?),
            format!("{} delivered", count(d.delivered_bytes, "byte")),
        ))
    });
    let overhead = &figures.overhead;
    let load = overhead
        .control_per_delivered
        .map(|load| (format!("{load:.2}"), "control transmissions a delivered packet".to_owned()));
    let (control, all) = (overhead.control_bytes, overhead.control_bytes + overhead.data_bytes);
    let bytes = (overhead.data_bytes > 0)
        .then(|| (percent(control, all), format!("{} of {}", number(control), count(all, "byte"))));
    vec![
        tile("Discovery success", found, "the capture shows no discovery from end to end"),
        tile(
            "Discovery latency",
            discovery.and_then(|d| d.latency.as_ref()).map(spread),
            "none was seen to succeed",
        ),
        tile("Delivery ratio", delivered, "the capture follows no packet from end to end"),
        tile("Delivery delay", delay, "no packet was seen to arrive"),
        tile("Throughput", throughput, "no packet was seen to arrive"),
        tile("Routing load", load, "no packet was seen to arrive"),
        tile("Control share of bytes", bytes, "the capture holds no data packets"),
    ]
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::fixture::*;

    fn page(report: &Report) -> String {
        written(|out| write(report, &Drawings::default(), out))
    }

    #[test]
    fn markup_in_a_name_adds_no_element() {
        let (hostile, plain) = (page(&hostile_report()), page(&report(vec![routing_loop()])));
        for tag in ["<script", "</script"] {
            assert_eq!(hostile.matches(tag).count(), plain.matches(tag).count());
        }
        assert!(hostile.contains("&#60;script&#62;") && !hostile.contains('\x1b'));
    }

    #[test]
    fn the_page_loads_nothing() {
        let page = page(&report(vec![routing_loop()]));
        assert!(page.contains("default-src 'none'"));
        assert!(["src=", "<link", "url(", "@import"].iter().all(|loads| !page.contains(loads)));
    }
}
