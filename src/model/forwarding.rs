//! The host's forwarding table, where it is not the routing table that AODV keeps.

use super::update::{Offer, Source};
use super::{Process, Route, State};
use crate::address::Address;
use crate::interpretation::choices::{BufferedData, ReplacedRoute};

impl<S: State> Process<'_, S> {
    /// The valid route to `dest`, if the host has it. `is_early` says that it may not be installed yet.
    pub(super) fn installed_route(&mut self, dest: Address, is_early: bool) -> Option<Route> {
        let may_lack = is_early || self.entry(dest)?.marks.uninstalled;
        self.valid_route(dest).filter(|_| !may_lack || self.state.either())
    }

    /// Whether the host may have held a packet back before the daemon came to look for its route.
    pub(super) fn may_overtake_route(&mut self, dest: Address) -> bool {
        self.is(BufferedData::BeforeRoute) && self.state.is_installing(dest)
    }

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
            ReplacedRoute::UntilHello | ReplacedRoute::UntilRoute => {
                self.entry(dest).and_then(|entry| entry.marks.installed_via)
            }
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

    /// The next hop that the host keeps when `offer` replaces the entry, if that is not the new one.
    pub(super) fn lagging_next_hop(&mut self, offer: Offer) -> Option<Address> {
        let kind = self.rules.get();
        let entry = self.entry(offer.dest)?;
        let (former, new) = (entry.route.next_hop, offer.route.next_hop);
        let installed = entry.marks.installed_via.unwrap_or(former);
        let kept = match (kind, offer.source) {
            (ReplacedRoute::UntilHello, Source::Hello { .. }) => former,
            (ReplacedRoute::UntilRoute, _)
                if entry.route.is_valid() && (offer.dest == new || former == new) =>
            {
                installed
            }
            _ => new,
        };
        (kept != new).then_some(kept)
    }
}
