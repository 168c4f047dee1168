//! The subnet routes that RREPs with a prefix size have offered a node (RFC 3561, sections 5.2 and 7).
//!
//! A node may use such a route for any address in the subnet, or not at all.

use super::turn::Turn;
use crate::address::Address;
use crate::channel::Excuse;
use crate::replay::state::gone_by;
use crate::time::Time;
use crate::trace::Packet;
use crate::wire::{Hello, Message};

const MAX_SUBNETS: usize = 64;

struct Subnet {
    router: Address,
    prefix_size: u8,
    /// By then it has been deleted, unless it is used.
    until: Time,
}

#[derive(Default)]
pub(super) struct Subnets(Vec<Subnet>);

impl Subnet {
    fn covers(&self, address: Address) -> bool {
        address != self.router
            && (address.bits() ^ self.router.bits()).leading_zeros() >= self.prefix_size.into()
    }
}

/// Leaves the entries open that the packet is about, where a subnet route may stand in for them.
pub(super) fn allow_subnet_routes(turn: &mut Turn, packet: &Packet) {
    let (now, subnets) = (turn.event.time, &mut turn.node.past.subnets.0);
    let until = || gone_by(now, &turn.cx.run.rules);
    if let Some(Message::Rrep(rrep) | Message::Hello(Hello { rrep, .. })) = packet.message()
        && rrep.prefix_size > 0
    {
        subnets.retain(|it| it.router != rrep.dest && it.until >= now);
        subnets.extend((subnets.len() < MAX_SUBNETS).then(|| Subnet {
            router: rrep.dest,
            prefix_size: rrep.prefix_size,
            until: until(),
        }));
    }
    if subnets.is_empty() {
        return;
    }
    let mut covered = Vec::new();
    for dest in packet.subject().into_iter().chain(packet.lost().iter().map(|lost| lost.dest)) {
        for subnet in subnets
            .iter_mut()
            .filter(|it| it.until >= now && it.covers(dest) && dest != turn.node.me)
        {
            subnet.until = until();
            covered.extend([dest, subnet.router]);
        }
    }
    covered.into_iter().for_each(|dest| turn.doubt(dest, Excuse::SubnetRoute));
}
