//! The way from one node's AODV to its capture, put together from its parts.

use std::collections::VecDeque;

use super::arp::{self, Arp};
use super::daemon::Daemon;
use super::entries::Subnets;
use super::excuse::{Excuse, ROUTE_WAIT};
use super::link::Links;
use super::losses::Losses;
use super::queue::{self, Queue};
use super::run::{READ_AHEAD, Run};
use super::start::Opening;
use super::sweeps::Sweeps;
use crate::address::Address;
use crate::interpretation::choices::{Deletion, LinkFeedback, LinkWatch};
use crate::model::{self, Deadline, Entry, restart};
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body, DropReason, Event, EventKind, Packet};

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

/// What the channel makes of the time from a message's cause to its frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Lateness {
    Usual,
    Excused(Excuse),
    /// Nothing between AODV and the capture can have held it for so long.
    Unexplained,
}

/// What in the node's own state can keep a message back.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Withheld {
    /// It is routed like data, and the node has no route to the neighbour.
    pub lacks_route: bool,
    /// The node has sent as many of its kind within a second as it may.
    pub is_over_limit: bool,
    /// The node has started too recently to send it.
    pub is_waiting: bool,
}

impl Withheld {
    pub fn excuse(self) -> Option<Excuse> {
        (self.lacks_route.then_some(Excuse::AwaitingRoute))
            .or(self.is_over_limit.then_some(Excuse::RateLimited))
            .or(self.is_waiting.then_some(Excuse::DaemonDown))
    }
}

#[derive(Default)]
pub(crate) struct Channel {
    arp: Arp,
    queue: Queue,
    links: Links,
    daemon: Daemon,
    sweeps: Sweeps,
    pub losses: Losses,
    pub subnets: Subnets,
    /// When a trace says that the node's router is about to drop data.
    drops: VecDeque<Time>,
    /// Why it may have begun discoveries that the capture does not show, and until when they may go on.
    unseen_discoveries: Option<(Excuse, Time)>,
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
            EventKind::Dropped { reason: DropReason::Link | DropReason::Queue, .. } => return,
            EventKind::Dropped { .. } => return self.drops.push_back(event.time),
            EventKind::AddressQuery { target } => self.arp.coming.push_back((event.time, *target)),
            EventKind::Resent { .. } => self.links.shows_retries = !run.is_trace(),
            EventKind::Sent(it) => self.daemon.preview_sent(it, event.node, event.time, run),
            EventKind::Heard(it) => self.daemon.preview_heard(it, event.node, event.time, run),
            _ => {}
        }
        if run.is_trace() {
            return;
        }
        if let Some(reaction) = self.queue.preview(event, run) {
            run.host.measure(reaction);
            if run.is_slow(reaction) {
                run.shows.slow_requests.note(event.time, queue::HIDDEN_LOAD_LASTS);
            }
        }
        if self.queue.shows_load() {
            run.shows.load.note(event.time, queue::HIDDEN_LOAD_LASTS);
        }
    }

    /// Moves on to the moment of the node's next event.
    pub fn advance(&mut self, now: Time, run: &Run) {
        let last = self.idle.1.unwrap_or(now);
        self.idle = (now - last, Some(now));
        run.advance(now);
        while self.drops.front().is_some_and(|&dropped| dropped < now) {
            self.drops.pop_front();
        }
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

    /// Why a message whose cause the node heard at the start of `wait` leaves only at its end.
    pub fn lateness(&self, hop: Hop, wait: Deadline, run: &Run) -> Lateness {
        let (now, took, settings) = (wait.latest, wait.latest - wait.earliest, &run.rules.settings);
        // A trace of the router's lines has no queue in it, and one of the link layer's does not show when that is busy.
        if run.is_trace() || !run.is_slow(took) {
            return Lateness::Usual;
        }
        // A neighbour can keep the medium busy with frames that are too weak for this node's capture.
        let is_busy = !self.queue.is_idle(wait) || run.shows.retries && run.shows.load.covers(now);
        let excuse = match hop.to {
            Addressee::One(to) if self.arp.wait(to, now) > Duration::ZERO => {
                Some(Excuse::AwaitingArp)
            }
            _ if is_busy || self.may_hide_congestion(now, run) => Some(Excuse::QueueCongested),
            Addressee::One(_) if run.routes_messages() => Some(Excuse::AwaitingRoute),
            // The measured delay says little of one stall, so the host gets the most that a starting one would.
            _ if !run.is_slow(took - settings.host_delay * 2) => Some(Excuse::HostDelay),
            _ => self.unseen_data(run),
        };
        excuse.map_or(Lateness::Unexplained, Lateness::Excused)
    }

    /// The excuse that a frame at `now` needs if it was made by `made`, longer ago than it is seen to have waited.
    pub fn outwaits(&self, hop: Hop, made: Time, now: Time, run: &Run) -> Option<Excuse> {
        let Delay { usual, longest, .. } = self.delay(hop, now, run);
        (now - made > usual + longest).then_some(Excuse::EarlierState)
    }

    /// The excuse for a packet that fits an entry as it was until `changed`, if the packet can have been `built` by then.
    pub fn may_precede_change(built: Time, changed: Time) -> Option<Excuse> {
        (built <= changed).then_some(Excuse::EarlierState)
    }

    /// Why the host may still lack a route that AODV `stored` at that time, if it may.
    pub fn may_be_installing(&self, stored: Time, now: Time, run: &Run) -> Option<Excuse> {
        (now - stored < self.host_delay(now, run)).then_some(Excuse::HostDelay)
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
        } else if !hop.is_control && self.drops.front() == Some(&during.latest) {
            // The trace has told what became of the packet, so it is not still to come.
            None
        } else if ends_early || (!run.is_complete && run.horizon - during.latest < READ_AHEAD) {
            Some(Excuse::AfterCapture)
        } else if matches!(hop.to, Addressee::One(to) if awaits_arp(to)) {
            Some(Excuse::AwaitingArp)
        } else if self.may_be_down(during, run) {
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

    /// Why the cause of a frame that leaves at `now` can lie before what the capture shows, if it can.
    pub fn may_predate(&self, hop: Hop, now: Time, run: &Run) -> Option<Excuse> {
        // Without time, a message can wait in the node's queue for ever.
        let is_recent = |&from: &Time| {
            !run.rules.is_timed() || now - from <= Delay::anywhere(hop, run).bound.max(READ_AHEAD)
        };
        self.seen_from.filter(is_recent).map(|_| Excuse::BeforeCapture)
    }

    /// Why a timer from before the capture may yet break the link to a neighbour of which nothing is known, if it may.
    pub fn may_have_older_timer(&self, run: &Run) -> Option<Excuse> {
        let is_watched = run.shows.hellos || run.rules.get::<LinkWatch>() != LinkWatch::Hello;
        is_watched.then_some(Excuse::BeforeCapture)
    }

    /// The capture does not show what the node did up to `now`, for this reason.
    pub fn note_unseen(&mut self, cause: Excuse, now: Time, run: &Run) {
        self.seen_from = Some(now);
        // Which try a RREQ is may show only when its discovery ends.
        self.unseen_discoveries = Some((cause, now + model::longest_wait(&run.rules) * 2));
    }

    /// Returns whether the interface queue may be dropping the node's own RREQs at `now`.
    pub fn note_congestion(&mut self, now: Time, run: &Run) -> bool {
        let is_congested = self.is_congested(now, run);
        if is_congested {
            let until = now + model::longest_wait(&run.rules);
            self.unseen_discoveries = Some((Excuse::QueueCongested, until));
        }
        is_congested
    }

    /// The node's own RREQs are at their rate limit `until` then.
    pub fn note_rate_limit(&mut self, until: Time, run: &Run) {
        let until = until + model::longest_wait(&run.rules);
        self.unseen_discoveries = Some((Excuse::RateLimited, until));
    }

    /// Why the node may at `now` be in a discovery whose earlier RREQs the capture does not show, if it may.
    pub fn may_hide_discovery(&self, now: Time) -> Option<Excuse> {
        self.unseen_discoveries.filter(|&(_, until)| now <= until).map(|(excuse, _)| excuse)
    }

    /// Whether the interface queue may be dropping frames at `now`.
    pub fn is_congested(&self, now: Time, run: &Run) -> bool {
        self.queue.may_drop(now, run) || self.may_hide_congestion(now, run)
    }

    /// Without its data a busy medium looks quiet. All that shows of the load is a RREQ that some node is slow to forward.
    fn may_hide_congestion(&self, now: Time, run: &Run) -> bool {
        self.lacks_data(run) && run.shows.retries && run.shows.slow_requests.covers(now)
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

    /// The excuse for whatever such data can have caused.
    pub fn unseen_data(&self, run: &Run) -> Option<Excuse> {
        (run.rules.is_timed() && self.lacks_data(run)).then_some(Excuse::UnseenData)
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

    /// Whether the node's AODV may not have been running at some moment of `during`.
    pub fn may_be_down(&self, during: Deadline, run: &Run) -> bool {
        self.daemon.is_silent(during, self.lacks_data(run), run)
            && !self.daemon.speaks(during, Delay::anywhere(Hop::BROADCAST, run).usual)
    }

    /// Whether the node may have restarted just before `now`. If so, with the excuse that this needs where it is unlikely.
    pub fn may_have_restarted(&self, now: Time, run: &Run) -> Option<Option<Excuse>> {
        if self.daemon.is_reset(now) {
            return Some(None);
        }
        // A node that hears nothing either has probably been switched off.
        let was_off = self.daemon.outlasts_hello(self.idle.0, run);
        let is_silent = self.daemon.is_silent(Deadline::at(now), self.lacks_data(run), run);
        is_silent.then_some((!was_off).then_some(Excuse::DaemonDown))
    }

    /// The excuse for a node that acts at `now` as one does that has just restarted, unless its sequence number rules that out.
    pub fn may_be_waiting(&self, now: Time, run: &Run) -> Option<Excuse> {
        // The restart may lie a little before its first sign, and what follows must have been read.
        let lately = Deadline { earliest: now - READ_AHEAD, latest: now };
        let is_known = now + READ_AHEAD < run.horizon;
        (restart::is_possible(&run.rules) && is_known && !self.daemon.keeps_state(lately))
            .then_some(Excuse::DaemonDown)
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

    /// Whether hellos that stop at `now` would mean something. They do not if the node only sends them on an active route.
    pub fn keeps_up_hellos(&self, now: Time, run: &Run) -> bool {
        self.daemon.keeps_up_hellos(now, self.lacks_data(run), run)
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

    /// What is made of a RREQ that is held for 400 ms, while a neighbour sends a frame every so many.
    fn lateness(spec: &str, spacing: usize, has_data: bool) -> Lateness {
        let (mut relay, mut run) = (Channel::default(), run(spec));
        run.shows.data = has_data;
        let request = |from, hops| packet(from, None, Message::Rreq(rreq(1, hops)));
        relay.preview(&event(1000, EventKind::Heard(request(2, 0))), &mut run);
        for time in (1000..1400).step_by(spacing) {
            relay.preview(&event(time, EventKind::Overheard), &mut run);
        }
        relay.preview(&event(1400, EventKind::Sent(request(1, 1))), &mut run);
        relay.advance(at(1400), &run);
        relay.lateness(Hop::BROADCAST, Deadline { earliest: at(1000), latest: at(1400) }, &run)
    }

    #[test]
    fn a_long_wait_needs_a_busy_medium_a_filter_or_a_real_host() {
        assert_eq!(lateness("ns3", 150, true), Lateness::Unexplained);
        assert_eq!(lateness("ns3", 10, true), Lateness::Excused(Excuse::QueueCongested));
        assert_eq!(lateness("ns3", 150, false), Lateness::Excused(Excuse::QueueCongested));
        assert_eq!(lateness("aodv-uu", 150, true), Lateness::Excused(Excuse::HostDelay));
    }
}
