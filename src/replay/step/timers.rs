//! What may have happened to an entry since it was last looked at.
//!
//! A timer whose window is open, a link that may have broken and data that may have gone unseen all
//! wait here until the entry is read, or until a timer must have run out.

use smallvec::SmallVec;

use super::situation::Situation;
use crate::address::Address;
use crate::channel::Run;
use crate::interpretation::choices::{LinkWatch, LostNeighbour, OneHopLoss, PrecursorLoss};
use crate::model::{Deadline, Link, Status};
use crate::replay::state::{Candidates, Table};
use crate::time::Time;

/// The moment by which the first timer of the entry must have run out.
pub(super) fn must_fire(held: &Candidates, run: &Run) -> Time {
    held.due.latest + run.tolerance()
}

pub(super) fn may_fire(held: &Candidates, at: &Situation) -> bool {
    held.due.earliest - at.run.tolerance() <= at.now
}

#[derive(Default)]
pub(super) struct Backlog {
    /// The neighbours that it depends on, and whose own timers may have broken the link.
    pub timed_out: SmallVec<[Address; 2]>,
    /// The links that it depends on which may have failed, and when.
    pub failed: SmallVec<[(Address, Deadline); 2]>,
    /// Unseen data may have used it until then.
    pub used_until: Option<Time>,
}

impl Backlog {
    /// `None` if the entry for `dest` is up to date.
    pub fn of(dest: Address, table: &Table, at: &Situation) -> Option<Self> {
        let (Situation { run, now, turn, .. }, channel) = (*at, at.channel?);
        let held = table.entries.get(&dest).filter(|held| held.updated < (now, turn))?;
        let within = Deadline { earliest: held.updated.0, latest: now };
        let mut backlog = Self::default();
        let neighbours = neighbours(dest, held, run);
        for &neighbour in &neighbours {
            let may_time_out = |it: &Candidates| {
                it.updated < (now, turn) && may_fire(it, at) && guards_link(it, run)
            };
            if neighbour != dest && table.entries.get(&neighbour).is_some_and(may_time_out) {
                backlog.timed_out.push(neighbour);
            }
            let when = channel.unseen_break(Some(neighbour), within, run);
            backlog.failed.extend(when.map(|when| (neighbour, when)));
        }
        if held.entries().any(|it| it.route.is_valid() || it.route.status == Status::Repairing) {
            // A packet that misses its route is sent to the destination itself, or along a replaced route.
            let targets =
                neighbours.into_iter().chain([dest]).chain(table.left_behind.next_hops(dest, None));
            let until = targets.filter_map(|to| channel.hides_data_until(to, now, run)).max();
            backlog.used_until = until.filter(|&until| until >= within.earliest);
        }
        let is_empty = backlog.timed_out.is_empty()
            && backlog.failed.is_empty()
            && backlog.used_until.is_none();
        (!is_empty || may_fire(held, at)).then_some(backlog)
    }
}

/// The neighbours whose link's failure changes the entry.
fn neighbours(dest: Address, held: &Candidates, run: &Run) -> SmallVec<[Address; 4]> {
    let loses_precursors = run.rules.get::<PrecursorLoss>() == PrecursorLoss::WhenTold;
    let lists_neighbour = run.rules.get::<LostNeighbour>() == LostNeighbour::ListedTwice;
    let next_hops = held.entries().map(|entry| entry.route.next_hop);
    let precursors =
        held.entries().filter(|_| loses_precursors).flat_map(|entry| entry.precursors.as_slice());
    let mut neighbours = SmallVec::new();
    for neighbour in next_hops
        .chain(precursors.copied())
        .chain((held.is_watched() || lists_neighbour).then_some(dest))
    {
        if !neighbours.contains(&neighbour) {
            neighbours.push(neighbour);
        }
    }
    neighbours
}

/// Whether a timer of the entry can break the link to its destination.
fn guards_link(held: &Candidates, run: &Run) -> bool {
    let expiry_breaks = run.rules.get::<OneHopLoss>() != OneHopLoss::Plain;
    held.is_watched() || (expiry_breaks && held.entries().any(|entry| entry.route.hops == 1))
}

/// Widens the timers that data may have renewed up to `until`.
pub(super) fn allow_use(held: &mut Candidates, until: Time, at: &Situation) {
    let (rules, settings) = (&at.run.rules, &at.run.rules.settings);
    let renewed = until + settings.active_route_timeout;
    for entry in held.entries_mut() {
        if entry.route.is_valid() {
            entry.lifetime.latest = entry.lifetime.latest.max(renewed + settings.expiry_slack);
        }
        // The timer of an earlier repair, whose RREQ the queue dropped, may end this one.
        if entry.route.status == Status::Repairing && at.run.sight.below_queue {
            entry.lifetime.earliest = entry.lifetime.earliest.min(at.now);
        }
    }
    if at.lacks_data() && matches!(rules.get(), LinkWatch::AnyPacket | LinkWatch::Use) {
        for candidate in &mut held.all {
            if let Link::Watched(timer) = &mut candidate.record.link {
                timer.latest = timer.latest.max(renewed + settings.link_timeout_slack);
            }
        }
    }
    held.settle(at.now, rules);
}
