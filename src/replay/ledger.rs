//! The recent history of one node's entries: the frames behind them, and the hazards that they show.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::log::evidence;
use super::sends::Sighting;
use super::stepper::Change;
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::interpretation::{Choice, Difference, Interpretation};
use crate::model::{Route, Why};
use crate::rules::{Evidence, RouteState};
use crate::time::{Duration, Time};
use crate::wire::Sqn;

/// How many changes of an entry are kept.
const DEPTH: usize = 4;
/// No packet is still on its way out this long after it was routed.
const FORMER: Duration = Duration::from_secs(8);
const MAX_FORMER: usize = 32;

#[derive(Clone, Debug)]
pub(super) struct Mark {
    pub time: Time,
    pub why: Why,
    pub before: Option<Route>,
    pub after: Option<Route>,
    pub frame: Option<Sighting>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct History {
    pub marks: VecDeque<Mark>,
    /// The next hop that was last known for sure.
    pub next_hop: Option<Address>,
    /// The valid routes that it has lately left, with when and why.
    pub former: VecDeque<(Route, Time, Why)>,
    /// The last that was told of it as a `RouteChange`.
    pub told: Option<(Vec<Option<RouteState>>, bool)>,
    /// When packets that waited for the route may last have been let go.
    pub released: Option<Time>,
    /// While the number is below this, the entry rests on a RERR whose number the trace did not print.
    pub hearsay_below: Option<Sqn>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Ledger(pub FxHashMap<Address, History>);

pub(super) fn state(route: Route) -> RouteState {
    RouteState {
        sqn: route.sqn,
        sqn_known: route.known,
        valid: route.is_valid(),
        hops: route.hops,
        next_hop: route.next_hop,
    }
}

impl History {
    pub fn add(&mut self, mark: Mark) {
        while self.former.len() >= MAX_FORMER
            || self.former.front().is_some_and(|&(_, left, _)| mark.time - left > FORMER)
        {
            self.former.pop_front();
        }
        if let Some(before) = mark.before.filter(|before| {
            before.is_valid()
                && mark
                    .after
                    .is_none_or(|after| !after.is_valid() || after.next_hop != before.next_hop)
        }) {
            self.former.push_back((before, mark.time, mark.why));
        }
        // A timer with an open window makes the same change at every chance.
        if self.marks.back().is_some_and(|last| {
            mark.frame.is_none()
                && last.frame.is_none()
                && (last.before, last.after) == (mark.before, mark.after)
        }) {
            self.marks.pop_back();
        }
        if self.marks.len() == DEPTH {
            self.marks.pop_front();
        }
        self.marks.push_back(mark);
    }
}

impl Mark {
    pub fn of(change: &Change, why: Why, frame: Option<Sighting>) -> Self {
        Self { time: change.time, why, before: change.before, after: change.after, frame }
    }

    fn numbers(&self) -> Option<(Sqn, Sqn)> {
        Some((self.before?.sqn, self.after?.sqn))
    }

    fn lowers(&self) -> bool {
        self.numbers().is_some_and(|(before, after)| before.is_newer_than(after))
    }

    fn describe(&self, node: Address, dest: Address) -> String {
        match (self.numbers(), self.after) {
            (Some((before, after)), _) if self.lowers() => {
                format!("{node} lowers its number for {dest} from {before} to {after}")
            }
            _ if self.why == Why::Discovery => format!("{node} looks for {dest}"),
            (_, Some(route)) if route.is_valid() => {
                format!("{node} routes to {dest} via {}, sqn {}", route.next_hop, route.sqn)
            }
            (_, Some(route)) => format!("{node} has no valid route to {dest}, sqn {}", route.sqn),
            (_, None) => format!("{node} deletes its entry for {dest}"),
        }
    }

    /// The choice point that lets this change break an invariant of the report's proof, if it does.
    pub fn cause(&self, rules: &Interpretation) -> Option<String> {
        let (before, after) = (self.before?, self.after?);
        let loses_nothing = before.is_active()
            && !after.is_active()
            && before.sqn == after.sqn
            && after.sqn != Sqn::ZERO;
        let points: &[usize] = match self.why {
            Why::Error if self.lowers() && after.sqn == Sqn::ZERO => {
                &[ErrorNumber::INDEX, NoEntry::INDEX]
            }
            Why::Error if self.lowers() || loses_nothing => &[ErrorNumber::INDEX],
            Why::Hello if self.lowers() => {
                let values = crate::interpretation::ValueSet::only(HelloNumber::Copied as usize);
                let copied = Difference::Choice { point: HelloNumber::INDEX, values };
                return Some(format!("{copied} ({})", copied.reference()));
            }
            Why::PreviousHop if self.lowers() => &[IncomingUnknown::INDEX],
            Why::Request | Why::Redirected
                if self.lowers() && rules.get::<PreviousHop>() == PreviousHop::UnlessKnown =>
            {
                &[PreviousHop::INDEX]
            }
            Why::Request | Why::Reply if self.lowers() && before.known && before.is_valid() => {
                &[SqnOrder::INDEX]
            }
            Why::Request if self.lowers() => &[IncomingUnknown::INDEX],
            Why::Reply
                if self.lowers()
                    && before.known
                    && rules.get::<SearchedEntry>() == SearchedEntry::Marked =>
            {
                &[SearchedEntry::INDEX]
            }
            Why::Reply
                if !before.known
                    && (self.lowers() || before.is_valid())
                    && rules.get::<StoredUnknown>() == StoredUnknown::Overwritten =>
            {
                &[StoredUnknown::INDEX]
            }
            Why::Redirected
                if before.is_valid()
                    && before.next_hop != after.next_hop
                    && before.sqn == after.sqn =>
            {
                &[ReverseRoute::INDEX]
            }
            Why::LinkBreak if loses_nothing => &[BreakIncrements::INDEX],
            Why::Expiry if loses_nothing => &[ExpiryNumber::INDEX],
            Why::Repair if loses_nothing => &[LocalRepair::INDEX],
            _ => return None,
        };
        Some(name_choices(points, rules))
    }
}

/// The interpretation's values at these choice points, with the reference of the last.
pub(super) fn name_choices(points: &[usize], rules: &Interpretation) -> String {
    let values: Vec<_> = points
        .iter()
        .map(|&point| Difference::Choice { point, values: rules.values_at(point) })
        .collect();
    let names: Vec<_> = values.iter().map(ToString::to_string).collect();
    format!("{} ({})", names.join(" with "), values.last().map_or("", |last| last.reference()))
}

impl Ledger {
    pub fn marks(&self, dest: Address) -> impl DoubleEndedIterator<Item = &Mark> {
        self.0.get(&dest).into_iter().flat_map(|history| &history.marks)
    }

    /// The last `count` frames that changed the entry up to `until`. A timer's change is told with the frame before it.
    pub fn evidence(
        &self,
        node: Address,
        dest: Address,
        count: usize,
        until: Time,
    ) -> Vec<Evidence> {
        let mut frames: Vec<Evidence> = Vec::new();
        for mark in self.marks(dest).filter(|mark| mark.time <= until) {
            match (&mark.frame, frames.last_mut(), mark.after) {
                (Some(sighting), ..) => frames.push(evidence(sighting, mark.describe(node, dest))),
                (None, Some(last), Some(after))
                    if !matches!(mark.why, Why::Discovery | Why::Request | Why::Reply) =>
                {
                    last.note += &format!(
                        "; {} after {:.3} s: sqn {}",
                        mark.why.name(),
                        (mark.time - last.time).seconds(),
                        after.sqn
                    );
                }
                _ => {}
            }
        }
        frames.split_off(frames.len().saturating_sub(count))
    }
}
