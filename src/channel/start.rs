//! Tells whether a capture begins when its nodes did, so that their tables are known to be empty.

use std::collections::BTreeSet;

use rustc_hash::FxHashSet;

use super::excuse::Excuse;
use super::run::{READ_AHEAD, Run};
use crate::address::Address;
use crate::interpretation::choices::{NeighbourChange, PreviousHop};
use crate::model::restart;
use crate::time::{Duration, Time};
use crate::trace::{Body, Event, EventKind, Packet};
use crate::wire::{Message, Rrep, Rreq, Sqn};

/// A ring search has fewer tries than this that end before they reach a distant node.
const UNHEARD_RINGS: u32 = 8;
/// The first copies of the flood that a capture begins with may have collided, this long before.
const SAME_FLOOD: Duration = Duration::from_millis(100);

/// What a node can have been through when its own capture begins.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) enum Beginning {
    /// Nothing, as the user says or a simulator's trace shows.
    #[default]
    Certain,
    /// Nothing, unless it has just heard its neighbours' hellos.
    PowerOn,
    /// Nothing, unless it heard earlier floods. Its capture begins with one, as it does if the node was out of their reach.
    Reached,
    /// It has not been seen, but the run is under way around it. It may have just come, or only its capture.
    Doubtful,
    MidRun,
}

impl Beginning {
    /// Why the node's whole table may be something that the capture never showed, if it may.
    pub fn excuse(self) -> Option<Excuse> {
        matches!(self, Self::Doubtful | Self::MidRun).then_some(Excuse::BeforeCapture)
    }
}

/// How a node's own capture begins.
#[derive(Default)]
pub(crate) struct Opening {
    pub beginning: Beginning,
    first: Option<Time>,
    begins_with_flood: Option<bool>,
    neighbours: BTreeSet<Address>,
}

impl Opening {
    /// Sees an event of the node ahead of its time.
    #[inline]
    pub fn preview(&mut self, event: &Event) {
        if event.time - *self.first.get_or_insert(event.time) > READ_AHEAD {
            return;
        }
        let (packet, neighbour) = match &event.kind {
            EventKind::Sent(packet) => (packet, packet.neighbour()),
            EventKind::Heard(packet) => (packet, packet.sender),
            _ => return,
        };
        self.begins_with_flood.get_or_insert(matches!(packet.message(), Some(Message::Rreq(_))));
        self.neighbours.extend(neighbour);
    }

    /// Why a node that is taken to have just started may all the same have an entry for `dest`, if it may.
    pub fn may_know(&self, dest: Address, now: Time, run: &Run) -> Option<Excuse> {
        let (age, settings) =
            (self.first.map_or(Duration::ZERO, |first| now - first), &run.rules.settings);
        let from_hello =
            run.shows.hellos && self.neighbours.contains(&dest) && age <= settings.hello_lifetime;
        let may_know = match self.beginning {
            Beginning::PowerOn => from_hello,
            Beginning::Reached => age <= settings.longest_lifetime() + settings.delete_period,
            _ => false,
        };
        may_know.then_some(Excuse::BeforeCapture)
    }
}

/// The messages that a run from its start has had so far.
#[derive(Default)]
pub(crate) struct Earlier {
    first: Option<Time>,
    /// Not all of them were hellos.
    has_routing: bool,
}

impl Earlier {
    pub fn note(&mut self, message: &Message, now: Time) {
        self.first.get_or_insert(now);
        self.has_routing |= !matches!(message, Message::Hello(_));
    }

    /// For a node that has not been seen to send. `first_sent` says since when another has.
    pub fn beginning(
        &self,
        opening: &Opening,
        first_sent: impl Fn(Address) -> Option<Time>,
        now: Time,
        run: &Run,
    ) -> Beginning {
        let has_spoken =
            |&it: &Address| first_sent(it).is_some_and(|since| now - since > SAME_FLOOD);
        let follows_routing = self.has_routing && opening.neighbours.iter().any(has_spoken);
        // Among nodes that send hellos, a capture that ran from the start would have had a frame by now.
        let interval = run.rules.settings.hello_interval;
        let is_overdue = run.shows.hellos && self.first.is_some_and(|first| now - first > interval);
        if (follows_routing || is_overdue) && opening.begins_with_flood == Some(true) {
            Beginning::Reached
        } else if follows_routing || is_overdue {
            Beginning::Doubtful
        } else {
            Beginning::PowerOn
        }
    }
}

/// True if the first events hold no trace of an earlier past: every node begins with its first
/// sequence number and RREQ ID, and no route is used that the capture has not shown being made.
pub(crate) fn begins_at_start<'a>(
    events: impl Iterator<Item = &'a Event>,
    followed: &FxHashSet<Address>,
    run: &Run,
) -> bool {
    if let Some(given) = run.sight.from_start {
        return given;
    }
    let mut shown = Shown::default();
    if let Some(target) = run.sight.probed {
        // The played nodes are new to a target that has not been probed before. One that has, has sent a RREQ.
        let mut requests = events.filter_map(|event| match &event.kind {
            EventKind::Sent(packet) if run.is_originated(packet, target) => {
                match packet.message()? {
                    Message::Rreq(rreq) => Some((rreq, packet.ttl)),
                    _ => None,
                }
            }
            _ => None,
        });
        return requests.next().is_none_or(|(rreq, ttl)| !shown.has_late_id(rreq, ttl, 0, run));
    }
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
                self.has_late_id(rreq, packet.ttl, 0, run)
                    || rreq.dest_sqn != Sqn::ZERO && !self.numbered.contains(&(listener, rreq.dest))
            }
            Body::Control(Message::Rreq(rreq)) => {
                // A node first hears a distant originator when a wider ring reaches it.
                self.has_first_message |=
                    listener.is_some() && restart::is_in_first_search(rreq, packet.ttl, &run.rules);
                let begins_capture = self.originators.is_empty()
                    && rreq.origin != packet.source
                    && !self.has_first_message;
                let lacks_original = !self.originators.contains(&rreq.origin)
                    && (begins_capture || followed.contains(&run.names.node_of(rreq.origin)));
                self.has_late_id(rreq, packet.ttl, UNHEARD_RINGS, run) || lacks_original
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
    fn has_late_id(&mut self, rreq: &Rreq, ttl: u8, unheard: u32, run: &Run) -> bool {
        let is_first = !self.originators.contains(&rreq.origin);
        // Some implementations count on before they use the first ID.
        let first_id = u32::from(run.rules.settings.first_rreq_id)
            + u32::from(restart::opens_first_search(rreq, ttl, &run.rules));
        self.has_first_message |= is_first && rreq.id.0 <= first_id;
        // A queue can swap two requests, or drop one, but not the first of a run.
        let may_have_queued = (run.shows.arp || run.shows.retries) && !self.originators.is_empty();
        is_first && rreq.id.0 > first_id + unheard + u32::from(may_have_queued)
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
