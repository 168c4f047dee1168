//! Updating the routing table (TR 5513, section 5.5).

use super::{Deadline, Entry, Link, Precursors, Process, Route, State, Status, Why};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::wire::Sqn;

impl<S: State> Process<'_, S> {
    /// Clauses 1 to 4 of `update`: whether the route `new`, whose number is known, replaces `stored`.
    pub(super) fn improves(&mut self, stored: Option<Route>, new: Route) -> bool {
        let Some(stored) = stored else { return true };
        if self.has_no_number(stored) || self.newer(new.sqn, stored.sqn) {
            return true;
        }
        new.sqn == stored.sqn
            && (stored.hops > new.hops
                || (!stored.is_active()
                    && self.state.choose::<EqualNumber>() == EqualNumber::Revives))
    }

    /// `update(rt, (sip, 0, unk, val, 1, sip, ∅))`: the new entry for a neighbour, if it changes.
    pub(super) fn update_without_number(
        &mut self,
        stored: Option<Route>,
        neighbour: Address,
    ) -> Option<Route> {
        let new = Route { known: false, ..Route::valid(Sqn::ZERO, 1, neighbour) };
        let Some(stored) = stored else { return Some(new) };
        match self.state.choose() {
            // Without clause 5, only clauses 3 and 4 can apply, to a stored 0.
            IncomingUnknown::Ignored => {
                let improves = stored.sqn == Sqn::ZERO
                    && (stored.hops > 1
                        || (!stored.is_active()
                            && self.state.choose::<EqualNumber>() == EqualNumber::Revives));
                (improves || (!stored.is_valid() && self.always_replaces_unknown(stored)))
                    .then_some(new)
            }
            IncomingUnknown::Overwrites => Some(new),
            IncomingUnknown::KeepsNumber => Some(Route { sqn: stored.sqn, ..new }),
            IncomingUnknown::UndoesIncrement if !stored.is_active() && stored.sqn != Sqn::ZERO => {
                Some(Route { sqn: stored.sqn.plus(-1), known: stored.known, ..new })
            }
            IncomingUnknown::KeepsNumberAndFlag | IncomingUnknown::UndoesIncrement => {
                Some(Route { sqn: stored.sqn, known: stored.known, ..new })
            }
        }
    }

    /// Resolution 3b.
    pub(super) fn always_replaces_unknown(&mut self, stored: Route) -> bool {
        !stored.known
            && self.state.choose::<UnknownMeans>() == UnknownMeans::StoredFlag
            && self.state.choose::<IncomingUnknown>() == IncomingUnknown::Ignored
            && self.state.choose::<StoredUnknown>() == StoredUnknown::Overwritten
    }

    /// Stores a valid route. As in `update`, the entry keeps its precursors.
    pub(super) fn store(&mut self, dest: Address, route: Route, lifetime: Deadline, why: Why) {
        self.replace_installed(dest, route);
        let lifetime = lifetime.or_later_by(self.settings().expiry_slack);
        let ends_search = self.is(SearchedEntry::Held);
        let record = self.state.record(dest);
        let entry = record.entry.get_or_insert_with(|| Entry::new(route, lifetime));
        if !entry.route.is_valid() || entry.route.next_hop != route.next_hop {
            entry.marks.uninstalled = false;
        }
        entry.marks.repaired = false;
        entry.route = route;
        entry.lifetime = lifetime;
        if ends_search {
            record.search = None;
        }
        self.note(dest, route.sqn, why);
    }

    /// `lifetime`, or the rest of a valid route's life if that is longer.
    pub(super) fn at_least(&mut self, dest: Address, lifetime: Deadline) -> Deadline {
        let slack = self.settings().expiry_slack;
        let inherits_deletion_time = self.is(RevivedLifetime::UntilDeletion);
        match self.entry(dest) {
            Some(entry) if entry.route.is_valid() || inherits_deletion_time => lifetime
                .last_of(Deadline { latest: entry.lifetime.latest - slack, ..entry.lifetime }),
            _ => lifetime,
        }
    }

    /// Keeps a valid route alive until `lifetime` at least.
    pub(super) fn prolong(&mut self, dest: Address, lifetime: Deadline) {
        let lifetime = lifetime.or_later_by(self.settings().expiry_slack);
        if let Some(entry) = self.entry(dest).filter(|entry| entry.route.is_valid()) {
            entry.lifetime = entry.lifetime.last_of(lifetime);
        }
    }

    /// `invalidate(rt, {(dest, sqn)})`. The next packet for `dest` needs a new request, since a
    /// route that was valid has no search.
    pub(super) fn invalidate(&mut self, dest: Address, sqn: Sqn, why: Why) {
        let deletion = self.deletion_time();
        let loses_precursors = self.is(PrecursorLoss::OnInvalidation);
        let stops_watch = self.is(LinkWatch::Control);
        let record = self.state.record(dest);
        let Some(entry) = &mut record.entry else { return };
        entry.route.sqn = sqn;
        entry.route.status = Status::Invalid;
        entry.lifetime = deletion;
        entry.marks.uninstalled = false;
        if loses_precursors {
            entry.precursors = Precursors::default();
        }
        if stops_watch && record.link != Link::Broken {
            record.link = Link::Unwatched;
        }
        self.note(dest, sqn, why);
    }

    pub(super) fn deletion_time(&self) -> Deadline {
        match self.rules.get() {
            Deletion::AfterPeriod | Deletion::AfterNoticed => {
                self.after(self.settings().delete_period).or_later_by(self.settings().delete_slack)
            }
            Deletion::Never => Deadline::NEVER,
        }
    }

    /// Postpones the deletion of an entry, or whatever else ends its status.
    pub(super) fn hold(&mut self, dest: Address, until: Deadline) {
        match self.entry(dest) {
            // A repair may end before that, and so release the RERR.
            Some(entry) if entry.route.status == Status::HoldingError => {
                entry.lifetime = entry.lifetime.or(until)
            }
            Some(entry) if entry.route.status != Status::Repairing => {
                entry.lifetime = entry.lifetime.last_of(until)
            }
            _ => {}
        }
    }

    /// `addpreRT(rt, dest, {precursor})`.
    pub(super) fn add_precursor(&mut self, dest: Address, precursor: Address) {
        if let Some(entry) = self.entry(dest) {
            entry.precursors.insert(precursor);
        }
    }

    pub(super) fn clear_precursors(&mut self, dest: Address) {
        if let Some(entry) = self.entry(dest) {
            entry.precursors = Precursors::default();
        }
    }

    /// Under 6b the number of the self-entry is the node's own, whatever wrote it.
    fn note(&mut self, dest: Address, sqn: Sqn, why: Why) {
        if dest == self.state.me() && self.state.choose::<OwnNumber>() == OwnNumber::InTable {
            self.state.set_own_sqn(sqn);
        }
        self.state.changed(dest, why);
    }
}
