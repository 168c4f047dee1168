//! One node at one of its frames, with all that is known up to then.

use std::sync::LazyLock;

use super::air::Air;
use super::constants::{LEAST_PATH_DISCOVERY, LONGEST_TIMER, millis};
use super::entry::{Ceiling, Entry};
use super::floods::Flood;
use super::holding::Holding;
use super::node::{Node, View};
use super::offers::{Offer, Source};
use super::terms::Terms;
use crate::address::Address;
use crate::channel::{Delay, Excuse, Hop, Run};
use crate::model::{Deadline, RequestKey, restart};
use crate::time::{Duration, Time};
use crate::trace::Addressee;
use crate::wire::Rreq;

#[derive(Clone, Copy)]
pub(super) struct Scene<'a> {
    pub me: &'a Node,
    pub view: View,
    pub air: &'a Air,
    pub run: &'a Run,
    pub terms: &'a Terms,
    pub now: Time,
    /// The node has acted on all that it heard up to this moment. For a frame that it sends, that is when it can have built it.
    pub built: Time,
    /// Its messages from before this moment were built before this one.
    pub ordered: Time,
}

/// The entries of which no frame has said anything.
static UNTOUCHED: LazyLock<[Entry; 2]> = LazyLock::new(|| {
    [Ceiling::Unknown, Ceiling::NoEntry].map(|ceiling| {
        let mut entry = Entry::default();
        entry.ceiling = ceiling;
        entry
    })
});

impl<'a> Scene<'a> {
    /// At a moment by which the node has acted on all that came before.
    pub fn at(now: Time, me: &'a Node, air: &'a Air, run: &'a Run, terms: &'a Terms) -> Self {
        Self { me, view: me.view(run), air, run, terms, now, built: now, ordered: now }
    }

    #[inline]
    pub fn is_mine(&self, address: Address) -> bool {
        self.run.names.node_of(address) == self.me.address
    }

    /// The entry for `dest`, unless the capture leaves it open, or the replay rebuilds it under an interpretation.
    pub fn holding(&'a self, dest: Address) -> Option<Holding<'a>> {
        let is_open = self.view == View::Partial
            || !self.terms.is_rfc && self.me.channel.is_some()
            || !self.run.rules.is_timed()
            || self.is_mine(dest)
            || self.me.is_in_subnet(dest);
        (!is_open).then(|| {
            let untouched = || &UNTOUCHED[usize::from(self.me.is_from_start)];
            Holding {
                scene: self,
                dest,
                entry: self.me.entries.get(&dest).unwrap_or_else(untouched),
            }
        })
    }

    /// How long a timer of this length surely runs on the capture's clock. A twentieth is left for a coarse clock.
    pub fn surely(&self, timer: Duration) -> Duration {
        Duration::from_nanos(timer.nanos() / 20 * 19) - self.run.sight.timer_error
    }

    /// How long the route of an offer surely lives at a node that takes it.
    pub fn least_lifetime(&self, offer: &Offer) -> Duration {
        let (constants, offered) =
            (&self.me.constants, millis(offer.lifetime_ms).min(LONGEST_TIMER));
        self.surely(match offer.source {
            Source::Reply => offered,
            Source::Hello => constants.least_link_timeout(offered),
            Source::Request => constants.least_reverse_lifetime(),
            _ => constants.least_active_route_timeout(),
        })
    }

    pub fn least_delete_period(&self) -> Duration {
        self.terms.fixed().map_or(self.me.constants.least_delete_period(), |it| it.delete_period)
    }

    /// How late a frame of the node that leaves at `time` may be.
    pub fn delay(&self, hop: Hop, time: Time) -> Delay {
        match &self.me.channel {
            Some(channel) if self.view == View::Own && self.terms.is_rfc => {
                channel.delay(hop, time, self.run)
            }
            _ => {
                let delay = Delay::anywhere(hop, self.run);
                Delay { longest: delay.bound, ..delay }
            }
        }
    }

    /// Why a packet that the node owes now may be missing from its capture.
    pub fn may_lose(&self, to: Addressee, is_control: bool) -> Option<Excuse> {
        self.me.channel.as_ref()?.may_lose(Hop { to, is_control }, Deadline::at(self.now), self.run)
    }

    /// Whether the node may be passing data that its capture does not hold.
    pub fn lacks_data(&self) -> bool {
        self.me.channel.as_ref().map_or(!self.run.shows.data, |it| it.lacks_data(self.run))
    }

    pub fn is_congested(&self, since: Time) -> bool {
        self.me.channel.as_ref().is_some_and(|it| it.is_congested(since, self.run))
    }

    pub fn link_may_have_broken(&self, neighbour: Address, since: Time) -> bool {
        let link = self.me.links.get(&self.run.names.node_of(neighbour));
        self.lacks_data()
            || self.is_congested(since)
            || link.is_some_and(|it| it.may_have_broken(since, self.now, &self.me.constants))
    }

    /// Whether the node may ignore a new RREQ from this neighbour, for a failed RREP (section 6.8) or because it remembers its ID.
    pub fn may_ignore(&self, rreq: &Rreq, neighbour: Address) -> bool {
        /// Ten times what section 10 gives for BLACKLIST_TIMEOUT with ring search.
        const LONGEST_BLACKLIST: Duration = Duration::from_secs(168);
        let may_be_listed = self.me.links.get(&neighbour).is_some_and(|link| {
            let failed = link.doubtful_reply.max(link.unacknowledged.as_ref().map(|it| it.time));
            failed.is_some_and(|time| self.now - time < LONGEST_BLACKLIST)
        });
        let flood = self.air.floods.get(RequestKey::of(rreq, &self.run.rules));
        let is_other = |flood: &Flood| flood.is_reused || flood.copies[0].rreq.dest != rreq.dest;
        may_be_listed || flood.is_some_and(is_other)
    }

    /// Whether the node may handle a further copy of a RREQ: it has ignored the first, or has forgotten it.
    pub fn may_take_again(&self, rreq: &Rreq) -> bool {
        let flood = self.air.floods.get(RequestKey::of(rreq, &self.run.rules));
        let first = flood.and_then(|it| it.parts.get(&self.me.address)?.heard.first());
        first.is_none_or(|(_, first)| {
            let sender = self.run.names.node_of(first.packet.source);
            self.now - first.time > LEAST_PATH_DISCOVERY
                || self.may_ignore(rreq, sender)
                || self.me.captured_since.is_some_and(|since| first.time <= since)
        })
    }

    /// The silence of the node that this moment lies in. `None` if no message is known to end it.
    pub fn silence(&self) -> Option<Duration> {
        let last = self.me.uptime.last_message?;
        match last == self.now {
            true => Some(Duration::ZERO),
            false => Some(self.me.coming_messages.front()?.frame.time - last),
        }
    }

    /// Whether the node can have lost its table since `time`.
    pub fn may_have_restarted(&self, time: Time) -> bool {
        let (uptime, rules) = (&self.me.uptime, &self.terms.rules);
        if uptime.restarted > Some(time) {
            return true;
        }
        if self.terms.is_rfc {
            // The prober starts its target, and records a restart that it causes in the numbers that follow.
            return self.run.sight.probed.is_none() && uptime.doubted_until > Some(time);
        }
        // Its next message that a waiting node would not send tells whether it is waiting now.
        let ends_wait = |it: &&std::sync::Arc<crate::rules::Frame>| {
            let is_own = self.run.is_originated(&it.packet, self.me.address);
            it.packet.message().is_some_and(|it| restart::shows_wait_is_over(it, is_own, rules))
        };
        let is_waiting = || {
            let wait_end = |last| last + restart::wait_time(rules) - self.run.tolerance();
            uptime.wait_over.is_none_or(|last| {
                last < self.now && !self.me.messages_until(wait_end(last)).any(|it| ends_wait(&it))
            })
        };
        restart::is_possible(rules) && (uptime.long_pause_ended > Some(time) || is_waiting())
    }
}
