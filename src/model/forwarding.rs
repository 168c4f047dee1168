//! The host's forwarding table, where it is not the routing table that AODV keeps.

use super::{Process, Route, State};
use crate::address::Address;
use crate::interpretation::choices::{BufferedData, ReplacedRoute};

impl<S: State> Process<'_, S> {
    /// The neighbour that gets a packet for `dest`. `is_early` says that `route` may not be installed yet.
    pub(super) fn next_hop_taken(
        &mut self,
        dest: Address,
        route: Route,
        is_early: bool,
    ) -> Address {
        let is_missed = is_early && self.is(BufferedData::BeforeRoute) && self.state.either();
        let installed = (!is_missed).then_some(route);
        let stale = match self.rules.get() {
            ReplacedRoute::Removed => None,
            ReplacedRoute::Stays => self.state.stale_next_hop(dest, installed),
        };
        // With no route of its own, a destination is taken to be on the link.
        stale.unwrap_or(installed.map_or(dest, |route| route.next_hop))
    }

    /// The entry for `dest` is about to take the route `new`.
    pub(super) fn replace_installed(&mut self, dest: Address, new: Route) {
        if self.is(ReplacedRoute::Stays)
            && let Some(old) = self.valid_route(dest)
            && (old.next_hop, old.hops) != (new.next_hop, new.hops)
        {
            self.state.leave_behind(dest, old);
        }
    }
}
