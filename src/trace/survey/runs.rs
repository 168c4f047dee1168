//! Notices captures that cannot be views of one run.

use super::File;
use super::prelude::Prelude;
use super::shared::Shared;
use crate::time::{Duration, Time};
use crate::trace::ReadError;
use crate::trace::inputs::name;
use crate::trace::view::View;

/// Captures with no frame in common and this long between them are not one run.
const MAX_GAP: Duration = Duration::from_secs(600);
/// Near the ends of a capture, a frame may be in one file and just miss the other.
const MARGIN: Duration = Duration::from_millis(100);
/// Fewer missing messages than this prove nothing.
const MIN_MISSING: usize = 8;

pub(super) fn refuse_separate(
    files: &[File],
    preludes: &[Prelude],
    views: &[View],
    shared: &Shared,
) -> Result<(), ReadError> {
    let Some(([a, b], cause)) = contradiction(preludes, views, shared).or(gap(preludes, views))
    else {
        return Ok(());
    };
    let [a, b] = [a.min(b), a.max(b)].map(|view| name(&files[preludes[view].file].path));
    let place = if a == b { format!("{a} holds") } else { format!("{a} and {b} are from") };
    Err(ReadError(format!(
        "{place} two separate runs: {cause}. Give the files of one run at a time"
    )))
}

/// The time of a view's prelude on the common clock.
pub(super) fn span(prelude: &Prelude, view: &View) -> Option<(Time, Time)> {
    prelude.span.map(|(first, last)| (first + view.clock_offset, last + view.clock_offset))
}

/// A node's own capture lacks many messages that another has it send.
fn contradiction(
    preludes: &[Prelude],
    views: &[View],
    shared: &Shared,
) -> Option<([usize; 2], String)> {
    for (own, view) in views.iter().enumerate() {
        let Some((first, last)) = span(&preludes[own], view) else { continue };
        // With a file for each device, a file holds the messages of one address only.
        for &address in view.owner.iter().filter(|&&it| shared.holders(it).contains(&own)) {
            for &other in shared.holders(address).iter().filter(|&&other| other != own) {
                let offset = views[other].clock_offset;
                let during = shared
                    .sent_by(address, other)
                    .filter(|it| (first + MARGIN..last - MARGIN).contains(&(it.time + offset)));
                let (held, missing): (Vec<&_>, Vec<&_>) =
                    during.partition(|it| shared.holds(own, it));
                let (held, missing) = (held.len(), missing.len());
                if views[other].owner.contains(&address) && missing >= 2 && missing * 2 > held {
                    let cause = format!("both are captures of {address}, and they differ");
                    return Some(([own, other], cause));
                }
                if missing >= MIN_MISSING && missing > held * 3 {
                    let cause = format!("they disagree on what {address} sent");
                    return Some(([own, other], cause));
                }
            }
        }
    }
    None
}

fn gap(preludes: &[Prelude], views: &[View]) -> Option<([usize; 2], String)> {
    let mut spans: Vec<_> = (0..views.len())
        .filter(|&view| preludes[view].messages > 0)
        .filter_map(|view| Some((span(&preludes[view], &views[view])?, view)))
        .collect();
    spans.sort_unstable();
    let mut latest: Option<(Time, usize)> = None;
    for ((first, last), view) in spans {
        if let Some((end, earlier)) = latest
            && first - end > MAX_GAP
            && preludes[earlier].file != preludes[view].file
        {
            let cause = format!("one begins {:.0} s after the other ends", (first - end).seconds());
            return Some(([earlier, view], cause));
        }
        let end = if preludes[view].is_whole { last } else { Time::NEVER };
        latest = latest.max(Some((end, view)));
    }
    None
}
