//! A frame with its packet, kept as a cause or as evidence.

use super::catalogue::Rule;
use super::finding::{Evidence, Finding};
use super::packets::seen;
use crate::address::Address;
use crate::time::Time;
use crate::trace::{Event, EventKind, FrameRef, Packet};

#[derive(Clone, Debug)]
pub(crate) struct Frame {
    pub time: Time,
    pub place: FrameRef,
    pub packet: Packet,
    /// The node that received it, where the frame is a reception.
    pub heard_by: Option<Address>,
}

impl Frame {
    pub fn of(event: &Event) -> Option<Self> {
        let (packet, heard_by) = match &event.kind {
            EventKind::Sent(packet) => (packet, None),
            EventKind::Heard(packet) => (packet, Some(event.node)),
            _ => return None,
        };
        Some(Self { time: event.time, place: event.frame, packet: packet.clone(), heard_by })
    }

    pub fn evidence(&self, note: impl Into<String>) -> Evidence {
        let Self { time, place: frame, heard_by, .. } = *self;
        Evidence { time, frame, packet: self.packet.clone(), heard_by, note: note.into() }
    }

    /// A finding at this frame, which has no evidence yet.
    pub fn finding(
        &self,
        rule: Rule,
        node: Address,
        dest: Option<Address>,
        message: String,
    ) -> Finding {
        Finding::new(rule, (self.time, self.place), node, dest, message)
    }

    /// A divergence of `node`, which made this transmission.
    pub fn accuse(
        &self,
        rule: Rule,
        node: Address,
        dest: Option<Address>,
        expected: impl Into<String>,
    ) -> Finding {
        let finding = Finding::divergence(rule, (self.time, self.place), node, dest);
        Finding { expected: Some(expected.into()), ..finding }
            .seeing(seen(&self.packet, rule))
            .with([self.evidence("the transmission at fault")])
    }
}
