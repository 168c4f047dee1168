//! Tells whether a capture begins when its nodes did, so that their tables are known to be empty.

use rustc_hash::FxHashSet;

use super::run::Run;
use crate::address::Address;
use crate::interpretation::choices::{NeighbourChange, PreviousHop};
use crate::trace::{Body, Event, EventKind, Packet};
use crate::wire::{Message, Rrep, Rreq, Sqn};

/// A ring search has fewer tries than this that end before they reach a distant node.
const UNHEARD_RINGS: u32 = 8;

/// True if the first events hold no trace of an earlier past: every node begins with its first
/// sequence number and RREQ ID, and no route is used that the capture has not shown being made.
pub(crate) fn begins_at_start<'a>(
    events: impl Iterator<Item = &'a Event>,
    followed: &FxHashSet<Address>,
    run: &Run,
) -> bool {
    let mut shown = Shown::default();
    for event in events {
        match &event.kind {
            EventKind::Sent(packet) if shown.has_past(event.node, packet, followed, run) => {
                return false;
            }
            EventKind::Sent(packet) => shown.note_sent(packet),
            EventKind::Heard(packet) => shown.note_heard(event.node, packet, run),
            _ => {}
        }
    }
    shown.has_first_message
}

/// What the frames so far can have taught the nodes.
#[derive(Default)]
struct Shown {
    /// The nodes to which some frame has offered a route.
    introduced: FxHashSet<Address>,
    originators: FxHashSet<Address>,
    sought: FxHashSet<Address>,
    /// Which node has been told whose sequence number. `None` is whoever a monitor covers.
    numbered: FxHashSet<(Option<Address>, Address)>,
    /// Which node has heard of whom.
    met: FxHashSet<(Address, Address)>,
    /// Some message has the first RREQ ID or sequence number of its originator.
    has_first_message: bool,
}

impl Shown {
    fn note_heard(&mut self, node: Address, packet: &Packet, run: &Run) {
        let offered = packet.message().and_then(Message::offered).map(|(dest, _)| dest);
        self.numbered.extend(offered.map(|dest| (Some(node), dest)));
        self.met.extend(offered.into_iter().chain([packet.source]).map(|dest| (node, dest)));
        // Under this choice a RREQ gives its sender the number of its originator.
        if run.rules.get::<PreviousHop>() == PreviousHop::UnlessKnown {
            self.numbered.insert((Some(node), packet.source));
        }
    }

    fn note_sent(&mut self, packet: &Packet) {
        let Some(message) = packet.message() else { return };
        self.introduced.insert(packet.source);
        if let Some((dest, _)) = message.offered() {
            self.introduced.insert(dest);
            self.numbered.insert((None, dest));
        }
        if let Message::Rreq(rreq) = message {
            self.originators.insert(rreq.origin);
            self.sought.insert(rreq.dest);
        }
    }

    /// Whether the packet rests on something that the frames before it do not show.
    fn has_past(
        &mut self,
        node: Address,
        packet: &Packet,
        followed: &FxHashSet<Address>,
        run: &Run,
    ) -> bool {
        // Only a node whose inputs are all in the capture can be caught knowing too much.
        let listener = (!followed.is_empty()).then_some(node);
        let sees_inputs = listener.is_none_or(|node| followed.contains(&node));
        let is_unheard_of = |dest| {
            sees_inputs && !self.introduced.contains(&dest) && !run.names.same_node(dest, node)
        };
        match &packet.body {
            Body::Control(Message::Rreq(rreq))
                if sees_inputs && run.is_originated(packet, node) =>
            {
                self.has_late_id(rreq, 0, run)
                    || rreq.dest_sqn != Sqn::ZERO && !self.numbered.contains(&(listener, rreq.dest))
            }
            Body::Control(Message::Rreq(rreq)) => {
                let begins_capture = self.originators.is_empty()
                    && rreq.origin != packet.source
                    && !self.has_first_message;
                let lacks_original = !self.originators.contains(&rreq.origin)
                    && (begins_capture || followed.contains(&run.names.node_of(rreq.origin)));
                self.has_late_id(rreq, UNHEARD_RINGS, run) || lacks_original
            }
            Body::Control(Message::Rrep(rrep)) => {
                sees_inputs && !self.calls_for(rrep, listener, run)
            }
            Body::Control(Message::Hello(hello)) => {
                let sender = hello.rrep.dest;
                let is_initial = hello.rrep.dest_sqn.0 <= run.rules.settings.initial_sqn.into();
                self.has_first_message |= is_initial;
                let may_have_risen = self.introduced.contains(&sender)
                    || self.sought.contains(&sender)
                    || !(sees_inputs || self.originators.is_empty())
                    || run.rules.get::<NeighbourChange>() == NeighbourChange::Raises;
                !is_initial && !may_have_risen
            }
            Body::Control(Message::Rerr(rerr)) => rerr
                .dests
                .iter()
                .any(|lost| lost.sqn != Some(Sqn::ZERO) && is_unheard_of(lost.dest)),
            Body::Data(_) => packet.destination.is_some_and(is_unheard_of),
            _ => false,
        }
    }

    /// Whether it is its originator's first in the capture, with more than `unheard` before it.
    fn has_late_id(&mut self, rreq: &Rreq, unheard: u32, run: &Run) -> bool {
        let is_first = !self.originators.contains(&rreq.origin);
        let first_id = u32::from(run.rules.settings.first_rreq_id);
        self.has_first_message |= is_first && rreq.id.0 <= first_id;
        // A queue can swap two requests.
        is_first && rreq.id.0 > first_id + unheard + u32::from(run.shows.arp || run.shows.retries)
    }

    fn calls_for(&self, rrep: &Rrep, listener: Option<Address>, run: &Run) -> bool {
        // A gratuitous reply follows a route that something must have made.
        let is_gratuitous = self.originators.contains(&rrep.dest)
            && self.sought.contains(&rrep.origin)
            && listener.is_none_or(|node| self.met.contains(&(node, rrep.origin)));
        let may_be_late = run.shows.arp || run.shows.retries;
        !self.originators.is_empty()
            && (rrep.origin == rrep.dest
                || self.originators.contains(&rrep.origin)
                || is_gratuitous
                || may_be_late)
    }
}
