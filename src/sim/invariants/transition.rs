//! What an invariant looks at, and the report's measures of an entry.

use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::model::{Node, Route};
use crate::sim::{Event, Network, NodeId};

/// The report's `N → N'`.
pub(super) struct Transition<'a> {
    pub rules: &'a Interpretation,
    pub event: &'a Event,
    /// The state after it.
    pub network: &'a Network,
}

impl Transition<'_> {
    /// The node that acted, as it is now.
    pub fn node(&self) -> &Node {
        self.network.node(self.event.node)
    }

    pub fn node_at(&self, address: Address) -> Option<&Node> {
        NodeId::of(address).map(|id| self.network.node(id))
    }

    /// Whether a path of exactly `hops` links, each of which has existed, joins the two.
    pub fn has_path(&self, from: Address, to: Address, hops: u8) -> bool {
        let ends = NodeId::of(from).zip(NodeId::of(to));
        ends.is_some_and(|(from, to)| self.network.past_links.has_path(from, to, hops))
    }
}

/// Each destination of a node, with its route.
pub(in crate::sim) fn routes(node: &Node) -> impl Iterator<Item = (Address, Route)> {
    node.table.iter().filter_map(|(&dest, record)| Some((dest, record.route()?)))
}

/// The report's `nsqn`: the number without the increment of an invalidation.
pub(super) fn net_number(route: Route) -> u32 {
    route.sqn.0.saturating_sub((!route.is_valid()).into())
}

/// The report's preorder: fresher is better, and then shorter.
pub(super) fn quality(route: Route) -> impl Ord {
    (net_number(route), std::cmp::Reverse(route.hops))
}
