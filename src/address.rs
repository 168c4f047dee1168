//! The name of a network interface.

use std::fmt;
use std::net::Ipv4Addr;
use std::str::FromStr;

/// An IPv4 address, or the number by which an ns-2 trace names a node.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Address(u64);

/// Set on node numbers, so that they print as the trace spells them.
const NUMBERED: u64 = 1 << 32;

impl Address {
    pub(crate) const fn v4(bits: u32) -> Self {
        Self(bits as u64)
    }

    pub(crate) const fn numbered(number: u32) -> Self {
        Self(NUMBERED | number as u64)
    }

    /// The IPv4 address; `None` for the number of a node in an ns-2 trace.
    pub fn to_ipv4(self) -> Option<Ipv4Addr> {
        (!self.is_numbered()).then(|| Ipv4Addr::from_bits(self.bits()))
    }

    /// The IPv4 address or node number as an integer.
    pub(crate) const fn bits(self) -> u32 {
        self.0 as u32
    }

    pub(crate) const fn is_numbered(self) -> bool {
        self.0 & NUMBERED != 0
    }
}

impl From<Ipv4Addr> for Address {
    fn from(address: Ipv4Addr) -> Self {
        Self::v4(address.to_bits())
    }
}

impl TryFrom<Address> for Ipv4Addr {
    type Error = String;

    fn try_from(address: Address) -> Result<Self, String> {
        address
            .to_ipv4()
            .ok_or_else(|| format!("{address} is the number of a node, and no IPv4 address"))
    }
}

impl FromStr for Address {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        text.parse::<Ipv4Addr>()
            .map(Self::from)
            .or_else(|_| text.parse().map(Self::numbered))
            .map_err(|_| format!("{text:?} is neither an IPv4 address nor a node number"))
    }
}

impl fmt::Display for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.is_numbered() {
            fmt::Display::fmt(&self.bits(), f)
        } else {
            fmt::Display::fmt(&Ipv4Addr::from_bits(self.bits()), f)
        }
    }
}

impl fmt::Debug for Address {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl serde::Serialize for Address {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(self)
    }
}
