//! Which node has which MAC address.

use rustc_hash::FxHashMap;

/// Far more than ns-2 can simulate. It bounds the memory that a forged trace can take.
pub(super) const MAX_NODES: usize = 100_000;

/// MAC addresses are numbered as interfaces are made, so they are usually the node numbers. They
/// are not where nodes have several interfaces, or wired nodes were made first.
#[derive(Default)]
pub(super) struct LinkAddresses {
    /// Empty for as long as every address has been its node's number.
    owners: FxHashMap<u32, u32>,
}

impl LinkAddresses {
    #[inline]
    pub fn learn(&mut self, address: u32, node: u32) {
        if (address != node || !self.owners.is_empty()) && self.owners.len() < MAX_NODES {
            self.owners.insert(address, node);
        }
    }

    #[inline]
    pub fn owner(&self, address: u32) -> Option<u32> {
        if self.owners.is_empty() { Some(address) } else { self.owners.get(&address).copied() }
    }
}
