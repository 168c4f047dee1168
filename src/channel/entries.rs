//! Why a node's entry may be something that its capture never showed, and for how long.

use super::excuse::Excuse;
use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::interpretation::choices::Deletion;
use crate::time::Time;
use crate::trace::Packet;
use crate::wire::{Hello, Message};

const MAX_SUBNETS: usize = 64;

/// The moment by which an entry that exists at `now`, and is left alone, has been deleted. No excuse for it lasts longer.
pub(crate) fn gone_by(now: Time, rules: &Interpretation) -> Time {
    match rules.is_timed() && rules.get::<Deletion>() != Deletion::Never {
        true => {
            now + rules.settings.longest_lifetime()
                + rules.settings.delete_period
                + rules.settings.delete_slack
        }
        false => Time::NEVER,
    }
}

/// What has made the replay lose sight of an entry.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum BlindSpot {
    /// The node has diverged over it, or has received a malformed message.
    Fault,
    /// The node may have begun to look for its destination, with a RREQ that has not left.
    UnsentRequest,
    /// The node has received a RERR that the trace prints only in part.
    UnprintedError,
    /// It has more candidates than the replay keeps.
    Crowding,
    /// The host may still have a route for it from before the capture.
    OlderRoute,
    /// Its link has failed at one of the moments that [`Channel::unseen_break`](super::Channel::unseen_break) allows.
    UnseenBreak,
}

impl BlindSpot {
    pub fn excuse(self) -> Excuse {
        match self {
            Self::Fault | Self::UnsentRequest | Self::UnprintedError => Excuse::UnknownEntry,
            Self::Crowding => Excuse::Limit,
            Self::OlderRoute => Excuse::BeforeCapture,
            Self::UnseenBreak => Excuse::UnseenLinkBreak,
        }
    }
}

struct Subnet {
    router: Address,
    prefix_size: u8,
    /// By then it has been deleted, unless it is used.
    until: Time,
}

impl Subnet {
    fn covers(&self, address: Address) -> bool {
        address != self.router
            && (address.bits() ^ self.router.bits()).leading_zeros() >= self.prefix_size.into()
    }
}

/// The subnet routes that RREPs with a prefix size have offered a node (RFC 3561, sections 5.2 and 7).
///
/// A node may use such a route for any address in the subnet, or not at all.
#[derive(Default)]
pub(crate) struct Subnets(Vec<Subnet>);

impl Subnets {
    /// Takes in a packet that `me` sends or hears. Returns the entries behind it for which a subnet route may stand in.
    pub fn note(
        &mut self,
        packet: &Packet,
        me: Address,
        now: Time,
        rules: &Interpretation,
    ) -> Vec<(Address, Excuse)> {
        let (subnets, until) = (&mut self.0, || gone_by(now, rules));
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
        let mut covered = Vec::new();
        if subnets.is_empty() {
            return covered;
        }
        for dest in packet.subject().into_iter().chain(packet.lost().iter().map(|lost| lost.dest)) {
            for subnet in
                subnets.iter_mut().filter(|it| it.until >= now && it.covers(dest) && dest != me)
            {
                subnet.until = until();
                covered.extend([dest, subnet.router].map(|it| (it, Excuse::SubnetRoute)));
            }
        }
        covered
    }
}
