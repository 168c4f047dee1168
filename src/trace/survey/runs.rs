//! Notices captures that cannot be views of one run.

use rustc_hash::{FxHashMap, FxHashSet};

use super::File;
use super::prelude::Prelude;
use super::shared::{Shared, Stamp};
use crate::time::{Duration, Time};
use crate::trace::ReadError;
use crate::trace::Trouble;
use crate::trace::inputs::name;
use crate::trace::view::View;

/// Captures with no frame in common and this long between them are not one run.
const MAX_GAP: Duration = Duration::from_secs(600);
/// Near the ends of a capture, a frame may be in one file and just miss the other.
const MARGIN: Duration = Duration::from_millis(100);
/// Fewer missing messages than this prove nothing.
const MIN_MISSING: usize = 8;
/// So many pairs of messages with one IP identification, this close together, are no coincidence.
const MIN_CLASHES: usize = 2;
const SAME_MOMENT: Duration = Duration::from_secs(2);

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
    let [a, b] = [a.min(b), a.max(b)].map(|view| name(files[preludes[view].file].path()));
    let place = if a == b { format!("{a} holds") } else { format!("{a} and {b} are from") };
    Err(ReadError(
        format!("{place} two separate runs: {cause}. Give the files of one run at a time"),
        Trouble::Unusable,
    ))
}

/// The time of a view's prelude on the common clock.
pub(super) fn span(prelude: &Prelude, view: &View) -> Option<(Time, Time)> {
    prelude.span.map(|ends| ends.map(|it| view.clock.correct(it.number, it.time)).into())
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
            // A dropped frame leaves its IP identification unused. Another run gives it to another message.
            let mut times = FxHashMap::<_, Vec<_>>::default();
            for it in shared.sent_by(address, own) {
                times
                    .entry(it.datagram)
                    .or_default()
                    .push(view.clock.correct(it.mark.number, it.mark.time));
            }
            let has_rival = |it: &Stamp, time: Time| {
                let rivals = times.get(&it.datagram).filter(|_| it.datagram.is_some());
                rivals.is_some_and(|rivals| {
                    rivals.len() == 1 && (rivals[0] - time).abs() <= SAME_MOMENT
                })
            };
            let mut clashes = 0;
            for &other in shared.holders(address).iter().filter(|&&other| other != own) {
                let time = |it: &Stamp| views[other].clock.correct(it.mark.number, it.mark.time);
                let during = shared
                    .sent_by(address, other)
                    .filter(|it| (first + MARGIN..last - MARGIN).contains(&time(it)));
                let (held, missing): (Vec<&_>, Vec<&_>) =
                    during.partition(|it| shared.holds(own, it));
                clashes += missing.iter().filter(|it| has_rival(it, time(it))).count();
                let (held, missing) = (held.len(), missing.len());
                if views[other].owner.contains(&address) && missing >= 2 && missing * 2 > held {
                    let cause = format!("both are captures of {address}, and they differ");
                    return Some(([own, other], cause));
                }
                if missing >= MIN_MISSING && missing > held * 3 || clashes >= MIN_CLASHES {
                    let cause = format!("they disagree on what {address} sent");
                    return Some(([own, other], cause));
                }
            }
        }
    }
    None
}

/// Nodes that meet none of the others have no frame to set their clocks by. If their captures then lie wholly
/// apart from the rest, they are moved to begin with those.
pub(super) fn align_partitions(
    views: &mut [View],
    preludes: &[Prelude],
    shared: &Shared,
    pinned: &[Option<Duration>],
) {
    let mut is_placed: Vec<_> = shared.stamps.iter().map(Vec::is_empty).collect();
    let mut partitions = Vec::new();
    while let Some(first) = is_placed.iter().position(|it| !it) {
        let (mut members, mut senders) = (vec![first], FxHashSet::default());
        is_placed[first] = true;
        let mut next = 0;
        while let Some(&view) = members.get(next) {
            next += 1;
            let new = shared.stamps[view].iter().filter(|it| senders.insert(it.sender));
            let holders = new.flat_map(|it| shared.holders(it.sender));
            members.extend(holders.filter(|&&it| !std::mem::replace(&mut is_placed[it], true)));
        }
        let spans = members.iter().filter_map(|&view| span(&preludes[view], &views[view]));
        let span = spans.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or_default();
        let is_whole = members.iter().all(|&view| preludes[view].is_whole);
        partitions.push((members, span.0, if is_whole { span.1 } else { Time::NEVER }));
    }
    let Some(&(_, start, end)) = partitions.iter().rev().max_by_key(|it| it.0.len()) else {
        return;
    };
    for (members, first, last) in &partitions {
        let is_movable = |&view: &usize| views[view].node().is_some() && pinned[view].is_none();
        if (*last < start || end < *first) && members.iter().all(is_movable) {
            members.iter().for_each(|&view| views[view].clock.shift(start - *first));
        }
    }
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
            let cause = format!(
                "one begins {:.0} s after the other ends, unless their clocks differ, for which there is --clock",
                (first - end).seconds()
            );
            return Some(([earlier, view], cause));
        }
        let end = if preludes[view].is_whole { last } else { Time::NEVER };
        latest = latest.max(Some((end, view)));
    }
    None
}
