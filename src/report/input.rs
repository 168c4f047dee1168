//! What was concluded about the input, in words. They are not yet escaped.

use super::Report;
use super::words::{count, list, number};
use crate::time::Duration;
use crate::trace::{Clock, FileSummary, Filter, Viewpoint};

/// One thing that was worked out from the captures, and the options that say otherwise.
pub(super) struct Conclusion {
    pub text: String,
    pub options: &'static str,
}

impl Report {
    /// None for an ns-2 trace, which is one simulator's whole record.
    pub(super) fn conclusions(&self) -> Vec<Conclusion> {
        let files = &self.summary.files;
        if files.iter().any(|file| file.is_text) {
            return Vec::new();
        }
        let captures: Vec<_> = files.chunk_by(|_, next| next.is_continuation).collect();
        let has_own = files.iter().any(|file| file.viewpoint != Viewpoint::Monitor);
        let are_several = files.len() > 1;
        let conclusions = [
            (are_several.then(|| owners(&captures)), "--node, --monitor"),
            (are_several.then(|| pieces(&captures)), "--join, --no-join"),
            (
                self.summary.probed.map(|it| {
                    format!("the prober played all nodes but {it}, so only that is judged")
                }),
                "the link addresses ae:0d:...",
            ),
            (Some(filters(&captures)), "--filter"),
            (has_own.then(|| self.gaps()), "--gaps"),
            (are_several.then(|| clocks(&captures)), "--clock"),
        ];
        conclusions
            .into_iter()
            .filter_map(|(text, options)| Some(Conclusion { text: text?, options }))
            .collect()
    }

    fn gaps(&self) -> String {
        let coverage = &self.outcome.coverage;
        match (coverage.missed_frames, coverage.has_gaps) {
            (0, false) => "no gap".to_owned(),
            (0, true) => "any frame may be missing".to_owned(),
            (missed, false) => format!("{} missing", count(missed, "frame")),
            (missed, true) => format!("{} missing, and any other may be", count(missed, "frame")),
        }
    }
}

fn owners(captures: &[&[FileSummary]]) -> String {
    let own = captures.iter().filter(|it| it[0].viewpoint != Viewpoint::Monitor).count();
    match (own, captures.len() - own) {
        (_, 0) => "each a node's own".to_owned(),
        (0, _) => "each a monitor's".to_owned(),
        (own, others) => format!("{} a node's own and {} a monitor's", number(own), number(others)),
    }
}

fn pieces(captures: &[&[FileSummary]]) -> String {
    let joined = || captures.iter().filter(|pieces| pieces.len() > 1);
    match joined().map(|pieces| pieces.len()).sum::<usize>() {
        0 => "none joined".to_owned(),
        pieces => {
            format!("{} joined into {}", count(pieces, "piece"), count(joined().count(), "capture"))
        }
    }
}

fn filters(captures: &[&[FileSummary]]) -> String {
    let of_kind = |kind| match captures.iter().filter(|it| it[0].filter == kind).count() {
        0 => None,
        all if all == captures.len() => filter(kind).map(str::to_owned),
        some => filter(kind).map(|filter| format!("{} with {filter}", number(some))),
    };
    let found: Vec<_> =
        [Filter::Aodv, Filter::Inbound, Filter::Outbound].into_iter().filter_map(of_kind).collect();
    if found.is_empty() { "no filter".to_owned() } else { list(&found, 3) }
}

fn filter(filter: Filter) -> Option<&'static str> {
    match filter {
        Filter::None => None,
        Filter::Aodv => Some("only AODV"),
        Filter::Inbound => Some("only inbound frames"),
        Filter::Outbound => Some("only outbound frames"),
    }
}

fn clocks(captures: &[&[FileSummary]]) -> String {
    let with = |test: fn(&Clock) -> bool| {
        captures.iter().filter(|pieces| pieces.iter().any(|it| test(&it.clock))).count()
    };
    let corrected = with(|clock| *clock != Clock::default());
    let kinds = [
        (with(|it| it.drift() != Duration::ZERO), "drift"),
        (with(|it| it.jumps().next().is_some()), "a step"),
    ];
    let kinds = kinds
        .iter()
        .filter(|it| it.0 > 0)
        .map(|(clocks, kind)| format!(", {} for {kind}", number(clocks)));
    match corrected {
        0 => "clocks as stamped".to_owned(),
        _ => format!("{} corrected{}", count(corrected, "clock"), kinds.collect::<String>()),
    }
}

/// What was concluded about one file, other than whose it is.
pub(crate) fn remarks(file: &FileSummary) -> Vec<String> {
    let (offset, drift) = (file.clock.offset(), file.clock.drift());
    let steps = file
        .clock
        .jumps()
        .map(|it| format!("clock set by {:+.3} s at frame {}", it.by.seconds(), it.frame));
    let remarks = [
        file.is_continuation.then(|| "joined to the file before".to_owned()),
        filter(file.filter).map(str::to_owned),
        (offset != Duration::ZERO)
            .then(|| format!("clock corrected by {:+.6} s", offset.seconds())),
        (drift != Duration::ZERO)
            .then(|| format!("{:+.3} s more by the end, for drift", drift.seconds())),
    ];
    remarks.into_iter().flatten().chain(steps).collect()
}
