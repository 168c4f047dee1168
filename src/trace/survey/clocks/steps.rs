//! Finds where a clock was set in mid-run.
//!
//! Two views show that one of their clocks jumped. Each view's other partners tell which.

use std::ops::RangeInclusive;

use super::{MIN_STEP, Way, median, most_drift};
use crate::time::Duration;
use crate::trace::clock::Step;
use crate::trace::survey::stamps::{Common, Mark, Pair, Sort};
use crate::trace::view::View;

/// The most steps of one run that are taken out, and the most jumps that are weighed for each.
const MAX_STEPS: usize = 64;
const MAX_JUMPS: usize = 64;
/// So many messages give the lag on each side of a jump, so that one that was held up does not.
const WITNESSES: usize = 3;
/// Frames that are further apart than this were not held up together.
const STALL: Duration = Duration::from_millis(300);

/// Gives the frames of a view that have these numbers.
pub(in crate::trace::survey) type Reread<'a> = &'a dyn Fn(usize, RangeInclusive<u64>) -> Vec<Mark>;

/// Between two messages, the lag of a pair changed by more than latency and drift allow.
struct Jump {
    views: [usize; 2],
    ends: [Common; 2],
    size: Duration,
}

/// One clock as the cause of a jump.
struct Suspect {
    view: usize,
    by: Duration,
    /// Its last frame known to be before the step, and its first known to be after.
    ends: [Mark; 2],
    /// The partners that saw it jump, less those that did not.
    votes: i32,
}

/// Adds each step to its view's clock, and takes it out of the stamps in `pairs`.
pub(super) fn take_out(
    views: &mut [View],
    pairs: &mut [Pair],
    pinned: &[Option<Duration>],
    reread: Reread,
) {
    for _ in 0..MAX_STEPS {
        let jumps = pairs.iter().filter_map(|pair| first_jump(pair, views)).take(MAX_JUMPS);
        let suspects = jumps.filter_map(|jump| {
            let suspect =
                |side: usize| weigh(&jump, side, pairs).filter(|it| pinned[it.view].is_none());
            let mut two: Vec<_> = [0, 1].into_iter().filter_map(suspect).collect();
            // A step back that leaves the stamps in order needs a silence to hide in, and so is the rarer.
            two.sort_by_key(|it| (it.votes, it.by));
            let likelier = two.pop()?;
            let rival = two.pop().filter(|it| it.votes == likelier.votes);
            Some((likelier, rival))
        });
        let Some((suspect, rival)) = suspects.max_by_key(|(it, _)| it.votes) else { return };
        let Suspect { view, by, ends, .. } = suspect;
        let (frame, is_sure) = place(&reread(view, ends[0].number..=ends[1].number), by)
            .unwrap_or((ends[1].number, false));
        views[view].clock.steps.push(Step { frame, by, is_doubtful: !is_sure || rival.is_some() });
        if let Some(Suspect { view, ends, .. }) = rival {
            views[view].clock.steps.push(Step {
                frame: ends[1].number,
                by: Duration::ZERO,
                is_doubtful: true,
            });
        }
        for pair in pairs.iter_mut() {
            let Some(side) = pair.views.iter().position(|&it| it == view) else { continue };
            let later = pair
                .common
                .iter_mut()
                .map(|it| &mut it.marks[side])
                .filter(|it| it.number >= frame);
            later.for_each(|mark| mark.time = mark.time - by);
        }
    }
}

/// Narrows down how far the second clock is ahead, message by message, until one contradicts the rest.
fn first_jump(pair: &Pair, views: &[View]) -> Option<Jump> {
    let way = |it: &Common| Way::of(it, pair.views, views);
    // A busy host stamps what it hears late, which between two listeners looks like a step. But no two stalls are alike.
    let overheard: Vec<_> = pair.messages().filter(|it| way(it) == Way::Overheard).collect();
    let is_steady = |it: &Common| {
        let place = overheard.partition_point(|other| other.marks[0].number < it.marks[0].number);
        let mut near =
            overheard.iter().skip(place.saturating_sub(WITNESSES)).take(WITNESSES * 2 + 1);
        near.any(|other| {
            elapsed(it, other) > STALL && (it.lag() - other.lag()).abs() < MIN_STEP.half()
        })
    };
    let messages: Vec<_> =
        pair.messages().filter(|it| way(it) != Way::Overheard || is_steady(it)).collect();
    // What one message allows at the time of another.
    let bounds = |it: &Common, at: &Common| {
        let (lags, drift) = (way(it).lags(it.sort), most_drift(elapsed(it, at)));
        (it.lag() - *lags.end() - drift, it.lag() - *lags.start() + drift)
    };
    let agree = |a: &Common, b: &Common| {
        let ((least, most), (low, high)) = (bounds(a, b), bounds(b, b));
        low <= most + MIN_STEP && least <= high + MIN_STEP
    };
    // The messages that bound it most closely from below and from above.
    let mut closest = [*messages.first()?; 2];
    for (index, &it) in messages.iter().enumerate() {
        if closest.iter().all(|earlier| agree(earlier, it)) {
            let (low, high) = bounds(it, it);
            closest[0] = if low >= bounds(closest[0], it).0 { it } else { closest[0] };
            closest[1] = if high <= bounds(closest[1], it).1 { it } else { closest[1] };
            continue;
        }
        // One that the next contradict as well is two packets that look alike.
        let (earlier, later) = messages.split_at(index);
        if later.iter().take(WITNESSES).all(|next| agree(it, next)) {
            // The last that went the same way would have shown the jump if it had been after it.
            let is_alike = |other: &&&Common| {
                (way(other), other.sort) == (way(it), it.sort) && !agree(other, it)
            };
            let contradicted = closest.into_iter().find(|earlier| !agree(earlier, it))?;
            let before = earlier.iter().rfind(is_alike).map_or(contradicted, |it| it);
            return Some(Jump {
                views: pair.views,
                ends: [*before, *it],
                size: it.lag() - before.lag(),
            });
        }
    }
    None
}

/// The time between two messages, by the clock that gives the shorter.
fn elapsed(a: &Common, b: &Common) -> Duration {
    [0, 1]
        .map(|side| (b.marks[side].time - a.marks[side].time).abs())
        .into_iter()
        .min()
        .unwrap_or_default()
}

/// Asks all partners of one view of the jump. `None` if they clear it, or if its own stamps do.
fn weigh(jump: &Jump, side: usize, pairs: &[Pair]) -> Option<Suspect> {
    let sign = |side| if side == 0 { -1 } else { 1 };
    let (view, rough, [first, last]) =
        (jump.views[side], jump.size * sign(side), jump.ends.map(|it| it.marks[side]));
    let (mut votes, mut sizes, mut between) = (0, Vec::new(), vec![(first, false), (last, true)]);
    for pair in pairs {
        let Some(side) = pair.views.iter().position(|&it| it == view) else { continue };
        let lead = |it: &Common| it.lag() * sign(side);
        let earlier = pair.messages().rev().filter(|it| it.marks[side].number <= first.number);
        let later = pair.messages().filter(|it| it.marks[side].number >= last.number);
        let Some((before, after)) = usual(earlier, lead).zip(usual(later, lead)) else { continue };
        if (after - before - rough).abs() > rough.abs().half() {
            votes -= 1;
            continue;
        }
        votes += 1;
        sizes.push(after - before);
        let inside = pair
            .common
            .iter()
            .filter(|it| (first.number + 1..last.number).contains(&it.marks[side].number));
        between.extend(
            inside.map(|it| (it.marks[side], (lead(it) - after).abs() < (lead(it) - before).abs())),
        );
    }
    between.sort_by_key(|(mark, _)| mark.number);
    // The step is where most of the frames before it have the old lag, and most of those after it the new.
    let balance = between.iter().scan(0, |balance, &(_, is_after)| {
        *balance += if is_after { -1 } else { 1 };
        Some(*balance)
    });
    let (_, split) = balance.zip(0..between.len() - 1).max()?;
    let (by, ends) = (median(sizes.into_iter())?, [between[split].0, between[split + 1].0]);
    let has_room = ends[1].time - ends[0].time + MIN_STEP >= by;
    (votes > 0 && has_room && by.abs() > MIN_STEP).then_some(Suspect { view, by, ends, votes })
}

/// The lead in the first few of these messages, of which broadcasts are believed before unicasts.
fn usual<'a>(
    messages: impl Iterator<Item = &'a Common>,
    lead: impl Fn(&Common) -> Duration,
) -> Option<Duration> {
    let near: Vec<_> = messages.take(WITNESSES).collect();
    let broadcasts = near.iter().filter(|it| it.sort == Sort::Broadcast);
    median(broadcasts.map(|it| lead(it))).or_else(|| median(near.iter().map(|it| lead(it))))
}

/// A step forward widens the gap between two frames, and a step back narrows it.
/// Returns the frame after that gap, and whether no other gap will do.
fn place(frames: &[Mark], by: Duration) -> Option<(u64, bool)> {
    let gaps = || frames.windows(2).map(|two| (two[1].time - two[0].time, two[1].number));
    let (gap, frame) = if by > Duration::ZERO { gaps().max() } else { gaps().min() }?;
    let possible = gaps().filter(|&(gap, _)| gap + MIN_STEP >= by).count();
    Some((frame, possible == 1 || gap + MIN_STEP < Duration::ZERO))
}
