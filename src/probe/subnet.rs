//! The target's subnet, from which the played nodes get their addresses.

use std::net::Ipv4Addr;
use std::str::FromStr;

use crate::address::Address;

const USUAL_PREFIX: u32 = 24;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Subnet {
    pub target: Address,
    /// The bits of an address that tell the subnet's hosts apart.
    host_bits: u32,
}

impl FromStr for Subnet {
    type Err = String;

    /// `10.0.0.1`, or `10.0.0.1/16`.
    fn from_str(text: &str) -> Result<Self, String> {
        let (address, prefix) = match text.split_once('/') {
            Some((address, prefix)) => (address, prefix.parse().ok()),
            None => (text, Some(USUAL_PREFIX)),
        };
        let address: Ipv4Addr = address.parse().map_err(|_| "it is no IPv4 address")?;
        let prefix = prefix.filter(|it| (8..=30).contains(it));
        let host_bits = u32::MAX >> prefix.ok_or("the length of the prefix must be 8 to 30")?;
        if address.is_multicast() || [0, host_bits].contains(&(address.to_bits() & host_bits)) {
            return Err("it is not the address of one host in its subnet".to_owned());
        }
        Ok(Self { target: address.into(), host_bits })
    }
}

impl Subnet {
    pub fn broadcast(self) -> Address {
        Address::v4(self.target.bits() | self.host_bits)
    }

    /// The other hosts' addresses, from the one after the target's.
    pub fn others(self) -> impl ExactSizeIterator<Item = Address> {
        let (target, hosts) = (self.target.bits(), self.host_bits - 1);
        let (network, own) = (target & !self.host_bits, target & self.host_bits);
        (0..hosts - 1).map(move |step| Address::v4(network | ((own + step) % hosts + 1)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_others_are_all_hosts_but_the_target() {
        let subnet: Subnet = "10.0.0.13/29".parse().unwrap();
        let others: Vec<_> = subnet.others().map(|it| it.bits() & 0xff).collect();
        assert_eq!(others, [14, 9, 10, 11, 12]);
        assert_eq!(subnet.broadcast().to_string(), "10.0.0.15");
        assert_eq!("10.0.0.1".parse::<Subnet>().unwrap().others().len(), 253);
    }

    #[test]
    fn only_a_host_can_be_the_target() {
        for text in ["10.0.0.255", "10.0.0.0", "224.0.0.1", "10.0.0.1/31", "10.0.0.1/", "7"] {
            assert!(text.parse::<Subnet>().is_err(), "{text}");
        }
    }
}
