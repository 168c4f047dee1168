//! Works out from a monitor's frames what a node has heard.
//!
//! A node may have heard any broadcast, and any unicast to it. It has heard one if it goes on to
//! pass it on or answer it, and nothing else can have caused that. The approach is that of Shi, Lahiri,
//! Chandra and Challen, *Wireless Protocol Validation Under Uncertainty* (RV 2016).

use std::collections::VecDeque;

use smallvec::SmallVec;

use crate::address::Address;
use crate::channel::{Delay, Hop, Run};
use crate::model::{Arrival, RequestKey, Step};
use crate::replay::step::{Outgoing, Upcoming};
use crate::rules::Frame;
use crate::time::Time;
use crate::trace::{Body, Packet};
use crate::wire::{Message, Rreq};

/// What the node's next transmissions prove.
pub(super) enum Proof {
    None,
    /// It forwards a later copy of the RREQ, so it has not handled this one.
    NotFirst,
    Heard,
    /// It heard one of these copies of the RREQ first. The last was sent at that time.
    HeardOneOf(Vec<Step>, Time),
}

/// The control messages that a node can hear, as far as the capture has been read.
#[derive(Default)]
pub(super) struct Listener {
    coming: VecDeque<Frame>,
}

impl Listener {
    pub fn preview(&mut self, frame: Frame) {
        self.coming.extend(frame.packet.message().is_some().then_some(frame));
    }

    /// Takes the next frame that the node can hear.
    pub fn take(&mut self, frame: &Frame, upcoming: &Upcoming, run: &Run) -> Proof {
        if frame.packet.message().is_some() {
            self.coming.pop_front();
        }
        let is_heard = match &frame.packet.body {
            Body::Control(Message::Rreq(rreq)) => {
                return self.of_request(frame, rreq, upcoming, run);
            }
            Body::Control(Message::Rrep(rrep)) => {
                let ends = [rrep.origin, rrep.dest];
                let onward = reaction(
                    frame,
                    upcoming,
                    run,
                    |sent| matches!(sent, Message::Rrep(it) if [it.origin, it.dest] == ends),
                );
                onward.is_some_and(|sent| !self.before(sent).any(|it| has_ends(&it.packet, ends)))
            }
            Body::Data(_) => upcoming.data.iter().any(|sent| {
                let Packet { body, ttl, .. } = &sent.frame.packet;
                *body == frame.packet.body && ttl.wrapping_add(1) == frame.packet.ttl
            }),
            _ => false,
        };
        if is_heard { Proof::Heard } else { Proof::None }
    }

    fn of_request(&self, first: &Frame, rreq: &Rreq, upcoming: &Upcoming, run: &Run) -> Proof {
        let (key, ends) = (RequestKey::of(rreq, &run.rules), [rreq.origin, rreq.dest]);
        let is_copy = |it: &Rreq| RequestKey::of(it, &run.rules) == key;
        let sent = reaction(first, upcoming, run, |sent| match sent {
            Message::Rreq(it) => is_copy(it),
            Message::Rrep(it) => [it.origin, it.dest] == ends,
            _ => false,
        });
        let Some(sent) = sent else { return Proof::None };
        // A forwarded copy has one hop more than its cause, and a reply goes back to where that came from.
        let can_cause = |frame: &Frame| match (frame.packet.message(), sent.message()) {
            (Some(Message::Rreq(copy)), Some(Message::Rreq(onward))) => {
                is_copy(copy) && copy.hops.wrapping_add(1) == onward.hops
            }
            (Some(Message::Rreq(copy)), _) => is_copy(copy),
            _ => false,
        };
        let copies: SmallVec<[&Frame; 4]> =
            [first].into_iter().chain(self.before(sent)).filter(|it| can_cause(it)).collect();
        let Some(last) = copies.last() else { return Proof::None };
        if !can_cause(first) {
            return Proof::NotFirst;
        }
        // All copies are tried at the time of the first, so nothing between them may change the entries that they use.
        let is_answer = matches!(sent.message(), Some(Message::Rrep(_)));
        let interferes = |it: &Frame| match it.packet.message() {
            Some(Message::Rreq(other)) if is_copy(other) => false,
            _ => {
                it.time <= last.time && concerns(&it.packet, ends)
                    || is_answer && has_ends(&it.packet, ends)
            }
        };
        if self.before(sent).any(interferes) {
            return Proof::None;
        }
        let step = |Frame { packet, .. }: &Frame| {
            Some(Step::receiving(
                packet.message()?,
                Arrival { from: packet.source, ttl: packet.ttl, unicast: false },
            ))
        };
        Proof::HeardOneOf(copies.iter().filter_map(|it| step(it)).collect(), last.time)
    }

    fn before(&self, sent: &Outgoing) -> impl Iterator<Item = &Frame> {
        self.coming.iter().take_while(|it| it.time <= sent.frame.time)
    }
}

/// The node's first message after `frame` that `fits`, unless it is too late for that or may have an earlier cause.
fn reaction<'a>(
    frame: &Frame,
    upcoming: &'a Upcoming,
    run: &Run,
    fits: impl Fn(&Message) -> bool,
) -> Option<&'a Outgoing> {
    let Delay { usual, longest, .. } = Delay::anywhere(Hop::BROADCAST, run);
    let mut soon = upcoming.control_until(frame.time + usual + longest).map(|(_, sent)| sent);
    soon.find(|sent| sent.message().is_some_and(&fits)).filter(|sent| !sent.is_explained())
}

/// Whether it is a RREQ or RREP between these two, either way round.
fn has_ends(packet: &Packet, [origin, dest]: [Address; 2]) -> bool {
    packet
        .message()
        .and_then(Message::ends)
        .is_some_and(|it| it == [origin, dest] || it == [dest, origin])
}

/// Whether it can change the entry for one of these two.
fn concerns(packet: &Packet, ends: [Address; 2]) -> bool {
    let offered = packet.message().and_then(Message::offered).map(|(dest, _)| dest);
    let lost = packet.lost().iter().map(|lost| lost.dest);
    lost.chain(offered).chain([packet.source]).any(|it| ends.contains(&it))
}
