//! Writing one entry of the routing table: what `update` and `invalidate` come down to (TR 5513, section 5.5).

use super::{Deadline, Entry, Process, Route, State, Why};
use crate::address::Address;
use crate::interpretation::choices::{OwnNumber, SearchedEntry};
use crate::wire::Sqn;

impl<S: State> Process<'_, S> {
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
        self.renumber(dest, route.sqn, why);
    }

    /// Under 6b the number of the self-entry is the node's own, whatever wrote it.
    pub(super) fn renumber(&mut self, dest: Address, sqn: Sqn, why: Why) {
        if let Some(entry) = self.entry(dest) {
            entry.route.sqn = sqn;
        }
        if dest == self.state.me() && self.has(OwnNumber::InTable) {
            self.state.set_own_sqn(sqn);
        }
        self.state.changed(dest, why);
    }

    pub(super) fn delete(&mut self, dest: Address) {
        self.state.record(dest).entry = None;
        self.state.changed(dest, Why::Deletion);
    }
}
