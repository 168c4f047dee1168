//! Puts a link failure after the packets that AODV had decided to send before it.
//!
//! ns-2 logs a packet when the scheduler passes it on, at the same instant as AODV made it but
//! after those made earlier. If ARP gives up on one of them, that failure is logged ahead of the
//! rest, which would seem to use a broken route or an outdated sequence number.

use crate::address::Address;
use crate::capture::ns2::{Action, Content, IpPacket, Payload, Record};
use crate::trace::Event;
use crate::wire::Message;

/// Far more than the 64 packets that a node can release at once.
const MAX_HELD: usize = 1_024;

/// `LinkFailed` events of the current instant.
#[derive(Default)]
pub(super) struct HeldFailures(Vec<Event>);

impl HeldFailures {
    pub fn hold(&mut self, failure: Event) {
        self.0.push(failure);
    }

    /// Appends the failures that `record` is known to follow.
    #[inline]
    pub fn release_before(&mut self, record: &Record, events: &mut Vec<Event>) {
        let Some(first) = self.0.first() else { return };
        if first.time != record.head.time || self.0.len() >= MAX_HELD {
            return self.release_all(events);
        }
        let is_error = matches!(
            record.content,
            Content::Packet(IpPacket { payload: Payload::Control(Message::Rerr(_), _), .. })
        );
        let action = record.head.action;
        if action == Action::Receive || (action == Action::Send && is_error) {
            let node = Address::numbered(record.head.node);
            events.extend(self.0.extract_if(.., |failure| failure.node == node));
        }
    }

    pub fn release_all(&mut self, events: &mut Vec<Event>) {
        events.append(&mut self.0);
    }
}
