//! The recent history of one entry, with the frames behind it.

use std::collections::VecDeque;

use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::model::{Route, Why, choice_behind};
use crate::replay::outcome::RouteChange;
use crate::rules::{Evidence, Frame};
use crate::time::Time;
use crate::wire::Sqn;

/// How many revisions of an entry are kept.
const DEPTH: usize = 4;

/// The candidates for an entry changed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Change {
    pub dest: Address,
    /// A timer may have made it at any moment from `earliest` to `time`.
    pub earliest: Time,
    pub time: Time,
    /// `None` where candidates were only ruled out.
    pub why: Option<Why>,
    pub before: Option<Route>,
    pub after: Option<Route>,
    /// The sequence number fell in every likely candidate.
    pub decreased: bool,
    /// The frame at hand is what made it.
    pub by_frame: bool,
    /// A discovery may have ended, and with it the wait of the packets that it was for.
    pub ends_search: bool,
}

impl Change {
    /// A change that a transmission shows, and that no step of the model made.
    pub fn shown(dest: Address, time: Time, before: Option<Route>, after: Option<Route>) -> Self {
        let (earliest, why, decreased, by_frame, ends_search) = (time, None, false, true, false);
        Self { dest, earliest, time, why, before, after, decreased, by_frame, ends_search }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Revision {
    pub time: Time,
    pub why: Why,
    pub before: Option<Route>,
    pub after: Option<Route>,
    pub frame: Option<Frame>,
}

impl Revision {
    /// The choice point that lets it break an invariant, if it does.
    pub fn cause(&self, rules: &Interpretation) -> Option<String> {
        choice_behind(self.why, self.before?, self.after?, rules)
    }

    fn describe(&self, node: Address, dest: Address) -> String {
        match (self.before.map(|it| it.sqn), self.after) {
            (Some(before), Some(after)) if before.is_newer_than(after.sqn) => {
                format!(
                    "{node} lowers its sequence number for {dest} from {before} to {}",
                    after.sqn
                )
            }
            _ if self.why == Why::Discovery => format!("{node} looks for {dest}"),
            (_, Some(route)) if route.is_valid() => {
                format!("{node} routes to {dest} via {}, sqn {}", route.next_hop, route.sqn)
            }
            (_, Some(route)) => format!("{node} has no valid route to {dest}, sqn {}", route.sqn),
            (_, None) => format!("{node} deletes its entry for {dest}"),
        }
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    pub revisions: VecDeque<Revision>,
    /// The last older one that lost the route and kept its number. That can close a loop long after.
    unincremented: Option<Revision>,
    /// The next hop that was last known for sure.
    pub next_hop: Option<Address>,
    pub reported: Option<RouteChange>,
    /// When packets that waited for the route may last have been let go.
    pub released: Option<Time>,
    /// When the node last sent data along the route, as the model would.
    pub used: Option<Time>,
    /// While the number is below this, the entry rests on a RERR whose number the trace did not print.
    pub unprinted_below: Option<Sqn>,
}

impl History {
    /// `is_trace` says that RERRs come without their numbers.
    pub fn note(&mut self, change: &Change, frame: Option<Frame>, is_trace: bool) {
        let Change { time, before, after, .. } = *change;
        let is_valid = |route: Option<Route>| route.is_some_and(|route| route.is_valid());
        if change.ends_search || (is_valid(after) && !is_valid(before)) {
            self.released = Some(time);
        }
        let Some(why) = change.why else { return };
        self.add(Revision { time, why, before, after, frame });
        match (why, after) {
            (Why::Error, Some(route)) if is_trace => self.unprinted_below = Some(route.sqn.plus(1)),
            (Why::Request | Why::Reply, Some(route)) => {
                self.unprinted_below.take_if(|limit| !limit.is_newer_than(route.sqn));
            }
            _ => {}
        }
    }

    /// The revisions that can bear on the entry as it is.
    pub fn telling(&self) -> impl Iterator<Item = &Revision> {
        let sqn = |revision: &Revision| revision.after.map(|route| route.sqn);
        let older = self
            .unincremented
            .iter()
            .filter(move |it| sqn(it) == self.revisions.back().and_then(sqn));
        older.chain(&self.revisions)
    }

    /// A RREQ is part of the history even where it does not change the entry.
    pub fn note_request(&mut self, frame: Frame, route: Option<Route>) {
        if self.revisions.back().is_some_and(|last| last.why == Why::Discovery) {
            self.revisions.pop_back();
        }
        let (time, frame) = (frame.time, Some(frame));
        self.add(Revision { time, why: Why::Discovery, before: route, after: route, frame });
    }

    fn add(&mut self, new: Revision) {
        // A timer with an open window makes the same change each time that it is looked at.
        let repeats = |last: &Revision| {
            last.frame.is_none() && (last.before, last.after) == (new.before, new.after)
        };
        if new.frame.is_none() && self.revisions.back().is_some_and(repeats) {
            self.revisions.pop_back();
        }
        if self.revisions.len() == DEPTH {
            let is_unincremented = |it: &Revision| {
                it.before.zip(it.after).is_some_and(|(old, new)| {
                    old.is_valid() && !new.is_valid() && old.sqn == new.sqn
                })
            };
            self.unincremented =
                self.revisions.pop_front().filter(is_unincremented).or(self.unincremented.take());
        }
        self.revisions.push_back(new);
    }

    /// The last `count` frames that changed the entry up `to` that time. A timer's change is told with the frame before it.
    pub fn evidence(&self, me: Address, dest: Address, count: usize, to: Time) -> Vec<Evidence> {
        let mut frames: Vec<Evidence> = Vec::new();
        for revision in self.revisions.iter().filter(|revision| revision.time <= to) {
            match (&revision.frame, frames.last_mut(), revision.after, revision.why) {
                (Some(frame), ..) => frames.push(frame.evidence(revision.describe(me, dest))),
                (.., Why::Discovery | Why::Request | Why::Reply) => {}
                (None, Some(last), Some(after), why) => {
                    let seconds = (revision.time - last.time).seconds();
                    last.note +=
                        &format!("; {} after {seconds:.3} s: sqn {}", why.name(), after.sqn);
                }
                _ => {}
            }
        }
        frames.split_off(frames.len().saturating_sub(count))
    }
}
