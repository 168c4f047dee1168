//! What lies between a node's AODV and its capture: queues, ARP, rate limits and the wait after a restart.
//! These decide whether a message that the model sends must show, and how late.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::sends::{Send, Sends};
use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::interpretation::choices::{RateLimits, Restart};
use crate::model::{Audience, Output, RateWindow, ReplyRole};
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body, Event, EventKind, Packet};
use crate::wire::Message;

/// How long after its cause a message is looked for.
pub(super) const REACTION: Duration = Duration::from_secs(2);
/// A message this soon after its cause, jitter aside, has no other.
const PROMPT: Duration = Duration::from_millis(30);
/// A node that neither sends nor hears for this long has an empty interface queue.
const IDLE: Duration = Duration::from_millis(30);
/// An interface queue that has been busy for this long may drop frames.
const CONGESTED: Duration = Duration::from_millis(200);
/// The longest wait in an interface queue that a capture of frames is assumed to hide.
pub(super) const LONGEST_QUEUE: Duration = Duration::from_secs(1);
/// The same for a trace of link-layer lines, which does not show when the queue is busy.
const UNSEEN_QUEUE: Duration = Duration::from_secs(5);
/// How long an interface queue may stall after a sign of trouble.
const STALL: Duration = Duration::from_millis(1200);
/// This many data packets in a second can fill it.
const BURST: usize = 24;
/// ARP repeats its query every second.
const ARP_RETRY: Duration = Duration::from_millis(1200);
/// How long after a unicast the node may still take it for failed.
const FEEDBACK: Duration = Duration::from_secs(1);
const MAX_UNRESOLVED: usize = 256;
/// 802.11 gives up after seven tries.
const LAST_RESEND: u8 = 6;

/// What the capture as a whole shows, as far as it has been read.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct View {
    pub shows_data: bool,
    pub shows_arp: bool,
    pub shows_retries: bool,
    /// It has a line for each failed unicast.
    pub shows_failures: bool,
    pub below_queue: bool,
    /// The time of the last event read.
    pub horizon: Time,
    /// Nothing comes after that.
    pub is_complete: bool,
}

#[derive(Clone, Copy, Debug, Default)]
struct Neighbour {
    /// A unicast to it has gone out since the last ARP query.
    resolved: bool,
    /// The first and the last of a run of ARP queries.
    queries: Option<(Time, Time)>,
    resends: u8,
}

/// A link that may be found broken, although the capture does not say so.
#[derive(Clone, Copy, Debug)]
pub(super) struct Suspect {
    pub neighbour: Address,
    until: Time,
    pub remote: bool,
}

/// What an input that is yet to be handled is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Topic {
    Request { origin: Address, dest: Address, id: u32 },
    Reply { origin: Address, dest: Address },
    Data { dest: Address },
    Loss,
    Query(Address),
    Resent,
    Other,
}

impl Topic {
    pub fn of(event: &Event) -> Option<Self> {
        Some(match &event.kind {
            EventKind::Heard(Packet { body: Body::Control(message), .. }) => match message {
                Message::Rreq(rreq) => {
                    Self::Request { origin: rreq.origin, dest: rreq.dest, id: rreq.id.0 }
                }
                Message::Rrep(rrep) => Self::Reply { origin: rrep.origin, dest: rrep.dest },
                Message::Rerr(_) => Self::Loss,
                Message::Hello(_) | Message::RrepAck => Self::Other,
            },
            EventKind::Heard(packet) => {
                packet.destination.map_or(Self::Other, |dest| Self::Data { dest })
            }
            EventKind::LinkFailed { .. } => Self::Loss,
            EventKind::AddressQuery { target } => Self::Query(*target),
            EventKind::Resent { .. } => Self::Resent,
            _ => return None,
        })
    }
}

#[derive(Clone, Debug, Default)]
pub(super) struct Radio {
    neighbours: FxHashMap<Address, Neighbour>,
    pub suspects: Vec<Suspect>,
    /// Neighbours that ARP has not found. Packets routed to them die unseen.
    unresolved: Vec<Address>,
    /// ARP may have given up on a neighbour before the capture began.
    pub began_late: bool,
    /// The interface queue may be dropping frames.
    pub is_congested: bool,
    /// Its link layer bundles frames, and so may hold those that it captures until a missing one arrives.
    pub aggregates: bool,
    last_data: Option<Time>,
    pub inputs: VecDeque<(Time, Topic)>,
    pub next_arrival: Time,
    /// The first and the latest event of the present run of them, and how far that is known to go on.
    busy: Option<(Time, Time)>,
    busy_until: Time,
    troubled_until: Time,
    data: RateWindow,
    requests: RateWindow,
    errors: RateWindow,
    /// Until then it may be waiting after a restart.
    pub waiting_until: Option<Time>,
}

impl Radio {
    /// Returns how long the node had been idle.
    pub fn note_activity(&mut self, now: Time, is_arrival: bool) -> Duration {
        let mut arrivals = self
            .inputs
            .iter()
            .filter(|(_, topic)| !matches!(topic, Topic::Query(_) | Topic::Resent));
        self.next_arrival =
            if is_arrival { now } else { arrivals.next().map_or(Time::NEVER, |&(time, _)| time) };
        let (since, last) = self.busy.unwrap_or((now, now));
        self.busy = Some((if now - last > IDLE { now } else { since }, now));
        now - last
    }

    pub fn note_query(&mut self, target: Address, now: Time) {
        let neighbour = self.neighbours.entry(target).or_default();
        let first = neighbour
            .queries
            .filter(|&(_, last)| now - last < ARP_RETRY)
            .map_or(now, |(first, _)| first);
        (neighbour.resolved, neighbour.queries) = (false, Some((first, now)));
        if !self.unresolved.contains(&target) && self.unresolved.len() < MAX_UNRESOLVED {
            self.unresolved.push(target);
        }
    }

    pub fn note_resend(&mut self, to: Address, now: Time) {
        let neighbour = self.neighbours.entry(to).or_default();
        neighbour.resends = neighbour.resends.saturating_add(1);
        let (is_last, is_failing) =
            (neighbour.resends >= LAST_RESEND, neighbour.resends >= LAST_RESEND / 2);
        if is_failing {
            self.note_trouble(now);
        }
        self.suspect(to, now);
        if is_last {
            self.suspects.push(Suspect { neighbour: to, until: now + PROMPT * 3, remote: false });
        }
    }

    /// The interface queue may stall for a while, as it does behind frames for a neighbour that has gone.
    pub fn note_trouble(&mut self, now: Time) {
        self.troubled_until = now + STALL;
    }

    pub fn note_data(&mut self, now: Time, view: View) {
        if view.shows_retries {
            self.aggregates |= self.last_data.replace(now) == Some(now);
            self.data.count(now);
            if self.data.reaches(BURST, now - RateWindow::SECOND) {
                self.note_trouble(now);
            }
        }
    }

    pub fn note_sent(
        &mut self,
        send: &Send,
        is_own_request: bool,
        rules: &Interpretation,
        view: View,
    ) {
        let (packet, now) = (&send.sighting.packet, send.sighting.time);
        let addressee = match (packet.addressee, &packet.body) {
            (Addressee::One(to), _) => Some(to),
            (Addressee::Unknown, Body::Control(_)) => packet.destination,
            _ => None,
        };
        if send.arrived == Some(false) {
            self.note_trouble(now);
        }
        if matches!(packet.body, Body::Data(_)) {
            self.note_data(now, view);
        }
        if let Some(to) = addressee
            && !view.shows_failures
        {
            let neighbour = self.neighbours.entry(to).or_default();
            (neighbour.resolved, neighbour.resends) = (true, 0);
            self.unresolved.retain(|&other| other != to);
            self.suspect(to, now);
        }
        match &packet.body {
            Body::Control(Message::Rreq(_)) if is_own_request => self.requests.count(now),
            Body::Control(Message::Rreq(_)) => {
                if rules.get::<RateLimits>() == RateLimits::All {
                    self.requests.count(now);
                }
                self.waiting_until =
                    self.waiting_until.filter(|_| rules.get::<Restart>() != Restart::Waits);
            }
            Body::Control(Message::Rerr(_)) => {
                self.errors.count(now);
                // An unroutable packet begins the wait anew.
                self.waiting_until = self
                    .waiting_until
                    .filter(|&until| now <= until)
                    .map(|_| now + rules.settings.delete_period);
            }
            Body::Control(Message::Rrep(_) | Message::Hello(_)) => self.waiting_until = None,
            _ => {}
        }
    }

    pub fn suspect(&mut self, neighbour: Address, now: Time) {
        self.suspects.retain(|suspect| {
            suspect.until >= now && !(suspect.remote && suspect.neighbour == neighbour)
        });
        self.suspects.push(Suspect { neighbour, until: now + FEEDBACK, remote: true });
    }

    /// Drops the suspicions whose time is over, once they have had their last chance.
    pub fn clear_suspects(&mut self, now: Time) {
        self.suspects.retain(|suspect| suspect.until >= now);
    }

    /// Whether data or link breaks may now be going unseen.
    pub fn may_hide_something(&self, view: View) -> bool {
        !view.shows_data
            || view.below_queue
            || self.is_congested
            || !self.suspects.is_empty()
            || self.may_have_unresolved(view)
    }

    pub fn may_have_unresolved(&self, view: View) -> bool {
        !self.unresolved.is_empty() || (self.began_late && view.has_queues())
    }

    /// Whether packets for this neighbour may be dying in ARP.
    pub fn may_swallow(&self, neighbour: Address, view: View) -> bool {
        self.unresolved.contains(&neighbour)
            || (self.began_late && view.has_queues() && !self.has_sent_to(neighbour))
    }

    /// How long ago a packet that leaves now may have been built.
    pub fn lag(&self, packet: &Packet, now: Time, rules: &Interpretation, view: View) -> Duration {
        let jitter = rules.settings.jitter;
        if view.below_queue {
            return jitter + UNSEEN_QUEUE;
        }
        let queued = match self.busy {
            _ if view.shows_failures => Duration::ZERO,
            _ if self.is_congested => LONGEST_QUEUE,
            busy => busy.map_or(Duration::ZERO, |(since, _)| (now - since).min(LONGEST_QUEUE)),
        };
        let queries = match packet.addressee {
            Addressee::One(to) => self.neighbours.get(&to).and_then(|neighbour| neighbour.queries),
            _ => None,
        };
        let resolving = queries
            .filter(|&(_, last)| now - last < ARP_RETRY)
            .map_or(Duration::ZERO, |(first, _)| now - first);
        jitter + queued + resolving
    }

    pub fn is_prompt(send: &Send, now: Time, rules: &Interpretation) -> bool {
        send.sighting.time - now <= rules.settings.jitter + PROMPT
    }

    /// Whether the node may be holding RREQs back or dropping them for its rate limit.
    pub fn limits_requests(&self, now: Time, sends: &Sends, rules: &Interpretation) -> bool {
        let is_request = |message: &Message| matches!(message, Message::Rreq(_));
        rules.get::<RateLimits>() != RateLimits::None
            && is_saturated(
                &self.requests,
                rules.settings.rreq_rate_limit,
                is_request,
                now,
                sends,
                rules,
            )
    }

    /// Whether the output must show in the capture.
    pub fn is_owed(
        &self,
        output: &Output,
        now: Time,
        sends: &Sends,
        rules: &Interpretation,
        view: View,
    ) -> bool {
        let needs = if view.is_complete { rules.settings.jitter + PROMPT * 3 } else { REACTION };
        if view.below_queue || view.horizon - now < needs || self.is_congested {
            return false;
        }
        let is_waiting =
            self.waiting_until.is_some_and(|until| now <= until + rules.settings.timer_tolerance);
        let passes_nothing_on = is_waiting && rules.get::<Restart>() == Restart::Waits;
        let reaches = |to: Address| self.reaches(to, now, view);
        match output {
            Output::Request { .. } => {
                !(passes_nothing_on
                    || rules.get::<RateLimits>() == RateLimits::All
                        && self.limits_requests(now, sends, rules))
            }
            Output::Reply(reply) => {
                let goes_astray = reply.to.is_none() && reply.role != ReplyRole::Forwarded;
                !is_waiting && !reply.may_wait && (goes_astray || reply.to.is_some_and(reaches))
            }
            Output::Ack { to, may_wait } => !passes_nothing_on && !may_wait && reaches(*to),
            Output::Loss(loss) => {
                let is_error = |message: &Message| matches!(message, Message::Rerr(_));
                let is_limited = rules.get::<RateLimits>() != RateLimits::None
                    && is_saturated(
                        &self.errors,
                        rules.settings.rerr_rate_limit,
                        is_error,
                        now,
                        sends,
                        rules,
                    );
                let gets_out = match loss.audience.members() {
                    Some(&[only]) => reaches(only) && !matches!(loss.audience, Audience::Later(_)),
                    _ => true,
                };
                loss.audience.is_due() && gets_out && !is_limited && !passes_nothing_on
            }
            Output::Data { next_hop } => !passes_nothing_on && reaches(*next_hop),
            Output::Hello(_) | Output::LinkBroken(_) | Output::GaveUp { .. } => false,
        }
    }

    pub fn has_sent_to(&self, neighbour: Address) -> bool {
        self.neighbours.get(&neighbour).is_some_and(|neighbour| neighbour.resolved)
    }

    /// Whether a unicast to this neighbour gets past ARP.
    fn reaches(&self, neighbour: Address, now: Time, view: View) -> bool {
        let will_query = || {
            self.inputs
                .iter()
                .take_while(|(time, _)| *time <= now + REACTION)
                .any(|(_, topic)| *topic == Topic::Query(neighbour))
        };
        !(view.shows_arp || self.began_late) || (self.has_sent_to(neighbour) && !will_query())
    }

    /// Looks how long the channel has been busy, and goes on to be.
    pub fn note_load(&mut self, now: Time, sends: &Sends, view: View) {
        if !view.shows_retries {
            return;
        }
        let since = self.busy.map_or(now, |(since, _)| since);
        let (end, time_of) = (since + CONGESTED, |send: &Send| send.sighting.time);
        self.busy_until = self.busy_until.max(now);
        while self.busy_until < end {
            let reach = self.busy_until + IDLE;
            let last_input =
                self.inputs.iter().map(|&(time, _)| time).take_while(|&time| time <= reach).last();
            let last_sends = [&sends.control, &sends.data]
                .map(|queue| queue.iter().map(time_of).take_while(|&time| time <= reach).last());
            match last_sends
                .into_iter()
                .chain([last_input])
                .flatten()
                .max()
                .filter(|&last| last > self.busy_until)
            {
                Some(last) => self.busy_until = last,
                None => break,
            }
        }
        self.is_congested = self.busy_until >= end || now < self.troubled_until;
    }
}

impl View {
    /// Whether frames are taken after an interface queue in which they may have waited.
    pub fn has_queues(self) -> bool {
        self.shows_arp || self.shows_retries
    }
}

/// Whether the limit may have been reached, counting messages that are built but not yet sent.
fn is_saturated(
    window: &RateWindow,
    limit: u8,
    counts: impl Fn(&Message) -> bool,
    now: Time,
    sends: &Sends,
    rules: &Interpretation,
) -> bool {
    let pending = sends
        .control_until(now + rules.settings.jitter + PROMPT)
        .filter(|(_, send)| send.message().is_some_and(&counts))
        .count();
    let start = now - RateWindow::SECOND - rules.settings.timer_tolerance - rules.settings.jitter;
    window.reaches(usize::from(limit).saturating_sub(pending), start)
}
