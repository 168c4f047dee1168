//! When a node's AODV may not be running although its capture is.
//!
//! The sign of that is a hello that is due and does not come. The node's own messages overrule the sign: it is up when it
//! speaks, and it has not restarted if its sequence number goes on from where it was.

use std::collections::VecDeque;

use super::hellos::Hellos;
use super::queue::ACCESS;
use super::run::{READ_AHEAD, Run};
use crate::address::Address;
use crate::model::{Deadline, restart};
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Packet};
use crate::wire::{Message, Rreq, Sqn};

/// The time that follows a broadcast of a node that sends hellos.
#[derive(Clone, Copy)]
struct Silence {
    /// Its last hello, and its last broadcast of any kind.
    hello: Time,
    broadcast: Time,
    /// The last data that it sent or received before its next hello was overdue.
    data: Option<Time>,
}

/// The silences and restarts of one node, as far as the run has been read.
#[derive(Default)]
pub(super) struct Daemon {
    first_message: Option<Time>,
    /// When it has lately sent messages.
    messages: VecDeque<Time>,
    hellos: Hellos,
    /// The last packet, other than a hello, that can have put it on an active route.
    last_traffic: Option<Time>,
    last_data: Option<Time>,
    /// It has sent a hello without being on an active route.
    greets_when_idle: bool,
    silence: Option<Silence>,
    /// The earlier silences that were too long, each with its end.
    silences: VecDeque<(Silence, Time)>,
    /// The last sequence number of its own that it showed.
    own_sqn: Option<(Sqn, Time)>,
    /// A RREQ has asked for it since, from which a restarted node would take its number back (RFC 3561, section 6.13).
    was_asked: bool,
    last_request: Option<(Rreq, Time)>,
    /// The times in which its number started anew.
    resets: VecDeque<Deadline>,
    /// The times through which its number went on.
    unbroken: VecDeque<Deadline>,
}

impl Daemon {
    /// Sees ahead of its time a packet that `me` receives.
    pub fn preview_heard(&mut self, packet: &Packet, me: Address, now: Time, run: &Run) {
        self.note_traffic(packet, now, run);
        self.was_asked |= matches!(packet.message(), Some(Message::Rreq(rreq))
            if rreq.dest_sqn != Sqn::ZERO && run.names.same_node(rreq.dest, me));
    }

    /// Sees a transmission of `me` ahead of its time.
    pub fn preview_sent(&mut self, packet: &Packet, me: Address, now: Time, run: &mut Run) {
        self.note_traffic(packet, now, run);
        let Some(message) = packet.message() else { return };
        self.first_message.get_or_insert(now);
        self.messages.push_back(now);
        if let Message::Hello(hello) = message {
            self.hellos.note(hello, now);
            self.greets_when_idle |= match self.last_traffic {
                Some(last) => now - last > run.rules.settings.longest_lifetime(),
                None => restart::looks_new(message, hello.rrep.dest_sqn, &run.rules),
            };
            run.shows.idle_hellos |= self.greets_when_idle;
        }
        if packet.addressee == Addressee::Everyone {
            let last = self.silence.take();
            let is_long = |it: &Silence| self.is_too_long(it, now, run);
            self.silences.extend(last.filter(is_long).map(|it| (it, now)));
            if restart::shows_wait_is_over(message, run.is_originated(packet, me), &run.rules) {
                self.forget_skipped_hello(now, run);
            }
            let is_hello = matches!(message, Message::Hello(_));
            let hello = if is_hello { Some(now) } else { last.map(|it| it.hello) };
            let data = self.last_data;
            self.silence = hello.map(|hello| Silence { hello, broadcast: now, data });
        }
        // A reply that waited for a route is older than the RREQ that found it one.
        let may_be_older = packet.addressee != Addressee::Everyone && run.routes_messages();
        if let Some(shown) = run.own_sqn_in(packet, me).filter(|_| !may_be_older) {
            self.note_own_sqn(shown, message, now, run);
        }
    }

    /// Another broadcast can make a node leave out its next hello, so that the one after is up to two intervals away.
    /// That is the reason for the last silence if the node goes on at `now`, as one that waits after a restart would not.
    fn forget_skipped_hello(&mut self, now: Time, run: &Run) {
        let Some((&(last, end), interval)) = self.silences.back().zip(self.hellos.interval(run))
        else {
            return;
        };
        if last.broadcast > last.hello
            && !self.is_too_long(&last, end - interval, run)
            && !self.outlasts_hello(now - end, run)
        {
            self.silences.pop_back();
        }
    }

    fn note_traffic(&mut self, packet: &Packet, now: Time, run: &Run) {
        if matches!(packet.message(), Some(Message::Hello(_))) {
            return;
        }
        self.last_traffic = Some(now);
        if packet.message().is_none() {
            self.last_data = Some(now);
            if self.silence.is_some_and(|it| !self.is_too_long(&it, now, run)) {
                self.silence.iter_mut().for_each(|it| it.data = Some(now));
            }
        }
    }

    fn note_own_sqn(&mut self, shown: Sqn, message: &Message, now: Time, run: &Run) {
        let (rules, was_asked) = (&run.rules, std::mem::take(&mut self.was_asked));
        // A further copy of the first RREQ, or a retry that keeps its ID, is no new start.
        let is_repeat = matches!(message, &Message::Rreq(rreq) if self.last_request.replace((rreq, now))
            .is_some_and(|(last, sent)| last == rreq && now - sent < rules.settings.net_traversal_time()));
        let Some((earlier, since)) = self.own_sqn.replace((shown, now)) else { return };
        let (between, looks_new) =
            (Deadline { earliest: since, latest: now }, restart::looks_new(message, shown, rules));
        if earlier.is_newer_than(shown) && looks_new
            || earlier == shown && restart::is_first_request(message, rules) && !is_repeat
        {
            self.resets.push_back(between);
        } else if !earlier.is_newer_than(shown) && !looks_new && !was_asked {
            match self.unbroken.back_mut() {
                Some(last) if last.latest == since => last.latest = now,
                _ => self.unbroken.push_back(between),
            }
        }
    }

    /// Forgets what ended before `time`.
    pub fn forget_before(&mut self, time: Time) {
        for periods in [&mut self.resets, &mut self.unbroken] {
            while periods.front().is_some_and(|period| period.latest < time) {
                periods.pop_front();
            }
        }
        while self.silences.front().is_some_and(|&(_, end)| end < time) {
            self.silences.pop_front();
        }
        while self.messages.front().is_some_and(|&sent| sent < time - READ_AHEAD) {
            self.messages.pop_front();
        }
    }

    /// A daemon that is starting is slower than any measurement, and has older frames to work through.
    pub fn backlog(&self, now: Time, run: &Run) -> Duration {
        let limit = run.rules.settings.host_delay;
        let age = self.first_message.map(|first| now - first).filter(|_| run.shows.hellos);
        age.filter(|&age| Duration::ZERO <= age && age < limit)
            .map_or(Duration::ZERO, |age| age + limit)
    }

    pub fn sends_hellos(&self) -> bool {
        self.silence.is_some()
    }

    /// Whether a node that is sending hellos would have broadcast something in so long a time.
    pub fn outlasts_hello(&self, time: Duration, run: &Run) -> bool {
        self.hellos.longest_silence(run).is_some_and(|longest| time > longest)
    }

    fn is_too_long(&self, silence: &Silence, end: Time, run: &Run) -> bool {
        self.outlasts_hello(end - silence.broadcast, run)
    }

    /// Whether the node had to send a hello in this silence. It need not unless it is on an active route.
    fn owes_hello(&self, silence: &Silence, lacks_data: bool, run: &Run) -> bool {
        let Some(longest) = self.hellos.longest_silence(run) else { return false };
        // A node with constants of its own may let a route go much sooner than the settings say.
        let (lifetime, is_alike) = match run.rules.fits_settings {
            true => (Duration::from_nanos(longest.nanos() / 2), false),
            false => (run.rules.settings.active_route_timeout, true),
        };
        self.greets_when_idle
            || is_alike && (run.shows.idle_hellos || lacks_data)
            || silence.data.is_some_and(|data| data + lifetime > silence.broadcast + longest)
    }

    /// Whether the node would go on sending hellos after `now` if it were running as usual.
    pub fn keeps_up_hellos(&self, now: Time, lacks_data: bool, run: &Run) -> bool {
        let next = Silence { hello: now, broadcast: now, data: self.last_data };
        self.sends_hellos() && self.owes_hello(&next, lacks_data, run)
    }

    /// Whether its next sequence number shows a restart, which can have been at `now`.
    pub fn is_reset(&self, now: Time) -> bool {
        self.resets.iter().any(|it| it.earliest < now && now <= it.latest)
    }

    /// Whether its sequence number shows that it has kept its state throughout `during`.
    pub fn keeps_state(&self, during: Deadline) -> bool {
        self.unbroken.iter().any(|it| it.earliest <= during.earliest && during.latest <= it.latest)
    }

    /// Whether it is missing its hellos at some moment of `during`, or has yet to join nodes that send some.
    /// `lacks_data` says that the capture does not show whether it is on an active route.
    pub fn is_silent(&self, during: Deadline, lacks_data: bool, run: &Run) -> bool {
        let fits = |(silence, end): (Silence, Time)| {
            // A waiting node may broadcast other things, so it may have restarted a little before its last broadcast.
            let interval = self.hellos.interval(run).unwrap_or(Duration::ZERO);
            let from = silence.hello.max(silence.broadcast - interval);
            let both =
                Deadline { earliest: from.max(during.earliest), latest: end.min(during.latest) };
            from < during.latest
                && during.earliest <= end
                && self.is_too_long(&silence, end, run)
                && self.owes_hello(&silence, lacks_data, run)
                && !self.keeps_state(both)
        };
        let present = self.silence.map(|it| (it, run.horizon));
        let others_greet = run.shows.idle_hellos || run.shows.hellos && !run.rules.fits_settings;
        restart::is_possible(&run.rules)
            && (self.silences.iter().copied().chain(present).any(fits)
                || others_greet && self.first_message.is_none_or(|first| during.earliest < first))
    }

    /// Whether it sends a message just before `during`, or in the time that it takes to `react` to that.
    pub fn speaks(&self, during: Deadline, react: Duration) -> bool {
        // A daemon that is starting sends its first message before it has worked through what came earlier.
        let is_near =
            |&sent: &Time| during.latest - ACCESS <= sent && sent <= during.earliest + react;
        self.first_message.is_some_and(|first| first <= during.earliest)
            && self.messages.iter().any(is_near)
    }
}

#[cfg(test)]
mod tests {
    use super::super::Channel;
    use super::super::testing::*;
    use super::*;
    use crate::trace::{Body, Event, EventKind, PacketId};
    use crate::wire::{Hello, Rrep, RreqId};

    fn reply(sqn: u32) -> Rrep {
        Rrep {
            repair: false,
            ack_required: false,
            prefix_size: 0,
            hops: 0,
            dest: node(1),
            dest_sqn: Sqn(sqn),
            origin: node(1),
            lifetime_ms: 2000,
        }
    }

    fn hellos(times: &[i64], sqn: u32, interval_ms: Option<u32>) -> Vec<Event> {
        let hello = Message::Hello(Hello { rrep: reply(sqn), interval_ms, confirms: None });
        times.iter().map(|&ms| event(ms, EventKind::Sent(packet(1, None, hello.clone())))).collect()
    }

    fn data(times: &[i64]) -> Vec<Event> {
        let data = Packet { body: Body::Data(PacketId(1)), ..packet(2, Some(1), Message::RrepAck) };
        times.iter().map(|&ms| event(ms, EventKind::Heard(data.clone()))).collect()
    }

    fn read(spec: &str, events: &[Vec<Event>]) -> (Channel, Run) {
        let (mut channel, mut run, mut events) = (Channel::default(), run(spec), events.concat());
        events.sort_by_key(|event| event.time);
        for event in &events {
            run.preview(event);
            channel.preview(event, &mut run);
        }
        (channel, run)
    }

    fn is_down<const N: usize>(spec: &str, events: &[Vec<Event>], times: [i64; N]) -> [bool; N] {
        let (channel, run) = read(spec, events);
        times.map(|ms| channel.may_be_down(Deadline::at(at(ms)), &run))
    }

    #[test]
    fn a_daemon_may_be_down_before_its_first_hello_and_while_one_is_overdue() {
        let events = [hellos(&[1000, 2000, 3000, 7000, 8000], 1, None)];
        let is_down = is_down("aodv-uu", &events, [500, 2500, 5000, 7500, 8500]);
        assert_eq!(is_down, [true, false, true, false, true]);
    }

    #[test]
    fn a_node_is_up_when_it_answers_although_its_hello_is_overdue() {
        let answer = event(5002, EventKind::Sent(packet(1, Some(2), Message::RrepAck)));
        let events = [hellos(&[1000, 2000, 3000], 1, None), vec![answer]];
        assert_eq!(is_down("rfc", &events, [5000, 5010, 6000]), [false, false, true]);
    }

    #[test]
    fn no_hello_is_overdue_that_another_broadcast_has_replaced() {
        let request = event(3100, EventKind::Sent(packet(1, None, Message::Rreq(rreq(1, 1)))));
        let events = |next| [hellos(&[1000, 2000, 3000, next], 1, None), vec![request.clone()]];
        assert_eq!(
            [5000, 6000].map(|it| is_down("default", &events(it), [4000])),
            [[false], [true]]
        );
    }

    #[test]
    fn a_node_whose_number_goes_on_has_not_been_down() {
        let events = |sqn| {
            [hellos(&[0], 1, None), hellos(&[1000, 2000], 7, None), hellos(&[6000], sqn, None)]
        };
        assert_eq!([7, 1].map(|sqn| is_down("default", &events(sqn), [4000])), [[false], [true]]);
    }

    #[test]
    fn hellos_that_stop_with_the_last_active_route_are_not_missing() {
        let events = |last| [data(&[500, last]), hellos(&[1000, 2000, 3000, 4000], 1, None)];
        for spec in ["default", "rfc"] {
            let is_down = [1100, 5000].map(|last| is_down(spec, &events(last), [9000]));
            assert_eq!(is_down, [[false], [true]], "{spec}");
        }
    }

    #[test]
    fn the_hello_interval_is_the_one_that_the_node_announces_or_keeps() {
        for spec in ["default", "rfc"] {
            let measured = [hellos(&[0, 10_000, 20_000, 50_000], 1, None)];
            assert_eq!(is_down(spec, &measured, [5000, 15_000, 30_000]), [false, false, true]);
            let announced = [hellos(&[0, 10_000], 1, Some(10_000))];
            assert_eq!(is_down(spec, &announced, [5000, 30_000]), [false, true]);
        }
    }

    #[test]
    fn the_first_request_shows_a_restart_when_it_comes_again_much_later() {
        let first = Rreq { id: RreqId(1), origin: node(1), origin_sqn: Sqn(2), ..rreq(1, 0) };
        let has_restarted = |again: i64| {
            let sent = |ms| event(ms, EventKind::Sent(packet(1, None, Message::Rreq(first))));
            let (channel, run) = read("default", &[vec![sent(0), sent(again)]]);
            channel.may_have_restarted(at(again), &run).is_some()
        };
        assert_eq!([1, 400, 20_000].map(has_restarted), [false, false, true]);
    }
}
