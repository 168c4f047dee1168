//! How far each clock is off, first over the whole run and then stretch by stretch, which follows drift.

use std::collections::{BTreeMap, BinaryHeap};

use super::{MAX_LATENCY, MIN_ERROR, Way, median};
use crate::time::{Duration, Time};
use crate::trace::survey::stamps::{Common, Pair};
use crate::trace::view::View;

/// Within a stretch, clocks that are 400 ppm apart stay within 2 ms of their middle.
const STRETCH: Duration = Duration::from_secs(10);
/// The stretches of a longer run are longer, since only a sample of its frames is at hand.
const MAX_STRETCHES: i64 = 400;

/// How far the second view's clock is ahead of the first's.
#[derive(Clone, Copy)]
struct Estimate {
    views: [usize; 2],
    ahead: Duration,
    error: Duration,
    /// Frames went both ways, so latency cancels out.
    is_two_way: bool,
    frames: usize,
}

/// Sets the offsets of the views' clocks, and returns how far they may still disagree.
pub(super) fn follow(views: &mut [View], pairs: &[Pair], pinned: &[Option<Duration>]) -> Duration {
    let mut offsets: Vec<_> = pinned.iter().map(|it| it.unwrap_or_default()).collect();
    let whole = pairs.iter().filter_map(|it| estimate(it.views, it.messages(), views, &offsets));
    let overall_error = adjust(&whole.collect::<Vec<_>>(), &mut offsets, pinned);
    let overall = offsets.clone();

    let (mut followed, mut error) = (vec![Vec::new(); views.len()], Duration::ZERO);
    for stretch in stretches(pairs, &overall).into_values() {
        let of_pair = |common: &[(&Pair, &Common)]| {
            estimate(common[0].0.views, common.iter().map(|it| it.1), views, &offsets)
        };
        let estimates: Vec<_> =
            stretch.chunk_by(|a, b| a.0.views == b.0.views).filter_map(of_pair).collect();
        error = error.max(adjust(&estimates, &mut offsets, pinned));
        let mut spans = BTreeMap::<usize, (Time, Time)>::new();
        for (view, mark) in
            stretch.iter().flat_map(|(pair, it)| pair.views.into_iter().zip(it.marks))
        {
            let span = spans.entry(view).or_insert((mark.time, mark.time));
            *span = (span.0.min(mark.time), span.1.max(mark.time));
        }
        for (view, (first, last)) in spans {
            followed[view].push((first + (last - first).half(), offsets[view]));
        }
    }
    let has_drift = |(followed, &overall): (&Vec<(Time, Duration)>, &Duration)| {
        followed.iter().any(|&(_, offset)| (offset - overall).abs() > MIN_ERROR * 2)
    };
    if !followed.iter().zip(&overall).any(has_drift) {
        views.iter_mut().zip(overall).for_each(|(view, offset)| view.clock.shift(offset));
        return overall_error;
    }
    for ((view, mut followed), overall) in views.iter_mut().zip(followed).zip(overall) {
        followed.sort_unstable();
        followed.dedup_by_key(|&mut (time, _)| time);
        match followed.iter().all(|&(_, offset)| offset == overall) {
            true => view.clock.shift(overall),
            false => view.clock.offsets = followed,
        }
    }
    error.max(MIN_ERROR * 2)
}

/// The messages of each stretch, pair by pair.
fn stretches<'a>(
    pairs: &'a [Pair],
    offsets: &[Duration],
) -> BTreeMap<i64, Vec<(&'a Pair, &'a Common)>> {
    let all = || pairs.iter().flat_map(|pair| pair.messages().map(move |it| (pair, it)));
    let time = |(pair, it): (&Pair, &Common)| it.marks[0].time + offsets[pair.views[0]];
    let (first, last) = all().map(time).min().zip(all().map(time).max()).unwrap_or_default();
    let length = STRETCH.nanos().max((last - first).nanos() / MAX_STRETCHES);
    let mut stretches = BTreeMap::<_, Vec<_>>::new();
    all().for_each(|it| stretches.entry((time(it) - first).nanos() / length).or_default().push(it));
    stretches
}

/// What is left once `offsets` are added. It is nothing unless the messages demand otherwise.
fn estimate<'a>(
    pair: [usize; 2],
    messages: impl Iterator<Item = &'a Common> + Clone,
    views: &[View],
    offsets: &[Duration],
) -> Option<Estimate> {
    let (corrected, zero) = (offsets[pair[1]] - offsets[pair[0]], Duration::ZERO);
    let usual = |way| {
        let that_way = messages.clone().filter(|it| Way::of(it, pair, views) == way);
        let sort = that_way.clone().map(|it| it.sort).min()?;
        let lag = median(that_way.filter(|it| it.sort == sort).map(Common::lag))? + corrected;
        Some((lag, way.lags(sort).contains(&lag)))
    };
    let (ahead, error, is_two_way) = match (usual(Way::Forth), usual(Way::Back)) {
        (Some((most, _)), Some((least, _))) if least <= zero && zero <= most => (zero, zero, true),
        (Some((most, _)), Some((least, _))) => {
            ((most + least).half(), (most - least).abs().half(), true)
        }
        // What both overheard has no latency to hide an offset in.
        (forth, back) => match [forth.or(back), usual(Way::Overheard)]
            .into_iter()
            .flatten()
            .min_by_key(|it| it.1)?
        {
            (_, true) => (zero, zero, false),
            (lag, false) => (lag, MIN_ERROR * 2, false),
        },
    };
    Some(Estimate { views: pair, ahead, error, is_two_way, frames: messages.count() })
}

/// Moves the offsets along a spanning tree of the best estimates. Returns the error of those that it moved.
fn adjust(
    estimates: &[Estimate],
    offsets: &mut [Duration],
    pinned: &[Option<Duration>],
) -> Duration {
    if estimates.iter().all(|estimate| estimate.ahead == Duration::ZERO) {
        return Duration::ZERO;
    }
    let mut edges = BTreeMap::<usize, Vec<(usize, Estimate)>>::new();
    for &estimate @ Estimate { views: [a, b], ahead, .. } in estimates {
        edges.entry(a).or_default().push((b, estimate));
        edges.entry(b).or_default().push((a, Estimate { ahead: ahead * -1, ..estimate }));
    }
    let (mut error, mut has_moved) = (MIN_ERROR, false);
    while let Some(&root) = edges.keys().next() {
        let mut group = Vec::new();
        let mut frontier = BinaryHeap::from([((true, 0), root, Duration::ZERO, Duration::ZERO)]);
        while let Some((_, view, ahead, doubt)) = frontier.pop() {
            let Some(onward) = edges.remove(&view) else { continue };
            group.push((view, ahead));
            error = error.max(doubt);
            frontier.extend(onward.into_iter().map(|(next, it)| {
                ((it.is_two_way, it.frames), next, ahead + it.ahead, doubt + it.error)
            }));
        }
        let given = group.iter().find(|&&(view, _)| pinned[view].is_some());
        let reference = given.map_or_else(|| majority(&group), |&(_, ahead)| ahead);
        for (view, ahead) in group.into_iter().filter(|&(view, _)| pinned[view].is_none()) {
            has_moved |= ahead != reference;
            offsets[view] = offsets[view] + reference - ahead;
        }
    }
    if has_moved { error.min(MAX_LATENCY) } else { Duration::ZERO }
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
