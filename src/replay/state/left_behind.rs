//! The replaced routes that a node's forwarding table may still have, under `replaced-route: stays`.

use rustc_hash::FxHashMap;
use smallvec::{SmallVec, smallvec};

use crate::address::Address;
use crate::model::{Route, SOMEONE};

/// A next hop, with the least and the greatest metric that a route through it was left with.
type Stale = (Address, u8, u8);

/// A route from before the capture, which may have any next hop and beat any other.
const UNSEEN: Stale = (SOMEONE, 1, 1);
const MAX_STALE: usize = 16;

#[derive(Clone, Debug, Default)]
pub(crate) struct LeftBehind {
    by_dest: FxHashMap<Address, SmallVec<[Stale; 2]>>,
    /// The capture began in mid-run, so each destination may have a route that it has not shown.
    pub has_unseen: bool,
}

impl LeftBehind {
    fn routes(&self, dest: Address) -> &[Stale] {
        let unseen: &[Stale] = if self.has_unseen { &[UNSEEN] } else { &[] };
        self.by_dest.get(&dest).map_or(unseen, SmallVec::as_slice)
    }

    fn routes_mut(&mut self, dest: Address) -> &mut SmallVec<[Stale; 2]> {
        self.by_dest
            .entry(dest)
            .or_insert_with(|| if self.has_unseen { smallvec![UNSEEN] } else { smallvec![] })
    }

    pub fn add(&mut self, dest: Address, Route { next_hop, hops, .. }: Route) {
        let routes = self.routes_mut(dest);
        match routes.iter().position(|&(via, ..)| via == next_hop) {
            Some(at) => routes[at] = (next_hop, routes[at].1.min(hops), routes[at].2.max(hops)),
            None if routes.len() < MAX_STALE => routes.push((next_hop, hops, hops)),
            None => routes[0] = UNSEEN,
        }
    }

    /// A packet has shown where the unseen route leads. Only the best one is ever used, so there is no other.
    pub fn reveal(&mut self, dest: Address, next_hop: Address) {
        for route in self.routes_mut(dest).iter_mut().filter(|route| route.0 == SOMEONE) {
            *route = (next_hop, 1, 1);
        }
    }

    /// The other next hops that a packet for `dest` can take, given the route that is `installed`.
    pub fn next_hops(
        &self,
        dest: Address,
        installed: Option<Route>,
    ) -> impl Iterator<Item = Address> {
        let routes = self.routes(dest);
        let via = installed.map(|route| route.next_hop);
        // A route whose length changes keeps the metric that it was installed with.
        let earlier = routes.iter().filter(|route| Some(route.0) == via).map(|route| route.2);
        let metric = installed.map_or(u8::MAX, |route| earlier.fold(route.hops, u8::max));
        routes
            .iter()
            .filter(move |route| route.1 <= metric && Some(route.0) != via)
            .map(|route| route.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::testing::node;
    use crate::wire::Sqn;

    #[test]
    fn only_a_route_that_is_no_longer_than_the_installed_one_takes_packets() {
        let route = |hops, via| Route::valid(Sqn(1), hops, node(via));
        let mut left = LeftBehind::default();
        left.add(node(9), route(3, 2));
        let rivals = |installed| left.next_hops(node(9), installed).collect::<Vec<_>>();
        assert_eq!(rivals(Some(route(2, 3))), []);
        assert_eq!([rivals(Some(route(4, 3))), rivals(None)], [[node(2)], [node(2)]]);
    }
}
