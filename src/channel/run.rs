//! What holds for the whole run: the interpretation, the addresses, and what the captures show.

use std::cell::Cell;

use super::excuse::Excuse;
use super::gaps::{GapSign, Gaps};
use super::host::HostDelay;
use super::periods::Periods;
use super::{arp, queue};
use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::interpretation::choices::ControlUnicast;
use crate::time::{Duration, Time};
use crate::trace::{Body, Event, EventKind, Names, Packet, Sight};
use crate::wire::{Message, Rrep, Sqn};

/// An event is judged this long after it is read, so that what the node did about it is known.
pub(crate) const READ_AHEAD: Duration = Duration::from_secs(2);

/// All but `rules`, `names` and `sight` is as far as the run has been read.
pub(crate) struct Run {
    pub rules: Interpretation,
    pub names: Names,
    pub sight: Sight,
    pub host: HostDelay,
    pub shows: Shows,
    pub gaps: Gaps,
    /// The time of the last event read.
    pub horizon: Time,
    /// Nothing comes after that.
    pub is_complete: bool,
    /// How many steps have been tried in vain as the cause of a frame whose sender's table is unknown.
    pub failed_tries: Cell<usize>,
}

/// What the captures have been seen to hold.
#[derive(Default)]
pub(crate) struct Shows {
    pub data: bool,
    pub arp: bool,
    pub retries: bool,
    pub hellos: bool,
    /// Some node sends hellos although it is on no active route.
    pub(super) idle_hellos: bool,
    /// The times around a query of ARP, and whether the present is among them.
    queries: Periods,
    is_resolving: Cell<bool>,
    /// The times around a RREQ that some node forwarded only after a long wait.
    pub(super) slow_requests: Periods,
    /// The times around a long spell in which some node's medium had no pause.
    pub(super) load: Periods,
}

impl Run {
    pub fn new(rules: &Interpretation, sight: &Sight) -> Self {
        let (names, host) = (Names::new(sight), HostDelay::new(rules, sight));
        let shows = Shows { data: sight.has_data, ..Shows::default() };
        let (rules, sight, horizon) = (rules.clone(), sight.clone(), Time::ZERO);
        Self {
            rules,
            names,
            sight,
            host,
            shows,
            gaps: Gaps::default(),
            horizon,
            is_complete: false,
            failed_tries: Cell::new(0),
        }
    }

    #[inline]
    pub fn preview(&mut self, event: &Event) {
        self.horizon = self.horizon.max(event.time);
        match &event.kind {
            EventKind::Sent(packet) => match packet.body {
                // A message that is relayed like data passes a filter for AODV.
                Body::Data(_) => {
                    self.shows.data |= !self.sight.only_aodv
                        || packet.relayed_reply.is_none() && self.is_originated(packet, event.node)
                }
                Body::Control(Message::Hello(_)) => self.shows.hellos = true,
                _ => {}
            },
            EventKind::AddressQuery { .. } => {
                self.shows.arp = true;
                self.shows.queries.note(event.time, arp::LONGEST_WAIT + queue::LONGEST_WAIT);
                self.shows.is_resolving.set(true);
            }
            EventKind::Resent { .. } => self.shows.retries = !self.is_trace(),
            _ => {}
        }
    }

    /// Moves on to the moment that is being judged.
    pub fn advance(&self, now: Time) {
        self.shows.is_resolving.set(self.shows.queries.covers(now));
    }

    /// A simulator's trace has a line for all that each node sends and hears, and for each failed unicast.
    pub fn is_trace(&self) -> bool {
        self.sight.every_node
    }

    /// Whether a unicast message takes the route to its neighbour, as data would.
    pub fn routes_messages(&self) -> bool {
        self.rules.get::<ControlUnicast>() != ControlUnicast::Direct
    }

    /// The RREP in a packet that is for another node, where a relay handles that too.
    pub fn read_by_relay(&self, packet: &Packet) -> Option<Rrep> {
        if self.rules.get::<ControlUnicast>() != ControlUnicast::RoutedAndRead {
            return None;
        }
        let rrep = match packet.message() {
            Some(&Message::Rrep(rrep)) => rrep,
            _ => **packet.relayed_reply.as_ref()?,
        };
        (packet.neighbour() != packet.destination).then_some(rrep)
    }

    /// Whether frames may at present have waited before they were recorded: in an interface queue, or for ARP.
    /// A query counts only for as long as a frame can wait for it.
    pub fn has_queues(&self) -> bool {
        self.shows.is_resolving.get() || self.shows.retries || self.sight.below_queue
    }

    /// Whether captures miss frames as a rule, so that any frame may be missing from any of them.
    pub fn misses_frames(&self) -> bool {
        self.sight.has_gaps.unwrap_or(self.gaps.are_recurrent())
    }

    /// Whether any frame is known, or said, to be missing.
    pub fn may_lack_frames(&self) -> bool {
        self.sight.has_gaps.unwrap_or(self.gaps.missed > 0)
    }

    /// The excuse for a node that acts as if it had heard a frame that its capture lacks, if this `sign` is enough for it.
    pub fn may_have_dropped(&self, sign: GapSign) -> Option<Excuse> {
        let can_drop =
            self.rules.is_timed() && !self.is_trace() && self.sight.has_gaps != Some(false);
        let is_enough = match sign {
            GapSign::CauseHeldElsewhere | GapSign::RequestFromUncaptured => can_drop,
            GapSign::OtherGaps => can_drop && self.may_lack_frames(),
            GapSign::Interruption | GapSign::HeardByOthers => true,
        };
        is_enough.then_some(Excuse::CaptureGap)
    }

    /// Whether a node that takes this long to react has had more in its way than its host and its jitter.
    pub fn is_slow(&self, reaction: Duration) -> bool {
        reaction > queue::SLOW + self.rules.settings.jitter + self.host.longest
    }

    /// How far a node's timer may seem to be off.
    pub fn tolerance(&self) -> Duration {
        self.rules.settings.timer_tolerance + self.host.longest + self.sight.timer_error
    }

    /// Whether the packet is a RREQ or data that `node` itself originates.
    pub fn is_originated(&self, packet: &Packet, node: Address) -> bool {
        match &packet.body {
            Body::Control(Message::Rreq(rreq)) => self.names.node_of(rreq.origin) == node,
            Body::Data(_) => self.names.node_of(packet.source) == node,
            _ => false,
        }
    }

    /// The sequence number of its own that `node` shows in the packet.
    pub fn own_sqn_in(&self, packet: &Packet, node: Address) -> Option<Sqn> {
        let (about, sqn) = match packet.message()? {
            Message::Rreq(rreq) => (rreq.origin, rreq.origin_sqn),
            Message::Rrep(rrep) if rrep.hops == self.rules.settings.first_hop_count => {
                (rrep.dest, rrep.dest_sqn)
            }
            Message::Hello(hello) => (hello.rrep.dest, hello.rrep.dest_sqn),
            _ => return None,
        };
        (self.names.node_of(about) == node).then_some(sqn)
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::*;
    use super::*;

    #[test]
    fn one_query_of_arp_lets_frames_wait_only_around_its_time() {
        let mut run = run("aodv-uu");
        run.shows.retries = false;
        run.preview(&event(20_000, EventKind::AddressQuery { target: node(2) }));
        let has_queues = [5000, 19_000, 23_000, 30_000].map(|ms| {
            run.advance(at(ms));
            run.has_queues()
        });
        assert_eq!(has_queues, [false, true, true, false]);
    }

    #[test]
    fn a_gap_needs_a_sign_and_a_capture_that_can_have_one() {
        let is_excused = |has_gaps, sign| {
            let mut run = run("ns3");
            run.sight.has_gaps = has_gaps;
            run.may_have_dropped(sign).is_some()
        };
        let by_option = |sign| [None, Some(true), Some(false)].map(|it| is_excused(it, sign));
        assert_eq!(by_option(GapSign::CauseHeldElsewhere), [true, true, false]);
        assert_eq!(by_option(GapSign::OtherGaps), [false, true, false]);
    }
}
