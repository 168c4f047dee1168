//! A node's interface queue: when it may hold frames back, and when it may drop them.
//!
//! The capture does not show the queue, but it shows when the queue is empty: the medium falls
//! quiet, or a packet that has just come in goes out again at once. What lies between two such
//! moments is a busy period. No frame waits longer than its busy period has lasted.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use super::run::{READ_AHEAD, Run};
use crate::address::Address;
use crate::model::Deadline;
use crate::time::{Duration, Time};
use crate::trace::{Body, Event, EventKind, Packet};
use crate::wire::Message;

/// A frame gets through an empty queue within this time: 802.11 at 1 Mbit/s needs 12 ms for the
/// longest frame, and may first have to wait for another.
pub(super) const ACCESS: Duration = Duration::from_millis(30);
/// A queue drops frames only in a busy period this long. ns-3 drops those that have waited 500 ms.
pub(super) const CONGESTED: Duration = Duration::from_millis(300);
/// No frame is taken to wait for longer.
pub(super) const LONGEST_WAIT: Duration = Duration::from_secs(2);
/// A RREQ that waits this long shows a load that a filter hides.
pub(super) const SLOW: Duration = Duration::from_millis(100);
/// Such a load is taken to last this long, and to keep a frame waiting for as long as ns-3's queue does.
pub(super) const HIDDEN_LOAD_LASTS: Duration = Duration::from_secs(5);
pub(super) const HIDDEN_WAIT: Duration = Duration::from_millis(500);
/// A trace of link-layer lines does not show when the queue is busy, so each frame may have waited this long.
pub(super) const UNSEEN_WAIT: Duration = Duration::from_secs(5);

#[derive(Default)]
pub(super) struct Queue {
    /// The busy periods from the present one on.
    busy: VecDeque<Deadline>,
    /// The end of the last congested one that has begun.
    pub congested_until: Option<Time>,
    last_sent: Time,
    /// The last frame on the node's medium, and the recent times in which there was none.
    last_frame: Option<Time>,
    pauses: VecDeque<Deadline>,
    unpaused_since: Time,
    /// The data and routed RERRs of its own that the node is about to send: when, for whom, and to which neighbour.
    own_data: VecDeque<(Time, [Option<Address>; 2])>,
    /// When each packet that the node may pass on came in: the recent ones, and those before them.
    arrivals: [FxHashMap<u64, Time>; 2],
    renewed: Time,
}

/// What a forwarded RREQ or data packet has in common with the one that came in.
fn identity(packet: &Packet) -> Option<u64> {
    match &packet.body {
        Body::Control(Message::Rreq(rreq)) => {
            Some(u64::from(rreq.origin.bits()) << 32 | u64::from(rreq.id.0))
        }
        Body::Data(id) => Some(id.0),
        _ => None,
    }
}

impl Queue {
    /// Sees an event ahead of its time. Returns how long the node took, if it forwards a RREQ.
    pub fn preview(&mut self, event: &Event, run: &Run) -> Option<Duration> {
        let now = event.time;
        // The queue stands still behind a frame that is being retried.
        let is_retry = matches!(event.kind, EventKind::Resent { .. });
        self.note_busy(if is_retry { self.last_sent.max(now - LONGEST_WAIT) } else { now }, now);
        match self.last_frame.replace(now) {
            Some(last) if is_retry || now - last <= ACCESS => {}
            last => {
                self.pauses.extend(last.map(|it| Deadline { earliest: it + ACCESS, latest: now }));
                self.unpaused_since = now;
            }
        }
        if !matches!(
            event.kind,
            EventKind::Heard(_) | EventKind::Overheard | EventKind::AddressFound { .. }
        ) {
            self.last_sent = now;
        }
        if now - self.renewed > READ_AHEAD {
            self.arrivals.swap(0, 1);
            self.arrivals[0].clear();
            self.renewed = now;
        }
        let (EventKind::Heard(packet) | EventKind::Sent(packet)) = &event.kind else { return None };
        let is_routed_error = matches!(event.kind, EventKind::Sent(_))
            && matches!(packet.message(), Some(Message::Rerr(_)))
            && run.routes_messages();
        if is_routed_error || packet.message().is_none() && run.is_originated(packet, event.node) {
            self.own_data.push_back((now, [packet.destination, packet.neighbour()]));
        }
        let key = identity(packet)?;
        let came = self.arrivals.iter().find_map(|arrivals| arrivals.get(&key)).copied();
        if matches!(event.kind, EventKind::Heard(_)) {
            self.arrivals[0].extend(came.is_none().then_some((key, now)));
            return None;
        }
        let (came, is_request) = (came?, packet.message().is_some());
        if now - came <= run.rules.settings.jitter + ACCESS {
            self.busy.push_back(Deadline { earliest: came, latest: now });
        } else if is_request {
            // Data may have waited for ARP or a route instead.
            self.note_busy(came, now);
        }
        is_request.then_some(now - came)
    }

    fn note_busy(&mut self, mut since: Time, now: Time) {
        let reach = since - ACCESS;
        // Only a frame that is seen to have waited joins periods that a prompt one has parted.
        while let Some(last) = self.busy.back().filter(|last| last.latest >= reach) {
            let is_done = last.earliest <= since;
            since = since.min(last.earliest);
            self.busy.pop_back();
            if is_done {
                break;
            }
        }
        self.busy.push_back(Deadline { earliest: since, latest: now });
    }

    /// Whether the frames up to the last that has been previewed would be enough to congest a queue.
    pub fn shows_load(&self) -> bool {
        self.last_frame.is_some_and(|last| last - self.unpaused_since >= CONGESTED)
    }

    /// Whether the node's capture shows the medium free for most of this recent time.
    pub fn is_idle(&self, during: Deadline) -> bool {
        let overlap =
            |it: &Deadline| it.latest.min(during.latest) - it.earliest.max(during.earliest);
        let free = self.pauses.iter().map(|it| overlap(it).nanos().max(0)).sum::<i64>();
        free * 2 > (during.latest - during.earliest).nanos()
    }

    /// Moves on to the event that is being judged.
    pub fn advance(&mut self, now: Time, run: &Run) {
        while self.pauses.front().is_some_and(|pause| pause.latest < now - READ_AHEAD) {
            self.pauses.pop_front();
        }
        while self.busy.front().is_some_and(|period| period.latest < now) {
            self.busy.pop_front();
        }
        while self.own_data.front().is_some_and(|&(time, _)| time <= now) {
            self.own_data.pop_front();
        }
        let mut begun = self.busy.iter().take_while(|period| period.earliest <= now);
        if run.shows.retries
            && let Some(period) = begun.find(|period| period.latest - period.earliest >= CONGESTED)
        {
            self.congested_until = Some(period.latest);
        }
    }

    /// How long a frame that leaves at `now` may have been in the queue.
    pub fn wait(&self, now: Time, run: &Run) -> Duration {
        match self.busy.iter().find(|period| period.latest >= now) {
            _ if run.sight.below_queue => UNSEEN_WAIT,
            Some(period) if !run.is_trace() => {
                (now - period.earliest).clamp(Duration::ZERO, LONGEST_WAIT)
            }
            _ => Duration::ZERO,
        }
    }

    /// Whether it may hold data that the node has already routed to or through `address`.
    pub fn may_hold_data(&self, address: Address, now: Time) -> bool {
        let end = self
            .busy
            .front()
            .filter(|period| period.earliest <= now)
            .map_or(now, |period| period.latest);
        self.own_data
            .iter()
            .take_while(|(time, _)| *time <= end)
            .any(|(_, ends)| ends.contains(&Some(address)))
    }

    /// Whether a frame that it got at `since` may still be in it at `end`. After a longer time it is congested.
    pub fn may_hold(&self, since: Time, end: Time, run: &Run) -> bool {
        let spans = |period: &Deadline| period.earliest <= since && period.latest + ACCESS >= end;
        run.shows.retries && end - since < CONGESTED && self.busy.iter().any(spans)
    }

    /// Whether it may have dropped a frame at `since` or later.
    pub fn may_drop(&self, since: Time, run: &Run) -> bool {
        run.sight.below_queue || self.congested_until.is_some_and(|until| until >= since)
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::*;
    use super::*;

    /// Whether a frame handed over at 1 s may be dropped, given these events.
    fn may_drop(events: impl IntoIterator<Item = Event>) -> bool {
        let (mut queue, run) = (Queue::default(), run("ns3"));
        events.into_iter().for_each(|event| _ = queue.preview(&event, &run));
        queue.advance(at(1000), &run);
        queue.may_drop(at(1000), &run)
    }

    fn heard(millis: i64, id: u32) -> Event {
        event(millis, EventKind::Heard(packet(2, None, Message::Rreq(rreq(id, 0)))))
    }

    fn forwarded(millis: i64, id: u32) -> Event {
        event(millis, EventKind::Sent(packet(1, None, Message::Rreq(rreq(id, 1)))))
    }

    #[test]
    fn the_retries_of_one_frame_on_a_quiet_channel_excuse_nothing() {
        let sent = event(950, EventKind::Sent(packet(1, Some(2), Message::RrepAck)));
        let retries = (1..=6).map(|n| event(950 + 10 * n, EventKind::Resent { to: node(2) }));
        assert!(!may_drop([sent].into_iter().chain(retries)));
    }

    #[test]
    fn a_busy_medium_excuses_a_loss_unless_other_frames_get_through_at_once() {
        assert!(may_drop((0..100).map(|n| heard(500 + 10 * n, n as u32))));
        let flowing = |n: i64| [heard(500 + 10 * n, n as u32), forwarded(505 + 10 * n, n as u32)];
        assert!(!may_drop((0..100).flat_map(flowing)));
    }

    #[test]
    fn a_frame_stays_behind_one_that_is_retried_to_the_end() {
        let (mut queue, run) = (Queue::default(), run("ns3"));
        let sent = event(950, EventKind::Sent(packet(1, Some(2), Message::RrepAck)));
        let retries = (1..=4).map(|n| event(950 + 50 * n, EventKind::Resent { to: node(2) }));
        [sent].into_iter().chain(retries).for_each(|event| _ = queue.preview(&event, &run));
        assert!(queue.may_hold(at(1000), at(1150), &run));
        assert!(!queue.may_hold(at(1000), at(1250), &run));
    }

    #[test]
    fn a_frame_that_is_seen_to_wait_shows_congestion_on_a_silent_medium() {
        assert!(may_drop([heard(900, 1), forwarded(1400, 1)]));
    }
}
