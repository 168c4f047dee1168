//! Puts the files on one clock. A clock is corrected only if the shared frames demand it.

use std::collections::BinaryHeap;

use super::shared::{Pair, Shared};
use crate::time::Duration;
use crate::trace::ledger::MAX_DELAY;
use crate::trace::view::View;

/// A frame may take this long from one file to another without the clocks being in doubt.
const MAX_LATENCY: Duration = Duration::from_millis(600);
/// Two listeners may stamp a frame this far apart.
const MAX_SPREAD: Duration = Duration::from_millis(50);
/// No correction is trusted further than this.
const MIN_ERROR: Duration = Duration::from_millis(1);

/// How far the second view's clock is ahead of the first's.
#[derive(Clone, Copy)]
struct Estimate {
    ahead: Duration,
    error: Duration,
    /// Frames went both ways, so latency cancels out.
    is_two_way: bool,
    frames: usize,
}

/// Sets each view's offset, and returns how far the clocks may still disagree.
pub(super) fn correct(views: &mut [View], shared: &Shared) -> Duration {
    let estimates: Vec<_> = shared.pairs.iter().map(|pair| estimate(pair, views)).collect();
    if estimates.iter().all(|estimate| estimate.ahead == Duration::ZERO) {
        return Duration::ZERO;
    }
    let mut edges = vec![Vec::new(); views.len()];
    for (pair, estimate) in shared.pairs.iter().zip(&estimates) {
        let [a, b] = pair.views;
        edges[a].push((b, *estimate));
        edges[b].push((a, Estimate { ahead: estimate.ahead * -1, ..*estimate }));
    }
    let mut is_placed = vec![false; views.len()];
    let mut error = MIN_ERROR;
    for root in 0..views.len() {
        // A spanning tree of the best estimates.
        let mut group = Vec::new();
        let mut frontier = BinaryHeap::from([((true, 0), root, Duration::ZERO, Duration::ZERO)]);
        while let Some((_, view, ahead, doubt)) = frontier.pop() {
            if !std::mem::replace(&mut is_placed[view], true) {
                group.push((view, ahead));
                error = error.max(doubt);
                frontier.extend(edges[view].iter().map(|&(next, it): &(usize, Estimate)| {
                    ((it.is_two_way, it.frames), next, ahead + it.ahead, doubt + it.error)
                }));
            }
        }
        let reference = majority(&group);
        for (view, ahead) in group {
            views[view].clock_offset = reference - ahead;
        }
    }
    let is_corrected = views.iter().any(|view| view.clock_offset != Duration::ZERO);
    if is_corrected { error.min(MAX_LATENCY) } else { Duration::ZERO }
}

/// The clock that most views share, or else the first one's.
fn majority(group: &[(usize, Duration)]) -> Duration {
    let mut aheads: Vec<_> = group.iter().map(|&(_, ahead)| ahead).collect();
    aheads.sort_unstable();
    let support = |ahead: Duration| {
        aheads.partition_point(|&it| it <= ahead + MIN_ERROR)
            - aheads.partition_point(|&it| it < ahead - MIN_ERROR)
    };
    let best = group.iter().max_by_key(|&&(view, ahead)| (support(ahead), std::cmp::Reverse(view)));
    best.map_or(Duration::ZERO, |&(_, ahead)| ahead)
}

fn estimate(pair: &Pair, views: &[View]) -> Estimate {
    let lag_of = |view: usize| {
        let own = pair.lags.iter().filter(|lag| views[view].owner.contains(&lag.sender));
        own.max_by_key(|lag| lag.frames).map(|lag| lag.median)
    };
    let frames = pair.lags.iter().map(|lag| lag.frames).sum();
    let zero = Duration::ZERO;
    let may_await_arp = pair.lags.iter().any(|lag| lag.is_unicast);
    let latency = if may_await_arp { MAX_DELAY } else { MAX_LATENCY };
    let one_way = |lag: Duration, plausible: std::ops::RangeInclusive<Duration>| Estimate {
        ahead: if plausible.contains(&lag) { zero } else { lag },
        error: if plausible.contains(&lag) { zero } else { MIN_ERROR * 2 },
        is_two_way: false,
        frames,
    };
    // No frame arrives before it is sent, so the first owner's frames bound the offset from above,
    // and the second's from below.
    match (lag_of(pair.views[0]), lag_of(pair.views[1])) {
        (Some(most), Some(least)) => {
            let agree = least <= zero && zero <= most;
            let half = |sum: Duration| Duration::from_nanos(sum.nanos() / 2_000 * 1_000);
            let ahead = if agree { zero } else { half(most + least) };
            let error = if agree { zero } else { half((most - least).max(least - most)) };
            Estimate { ahead, error, is_two_way: true, frames }
        }
        // A monitor may stamp a frame a moment before its sender's driver reports it.
        (Some(most), None) => one_way(most, MIN_ERROR * -1..=latency),
        (None, Some(least)) => one_way(least, latency * -1..=MIN_ERROR),
        (None, None) => {
            let busiest = pair.lags.iter().max_by_key(|lag| lag.frames);
            one_way(busiest.map_or(zero, |lag| lag.median), MAX_SPREAD * -1..=MAX_SPREAD)
        }
    }
}
