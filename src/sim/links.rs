//! The nodes of a simulated network, and who is in whose range.

use crate::address::Address;

/// A set of nodes is one machine word.
pub(crate) const MAX_NODES: usize = 64;

/// The address of the first node.
const FIRST_ADDRESS: u32 = u32::from_be_bytes([10, 0, 0, 1]);

/// A node by its position. The k-th, counted from 1, has the address 10.0.0.k.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(u8);

impl NodeId {
    pub fn at(index: usize) -> Self {
        debug_assert!(index < MAX_NODES);
        Self(index as u8)
    }

    pub fn first(count: usize) -> impl Iterator<Item = Self> + Clone {
        (0..count).map(Self::at)
    }

    /// `None` for an address that no node can have, such as the next hop of a placeholder entry.
    pub fn of(address: Address) -> Option<Self> {
        let index = address.bits().wrapping_sub(FIRST_ADDRESS) as usize;
        (index < MAX_NODES).then(|| Self::at(index))
    }

    pub fn index(self) -> usize {
        self.0.into()
    }

    pub fn address(self) -> Address {
        Address::v4(FIRST_ADDRESS + u32::from(self.0))
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct NodeSet(u64);

impl NodeSet {
    pub const ALL: Self = Self(u64::MAX);

    pub fn only(node: NodeId) -> Self {
        Self(1 << node.0)
    }

    pub fn contains(self, node: NodeId) -> bool {
        self.0 & Self::only(node).0 != 0
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn set(&mut self, node: NodeId, member: bool) {
        let bit = Self::only(node).0;
        self.0 = if member { self.0 | bit } else { self.0 & !bit };
    }

    pub fn iter(self) -> impl Iterator<Item = NodeId> {
        let without_lowest = |&bits: &u64| Some(bits & bits.wrapping_sub(1));
        std::iter::successors(Some(self.0), without_lowest)
            .take_while(|&bits| bits != 0)
            .map(|bits| NodeId(bits.trailing_zeros() as u8))
    }
}

impl FromIterator<NodeId> for NodeSet {
    fn from_iter<I: IntoIterator<Item = NodeId>>(nodes: I) -> Self {
        Self(nodes.into_iter().fold(0, |bits, node| bits | Self::only(node).0))
    }
}

/// The connectivity graph, which is symmetric (TR 5513, section 4.3).
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Links(Vec<NodeSet>);

impl Links {
    pub fn none(nodes: usize) -> Self {
        Self(vec![NodeSet::default(); nodes])
    }

    pub fn node_count(&self) -> usize {
        self.0.len()
    }

    pub fn range(&self, node: NodeId) -> NodeSet {
        self.0[node.index()]
    }

    pub fn has(&self, a: NodeId, b: NodeId) -> bool {
        self.range(a).contains(b)
    }

    pub fn set(&mut self, a: NodeId, b: NodeId, up: bool) {
        self.0[a.index()].set(b, up);
        self.0[b.index()].set(a, up);
    }

    /// Each pair of nodes once, linked or not.
    pub fn pairs(&self) -> impl Iterator<Item = (NodeId, NodeId)> + use<> {
        let nodes = NodeId::first(self.node_count());
        nodes.clone().flat_map(move |a| nodes.clone().filter(move |&b| a < b).map(move |b| (a, b)))
    }

    pub fn up(&self) -> impl Iterator<Item = (NodeId, NodeId)> {
        self.pairs().filter(|&(a, b)| self.has(a, b))
    }

    fn onward(&self, reached: NodeSet) -> NodeSet {
        NodeSet(reached.iter().fold(0, |bits, node| bits | self.range(node).0))
    }

    /// Whether exactly `hops` links lead from one node to the other. A node may be passed twice.
    pub fn has_path(&self, from: NodeId, to: NodeId, hops: u8) -> bool {
        (0..hops).fold(NodeSet::only(from), |reached, _| self.onward(reached)).contains(to)
    }

    /// The report's `connected*`.
    pub fn connects(&self, from: NodeId, to: NodeId) -> bool {
        let by_hops =
            std::iter::successors(Some(NodeSet::only(from)), |&reached| Some(self.onward(reached)));
        by_hops.take(self.node_count()).any(|reached| reached.contains(to))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_has_an_exact_length() {
        let [a, b, c] = [0, 1, 2].map(NodeId::at);
        let mut chain = Links::none(3);
        chain.set(a, b, true);
        chain.set(c, b, true);
        let lengths: Vec<_> = (0..5).filter(|&hops| chain.has_path(a, c, hops)).collect();
        assert_eq!(lengths, [2, 4]);
    }

    #[test]
    fn the_last_node_has_an_address_and_a_place_in_a_set() {
        let last = NodeId::at(MAX_NODES - 1);
        assert_eq!(last.address().to_string(), "10.0.0.64");
        assert_eq!(NodeId::of(last.address()), Some(last));
        assert_eq!(NodeId::of(Address::v4(0)), None);
        assert_eq!(NodeSet::ALL.iter().last(), Some(last));
    }
}
