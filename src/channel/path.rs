//! The way from one node's AODV to its capture, put together from its parts.

use super::arp::{self, Arp};
use super::daemon::{Daemon, longest_silence};
use super::excuse::{Excuse, ROUTE_WAIT};
use super::link::Links;
use super::queue::{self, Queue};
use super::run::{READ_AHEAD, Run};
use super::start::Opening;
use super::sweeps::Sweeps;
use crate::address::Address;
use crate::interpretation::choices::{Deletion, LinkFeedback};
use crate::model::{Deadline, Entry};
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body, Event, EventKind, Packet};

/// What decides how a packet fares on its way out.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Hop {
    pub to: Addressee,
    pub is_control: bool,
}

impl Hop {
    pub const BROADCAST: Self = Self { to: Addressee::Everyone, is_control: true };

    pub fn of(packet: &Packet) -> Self {
        Self { to: packet.addressee, is_control: packet.message().is_some() }
    }
}

/// The time from the step that makes a packet to its frame.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Delay {
    /// With nothing in its way.
    pub usual: Duration,
    /// With all that the node's own capture shows to be in its way.
    pub longest: Duration,
    /// With all that can be in its way on such a channel.
    pub bound: Duration,
}

impl Delay {
    /// The delay at a node whose queues nothing is known of.
    pub fn anywhere(hop: Hop, run: &Run) -> Self {
        let jitter = if run.rules.is_timed() { run.rules.settings.jitter } else { Duration::ZERO };
        let is_unicast = hop.to != Addressee::Everyone;
        let is_routed = is_unicast && run.routes_messages();
        let waits = if hop.is_control && (is_routed || run.sight.below_queue) {
            ROUTE_WAIT
        } else if is_unicast && (run.has_queues() || run.sight.only_aodv && run.rules.is_timed()) {
            arp::LONGEST_WAIT + queue::LONGEST_WAIT
        } else if run.has_queues() {
            queue::LONGEST_WAIT
        } else {
            Duration::ZERO
        };
        // The host's delay is measured on forwarded RREQs, and so has the jitter in it.
        let longest = jitter.max(run.host.longest);
        Self { usual: jitter + run.host.usual + queue::ACCESS, longest, bound: longest + waits }
    }
}

#[derive(Default)]
pub(crate) struct Channel {
    arp: Arp,
    queue: Queue,
    links: Links,
    daemon: Daemon,
    sweeps: Sweeps,
    /// Since when the capture has all that the node did; `None` for since its start.
    pub seen_from: Option<Time>,
    pub opening: Opening,
    /// A filter has taken data and ARP out of its capture, although others have some.
    pub is_filtered: bool,
    /// When its capture ends, once that has been read.
    ends: Option<Time>,
    /// How long the node neither sent nor heard anything before the present event, and the time of that.
    idle: (Duration, Option<Time>),
}

impl Channel {
    /// Sees an event of the node ahead of its time.
    pub fn preview(&mut self, event: &Event, run: &mut Run) {
        self.opening.preview(event);
        if run.rules.get::<Deletion>() == Deletion::WithHellos {
            self.sweeps.preview(event);
        }
        match &event.kind {
            EventKind::CaptureBegins => return self.ends = None,
            EventKind::CaptureEnds => return self.ends = Some(event.time),
            EventKind::Dropped { .. } => return,
            EventKind::AddressQuery { target } => self.arp.coming.push_back((event.time, *target)),
            EventKind::Resent { .. } => self.links.shows_retries = !run.is_trace(),
            EventKind::Sent(packet) => self.daemon.preview(packet, event.node, event.time, run),
            _ => {}
        }
        if !run.is_trace()
            && let Some(reaction) = self.queue.preview(event, run)
        {
            run.host.measure(reaction);
            if reaction > queue::SLOW + run.rules.settings.jitter + run.host.longest {
                run.shows.slow_request = Some(event.time);
            }
        }
    }

    /// Moves on to the moment of the node's next event.
    pub fn advance(&mut self, now: Time, run: &Run) {
        let last = self.idle.1.unwrap_or(now);
        self.idle = (now - last, Some(now));
        self.queue.advance(now, run);
        self.daemon.forget_before(last);
        self.sweeps.advance(last);
    }

    /// Takes in an event that has been judged. Returns the neighbour that it is the last try to reach.
    pub fn note(&mut self, event: &Event, run: &Run) -> Option<Address> {
        let now = event.time;
        match &event.kind {
            _ if run.is_trace() => {}
            EventKind::AddressQuery { target } => self.arp.note_query(*target, now),
            &EventKind::AddressFound { neighbour } => self.arp.note_answer(neighbour, now),
            &EventKind::Resent { to } => return self.links.note_retry(to, now).then_some(to),
            &EventKind::OtherUnicast { to } => self.links.note_first_try(to, now),
            &EventKind::Handshake { to } => self.links.note_doubtful(to, now),
            EventKind::Sent(packet) | EventKind::Heard(packet) => {
                if packet.message().is_none() && run.shows.retries {
                    self.links.note_data(now);
                }
                if let (EventKind::Sent(_), Some(to)) = (&event.kind, packet.neighbour()) {
                    self.arp.note_sent(to, now);
                    self.links.note_first_try(to, now);
                }
            }
            _ => {}
        }
        None
    }

    /// The model has sent a unicast that does not show, and so may have failed.
    pub fn note_missing(&mut self, to: Address, now: Time) {
        self.links.note_missing(to, now);
    }

    /// How late a frame of the node that leaves at `now` may be.
    pub fn delay(&self, hop: Hop, now: Time, run: &Run) -> Delay {
        let delay = Delay::anywhere(hop, run);
        let resolving =
            if let Addressee::One(to) = hop.to { self.arp.wait(to, now) } else { Duration::ZERO };
        let host = delay.longest.max(self.host_delay(now, run));
        // The tries of a data frame that the capture leaves out may be ahead of it.
        let hidden = if self.may_hide_congestion(now, run) {
            queue::HIDDEN_WAIT
        } else if self.lacks_data(run) && run.shows.retries {
            queue::ACCESS * 2
        } else {
            Duration::ZERO
        };
        Delay { longest: host + self.queue.wait(now, run).max(hidden) + resolving, ..delay }
    }

    /// How long the host may have kept AODV from what it does at `now`.
    pub fn host_delay(&self, now: Time, run: &Run) -> Duration {
        run.host.longest.max(self.daemon.backlog(now, run))
    }

    /// Why a packet that the node made at some moment of `during` may be missing from the capture.
    pub fn may_lose(&self, hop: Hop, during: Deadline, run: &Run) -> Option<Excuse> {
        let Delay { usual, longest, .. } = self.delay(hop, during.latest, run);
        let due = during.latest + longest + usual * 3;
        let end = self.ends.unwrap_or(run.horizon);
        let awaits_arp = |to| {
            self.arp.will_ask(to, during.earliest, due)
                || self.arp_drops_until(to, during.latest, run) >= during.earliest
        };
        let ends_early =
            end < due || self.ends.is_some() && self.queue.may_hold(during.latest, end, run);
        if self.is_congested(during.earliest, run) {
            Some(Excuse::QueueCongested)
        } else if ends_early || (!run.is_complete && run.horizon - during.latest < READ_AHEAD) {
            Some(Excuse::AfterCapture)
        } else if matches!(hop.to, Addressee::One(to) if awaits_arp(to)) {
            Some(Excuse::AwaitingArp)
        } else if self.daemon.is_silent(during, run) {
            Some(Excuse::DaemonDown)
        } else {
            (!hop.is_control && self.links.may_reorder(during.latest)).then_some(Excuse::Reordering)
        }
    }

    fn arp_drops_until(&self, to: Address, now: Time, run: &Run) -> Time {
        if self.is_filtered || run.sight.only_aodv {
            return self.arp.drops_unseen_until(to, now);
        }
        self.arp.drops_until(to, self.seen_from.unwrap_or(Time::LONG_AGO), run)
    }

    /// Whether the cause of a frame that leaves at `now` can lie before what the capture shows.
    pub fn may_predate(&self, hop: Hop, now: Time, run: &Run) -> bool {
        self.seen_from
            .is_some_and(|from| now - from <= Delay::anywhere(hop, run).bound.max(READ_AHEAD))
    }

    /// Whether the interface queue may be dropping frames at `now`.
    pub fn is_congested(&self, now: Time, run: &Run) -> bool {
        self.queue.may_drop(now, run) || self.may_hide_congestion(now, run)
    }

    /// Without its data a busy medium looks quiet. All that shows of the load is a RREQ that some node is slow to forward.
    fn may_hide_congestion(&self, now: Time, run: &Run) -> bool {
        let is_recent = |slow: Time| now - slow <= queue::HIDDEN_LOAD_LASTS;
        self.lacks_data(run) && run.shows.retries && run.shows.slow_request.is_some_and(is_recent)
    }

    /// Whether the event is one that the node's filter keeps out of its capture, and that only another's tells of.
    pub fn leaves_out(&self, event: &Event) -> bool {
        self.is_filtered
            && match &event.kind {
                EventKind::Sent(packet) | EventKind::Heard(packet) => {
                    matches!(packet.body, Body::Data(_))
                }
                kind => matches!(kind, EventKind::AddressQuery { .. } | EventKind::Resent { .. }),
            }
    }

    /// Whether the node may be passing data that its capture does not hold.
    pub fn lacks_data(&self, run: &Run) -> bool {
        self.is_filtered || !run.shows.data
    }

    /// The last moment up to `now` at which the queue or a filter may have hidden any packet.
    fn hides_until(&self, now: Time, run: &Run) -> Option<Time> {
        let hides_all = self.lacks_data(run) || run.sight.below_queue;
        if hides_all { Some(now) } else { self.queue.congested_until.map(|until| until.min(now)) }
    }

    /// The same for the data that is sent to this neighbour.
    pub fn hides_data_until(&self, to: Address, now: Time, run: &Run) -> Option<Time> {
        let is_held = self.queue.may_hold_data(to, now);
        let until = if is_held { now } else { self.arp_drops_until(to, now, run).min(now) };
        Some(until).max(self.hides_until(now, run))
    }

    /// When the link to `to`, or to anyone, can have been found broken with no sign of it.
    pub fn unseen_break(
        &self,
        to: Option<Address>,
        within: Deadline,
        run: &Run,
    ) -> Option<Deadline> {
        let has_feedback =
            !run.is_trace() && run.rules.get::<LinkFeedback>() != LinkFeedback::Unused;
        let until = self.links.may_fail_until(to).max(self.hides_until(within.latest, run));
        let latest = until.filter(|_| has_feedback)?.min(within.latest);
        (latest >= within.earliest).then_some(Deadline { latest, ..within })
    }

    /// Whether the node may have restarted just before `now`, and if so whether that is likely.
    pub fn may_have_restarted(&self, now: Time, run: &Run) -> Option<bool> {
        // A node that hears nothing either has probably been switched off.
        let was_off = self.idle.0 >= longest_silence(run);
        match self.daemon.is_reset(now) {
            true => Some(true),
            false => self.daemon.is_silent(Deadline::at(now), run).then_some(was_off),
        }
    }

    /// The part of the entry's lifetime window in which the node is likely to act, where it acts only at certain moments.
    pub fn likely_end(&self, dest: Address, entry: &Entry, run: &Run) -> Option<Deadline> {
        let (settings, is_valid) = (&run.rules.settings, entry.route.is_valid());
        let slack = if is_valid { settings.expiry_slack } else { settings.delete_slack };
        self.sweeps.notice(
            Deadline { latest: entry.lifetime.latest - slack, ..entry.lifetime },
            is_valid.then_some(dest),
        )
    }

    pub fn sends_hellos(&self) -> bool {
        self.daemon.sends_hellos()
    }

    pub fn has_sent_to(&self, neighbour: Address) -> bool {
        self.arp.has_sent_to(neighbour)
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::*;
    use super::*;
    use crate::wire::Message;

    #[test]
    fn without_data_a_slow_request_shows_for_a_while_that_any_queue_may_be_congested() {
        let is_congested = |held: i64, now: i64, has_data: bool| {
            let mut run = run("ns3");
            (run.shows.retries, run.shows.data) = (true, has_data);
            let request = |from, hops| packet(from, None, Message::Rreq(rreq(1, hops)));
            let mut relay = Channel::default();
            relay.preview(&event(1000, EventKind::Heard(request(2, 0))), &mut run);
            relay.preview(&event(1000 + held, EventKind::Sent(request(1, 1))), &mut run);
            Channel::default().is_congested(at(now), &run)
        };
        assert!(is_congested(200, 3000, false));
        assert!(
            !is_congested(50, 3000, false)
                && !is_congested(200, 9000, false)
                && !is_congested(200, 3000, true)
        );
    }
}
