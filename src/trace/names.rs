//! Which addresses belong to one node.

use rustc_hash::FxHashMap;

use super::summary::Sight;
use crate::address::Address;

#[derive(Clone, Debug, Default)]
pub(crate) struct Names(FxHashMap<Address, Address>);

impl Names {
    pub fn new(sight: &Sight) -> Self {
        Self(sight.aliases.iter().copied().collect())
    }

    /// The first address of the node that has this one.
    #[inline]
    pub fn node_of(&self, address: Address) -> Address {
        if self.0.is_empty() { address } else { self.0.get(&address).copied().unwrap_or(address) }
    }

    pub fn same_node(&self, a: Address, b: Address) -> bool {
        self.node_of(a) == self.node_of(b)
    }
}
