//! What a followed node sends of its own accord: its RREQs, hellos and data.

use super::belief::gone_by;
use super::compare::goes_to;
use super::context::Context;
use super::follower::Follower;
use super::sends::{Claim, Sighting, Spot};
use super::stepper::Trigger;
use super::verdict::own_number_shown;
use crate::address::Address;
use crate::interpretation::choices::{DataKeepsAlive, LinkFeedback};
use crate::model::{Deadline, Step, Usage, Why};
use crate::rules::Rule;
use crate::time::Duration;
use crate::trace::{Body, Event, Packet};
use crate::wire::{Message, Rreq};

impl Follower {
    /// Takes the step by which the node would make this transmission unprompted. Returns whether
    /// it is excused by having been built from an earlier state, which the replay no longer has.
    pub fn try_own_accord(
        &mut self,
        event: &Event,
        packet: &Packet,
        lag: Duration,
        cx: &mut Context,
    ) -> bool {
        let now = event.time;
        let own_in_flux =
            self.belief.own.changed.is_some_and(|changed| changed >= now - lag)
                || self.sends.control_until(now + lag).skip(1).any(|(_, later)| {
                    own_number_shown(&later.sighting.packet, self.me, cx).is_some()
                });
        match (&packet.body, packet.destination) {
            (Body::Control(Message::Rreq(rreq)), _) if cx.names.node_of(rreq.origin) == self.me => {
                self.own_request(event, packet, *rreq, lag, own_in_flux, cx)
            }
            (Body::Control(Message::Hello(_)), _) => {
                self.own_step(event, Step::SendHello, Spot::Control(0), lag, own_in_flux, cx);
                false
            }
            (Body::Data(_), Some(dest))
                if self.sends.data.front().is_some_and(|send| !send.is_explained()) =>
            {
                self.own_data(event, packet, dest, lag, cx)
            }
            _ => false,
        }
    }

    /// Returns whether the step makes the transmission.
    fn own_step(
        &mut self,
        event: &Event,
        step: Step,
        spot: Spot,
        lag: Duration,
        own_in_flux: bool,
        cx: &mut Context,
    ) -> bool {
        let mut stepper = self.stepper(event.time, Trigger::Own(spot), own_in_flux, cx);
        let odds = super::stepper::Odds {
            clock: Deadline { earliest: event.time - lag, latest: event.time },
            ..stepper.certain()
        };
        stepper.take_one_of(&[step], odds);
        self.settle(event, Some(event), cx);
        self.sends.claim_on(spot) != Claim::None
    }

    fn own_request(
        &mut self,
        event: &Event,
        packet: &Packet,
        rreq: Rreq,
        lag: Duration,
        own_in_flux: bool,
        cx: &mut Context,
    ) -> bool {
        let (now, dest) = (event.time, rreq.dest);
        let is_sibling = |earlier: &Sighting| matches!(earlier.packet.body, Body::Control(Message::Rreq(other)) if other.origin != rreq.origin && Rreq { origin: rreq.origin, ..other } == rreq);
        if self.recent.iter().any(is_sibling) {
            return true;
        }
        // It may have been built before a recent change, if the route was missing then.
        let is_unsure = self.belief.slots.get(&dest).is_some_and(|slot| slot.candidates.len() > 1);
        let may_be_older = (self
            .ledger
            .marks(dest)
            .filter(|mark| mark.time >= now - lag && mark.why != Why::Discovery))
        .any(|mark| {
            (is_unsure && cx.rules.get::<LinkFeedback>() == LinkFeedback::Used)
                || mark.before.is_none_or(|route| !route.is_valid())
        });
        let may_follow_hidden = now <= self.hidden_requests_until;

        let step = Step::Discover { dest, flags: rreq.flags, ttl: Some(packet.ttl) };
        let fits = self.own_step(event, step, Spot::Control(0), lag, own_in_flux, cx);
        self.note_request(event, dest);
        let is_about_number = self.sends.control[0]
            .verdict
            .miss
            .as_ref()
            .is_some_and(|miss| matches!(miss.rule, Rule::OwnSqn | Rule::RreqHopCount));
        let is_excused = !fits && (may_be_older || may_follow_hidden) && !is_about_number;
        if is_excused || (fits && may_be_older && cx.view.has_queues()) {
            self.belief.doubt(dest, gone_by(now, &cx.rules), true);
        }
        is_excused
    }

    /// A RREQ is part of the entry's story even where it does not change the entry.
    pub fn note_request(&mut self, event: &Event, dest: Address) {
        let route = self.belief.slots.get(&dest).and_then(super::slot::Slot::route);
        let history = self.ledger.0.entry(dest).or_default();
        if history.marks.back().is_some_and(|last| last.why == Why::Discovery) {
            history.marks.pop_back();
        }
        history.add(super::ledger::Mark {
            time: event.time,
            why: Why::Discovery,
            before: route,
            after: route,
            frame: Sighting::of(event),
        });
    }

    fn own_data(
        &mut self,
        event: &Event,
        packet: &Packet,
        dest: Address,
        lag: Duration,
        cx: &mut Context,
    ) -> bool {
        let now = event.time;

        if cx.names.node_of(packet.source) != self.me && self.deferred.holds(packet, now, cx) {
            return true;
        }
        // Packets that waited for the route leave some time after it was found, and may not renew it.
        let buffered_since = now - lag - cx.rules.settings.buffer_delay;
        let released = self
            .ledger
            .0
            .get(&dest)
            .and_then(|history| history.released)
            .filter(|&released| released >= buffered_since);
        let routed_since = if released.is_some() { buffered_since } else { now - lag };
        let lag = match released {
            Some(released) if cx.rules.get::<DataKeepsAlive>() == DataKeepsAlive::Dest => {
                lag.max(now - released)
            }
            Some(_) if cx.rules.get::<DataKeepsAlive>() != DataKeepsAlive::Ends => {
                lag.max(cx.rules.settings.active_route_timeout)
            }
            _ => lag,
        };
        let mut former =
            self.ledger.0.get(&dest).into_iter().flat_map(|history| &history.former).rev();
        let earlier = former
            .find(|(route, left, _)| {
                *left >= routed_since && goes_to(packet, route.next_hop, &cx.names)
            })
            .copied();
        let Some((route, _, why)) = earlier else {
            self.own_step(event, Step::SendData { dest }, Spot::Data(0), lag, false, cx);
            return false;
        };

        // The packet may have been routed before that change. If a timer made it, the packet prevented it.
        let slot = self.belief.slot(dest);
        if why == Why::Expiry {
            let expired =
                slot.candidates.iter_mut().filter(|candidate| candidate.why == Some(Why::Expiry));
            for entry in expired.filter_map(|candidate| candidate.record.entry.as_mut()) {
                (entry.route, entry.lifetime) = (
                    route,
                    Deadline { earliest: now - lag, latest: now }
                        .plus(cx.rules.settings.active_route_timeout),
                );
                entry.precursors.incomplete = true;
            }
            slot.settle(gone_by(now, &cx.rules));
            self.own_step(event, Step::SendData { dest }, Spot::Data(0), lag, false, cx);
        } else {
            self.allow_step(Step::KeepAlive { dest, usage: Usage::WithNextHop }, false, event, cx);
        }
        true
    }
}
