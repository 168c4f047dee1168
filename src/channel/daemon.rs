//! When a node's AODV may not be running although its capture is.

use std::collections::VecDeque;

use super::run::Run;
use crate::address::Address;
use crate::model::{Deadline, restart};
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Packet};
use crate::wire::{Message, Sqn};

/// The silences and restarts of one node, as far as the run has been read.
#[derive(Default)]
pub(super) struct Daemon {
    first_message: Option<Time>,
    /// Its last hello, and its last broadcast of any kind since.
    last_broadcast: Option<(Time, Time)>,
    /// The times in which a hello is overdue.
    silences: VecDeque<Deadline>,
    /// The last sequence number of its own that it showed.
    own_sqn: Option<(Sqn, Time)>,
    /// The times in which that started anew.
    resets: VecDeque<Deadline>,
}

/// A node that sends hellos lets no longer time than this pass without a broadcast.
pub(super) fn longest_silence(run: &Run) -> Duration {
    Duration::from_nanos(run.rules.settings.hello_interval.nanos() / 2 * 3)
}

/// A waiting node may broadcast other things, so it may have restarted a little before its last broadcast.
fn silence_from((hello, broadcast): (Time, Time), run: &Run) -> Time {
    hello.max(broadcast - run.rules.settings.hello_interval)
}

fn covers(periods: &VecDeque<Deadline>, during: Deadline) -> bool {
    let mut begun = periods.iter().take_while(|period| period.earliest < during.latest);
    begun.any(|period| during.earliest <= period.latest)
}

impl Daemon {
    /// Sees a transmission of `me` ahead of its time.
    pub fn preview(&mut self, packet: &Packet, me: Address, now: Time, run: &Run) {
        let Some(message) = packet.message() else { return };
        self.first_message.get_or_insert(now);
        if packet.addressee == Addressee::Everyone {
            if let Some(last) =
                self.last_broadcast.filter(|last| now - last.1 > longest_silence(run))
            {
                self.silences
                    .push_back(Deadline { earliest: silence_from(last, run), latest: now });
            }
            self.last_broadcast = match message {
                Message::Hello(_) => Some((now, now)),
                _ => self.last_broadcast.map(|(hello, _)| (hello, now)),
            };
        }
        // A reply that waited for a route is older than the RREQ that found it one.
        let may_be_older = packet.addressee != Addressee::Everyone && run.routes_messages();
        if let Some(shown) = run.own_sqn_in(packet, me).filter(|_| !may_be_older)
            && let Some((earlier, since)) = self.own_sqn.replace((shown, now))
            && (earlier.is_newer_than(shown) && restart::looks_new(message, shown, &run.rules)
                || earlier == shown && restart::is_first_request(message, &run.rules))
        {
            self.resets.push_back(Deadline { earliest: since, latest: now });
        }
    }

    /// Forgets what ended before `time`.
    pub fn forget_before(&mut self, time: Time) {
        for periods in [&mut self.silences, &mut self.resets] {
            while periods.front().is_some_and(|period| period.latest < time) {
                periods.pop_front();
            }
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
        self.last_broadcast.is_some()
    }

    /// Whether its next sequence number shows a restart, which can have been at `now`.
    pub fn is_reset(&self, now: Time) -> bool {
        covers(&self.resets, Deadline::at(now))
    }

    /// Whether it is missing its hellos at some moment of `during`, or has yet to join nodes that send some.
    pub fn is_silent(&self, during: Deadline, run: &Run) -> bool {
        let stays_silent = |last: (Time, Time)| {
            silence_from(last, run) < during.latest && run.horizon - last.1 > longest_silence(run)
        };
        restart::is_possible(&run.rules)
            && (covers(&self.silences, during)
                || self.last_broadcast.is_some_and(stays_silent)
                || run.shows.hellos
                    && self.first_message.is_none_or(|first| during.earliest < first))
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::*;
    use super::*;
    use crate::wire::{Hello, Rrep};

    #[test]
    fn a_daemon_may_be_down_before_its_first_hello_and_while_one_is_overdue() {
        let (mut daemon, mut run) = (Daemon::default(), run("aodv-uu"));
        run.shows.hellos = true;
        let rrep = Rrep {
            repair: false,
            ack_required: false,
            prefix_size: 0,
            hops: 0,
            dest: node(1),
            dest_sqn: Sqn(5),
            origin: node(1),
            lifetime_ms: 2000,
        };
        let hello =
            packet(1, None, Message::Hello(Hello { rrep, interval_ms: None, confirms: None }));
        for second in [1, 2, 3, 7, 8] {
            daemon.preview(&hello, node(1), at(second * 1000), &run);
        }
        let is_silent =
            [500, 2500, 5000, 7500, 8500].map(|ms| daemon.is_silent(Deadline::at(at(ms)), &run));
        assert_eq!(is_silent, [true, false, true, false, true]);
    }
}
