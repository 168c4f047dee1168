//! What a transmission teaches about its sender, whether it was right or wrong.

use super::belief::gone_by;
use super::context::Context;
use super::follower::Follower;
use super::guess::SOMEONE;
use super::sends::{Claim, Send, Sighting};
use super::slot::Candidate;
use super::stepper::{Change, Trigger};
use super::verdict::{COPIES_WITHIN, own_number_shown};
use super::wording::subject;
use crate::address::Address;
use crate::interpretation::choices::{ControlUnicast, LinkFeedback, RateLimits};
use crate::model::{Deadline, Entry, Route, Status, Step, Usage, Why};
use crate::rules::Rule;
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body, Event};
use crate::wire::{Message, Sqn};

const RECENT: usize = 8;

impl Follower {
    /// What any transmission tells about its sender.
    pub fn learn(&mut self, event: &Event, send: &Send, lag: Duration, cx: &mut Context) {
        let (now, packet) = (event.time, &send.sighting.packet);
        let is_own_request = matches!(send.message(), Some(Message::Rreq(rreq)) if cx.names.node_of(rreq.origin) == self.me);
        self.radio.note_sent(send, is_own_request, &cx.rules, cx.view);
        let is_own = is_own_request
            || (send.message().is_none() && cx.names.node_of(packet.source) == self.me);
        if let Some(dest) = subject(packet).filter(|_| is_own && cx.view.shows_retries) {
            self.wanted.insert(dest, now);
        }
        // The next event gives the link its next chance to break, but timers may fire before that.
        if let Addressee::One(neighbour) = packet.addressee
            && send.arrived != Some(true)
            && !cx.view.shows_failures
            && cx.rules.get::<LinkFeedback>() != LinkFeedback::Unused
        {
            self.allow_step(Step::LinkFailed { neighbour }, true, event, cx);
        }
        let Some(message) = send.message() else { return };
        self.restart.note_sent(packet, now);
        if self.recent.len() == RECENT {
            self.recent.pop_front();
        }
        self.recent.push_back(send.sighting.clone());
        if let Some(sqn) = own_number_shown(packet, self.me, cx) {
            self.learn_own_number(sqn, now, lag);
        }
        match (message, packet.destination) {
            (Message::Rreq(_), _) if self.radio.limits_requests(now, &self.sends, &cx.rules) => {
                self.allow_hidden_requests(now, cx)
            }
            (Message::Rerr(rerr), to) => {
                cx.told.remember(send, &self.belief, now);
                if !rerr.no_delete {
                    self.learn_losses(event, send, lag, cx);
                }
                if let Some(dest) =
                    to.filter(|_| cx.rules.get::<ControlUnicast>() == ControlUnicast::Routed)
                {
                    self.allow_step(
                        Step::KeepAlive { dest, usage: Usage::WithNextHop },
                        false,
                        event,
                        cx,
                    );
                }
            }
            (Message::Rrep(rrep), Some(neighbour))
                if rrep.ack_required
                    || (send.arrived == Some(false)
                        && cx.rules.get::<LinkFeedback>() == LinkFeedback::Used) =>
            {
                self.stepper(now, Trigger::Time { at_send: false }, false, cx)
                    .take(Step::AckRequested { neighbour });
                self.settle(event, None, cx);
            }
            _ => {}
        }
    }

    fn learn_own_number(&mut self, shown: Sqn, now: Time, lag: Duration) {
        let own = &mut self.belief.own;
        let stays_open = own.open && own.changed.is_some_and(|changed| changed >= now - lag);
        // A message that was built earlier can show less than the node has by now.
        own.values.retain(|(held, _)| !shown.is_newer_than(*held));
        if own.values.is_empty() {
            own.set(shown, self.belief.allowed, now);
        } else if own.values.iter().any(|(held, _)| *held == shown)
            && own.changed.is_none_or(|changed| changed < now - lag)
        {
            own.values.retain(|(held, _)| *held == shown);
        }
        own.open = stays_open || now <= self.number_hidden_until;
    }

    /// A route that a RERR lists is no longer valid, unless it has been found again since.
    fn learn_losses(&mut self, event: &Event, send: &Send, lag: Duration, cx: &mut Context) {
        let now = event.time;
        let is_timely = send.sighting.packet.addressee == Addressee::Everyone
            || cx.rules.get::<ControlUnicast>() == ControlUnicast::Direct;
        for item in send
            .items
            .iter()
            .filter(|item| item.is_printed && item.verdict.claim == Claim::Tentative)
        {
            let slot = self.belief.slot(item.dest);
            let before = slot.route();
            let fits = |candidate: &Candidate| {
                candidate.since >= now - lag
                    || candidate
                        .record
                        .entry
                        .as_ref()
                        .is_none_or(|entry| !entry.route.is_valid() || entry.marks.uninstalled)
            };
            if is_timely && slot.narrow(fits) {
                let change = Change {
                    dest: item.dest,
                    time: now,
                    why: None,
                    before,
                    after: slot.route(),
                    decreased: false,
                    by_timer: false,
                    ends_search: false,
                };
                self.record(&change, Some(event), event, cx);
            }
        }
    }

    /// While the rate limit is reached, the node may begin discoveries that the capture does not show.
    fn allow_hidden_requests(&mut self, now: Time, cx: &Context) {
        let settings = &cx.rules.settings;
        let limited_until = now + crate::model::RateWindow::SECOND + settings.timer_tolerance;
        self.hidden_requests_until = limited_until + settings.net_traversal_time() * 4;
        if cx.rules.get::<RateLimits>() == RateLimits::Buckets {
            return;
        }
        (self.number_hidden_until, self.belief.own.open) = (limited_until, true);
        let held_until = limited_until + settings.net_traversal_time() * 2;
        for slot in self.belief.slots.values_mut() {
            let entries =
                slot.candidates.iter_mut().filter_map(|candidate| candidate.record.entry.as_mut());
            for entry in entries.filter(|entry| !entry.route.is_valid() || entry.marks.uninstalled)
            {
                entry.lifetime.latest = entry.lifetime.latest.max(held_until);
            }
            slot.settle(Time::NEVER);
        }
    }

    /// Whichever input caused a transmission, a reading under which none of them does is ruled out.
    pub fn narrow_by(&mut self, send: &Send, cx: &mut Context) {
        let Sighting { time, frame, ref packet, .. } = send.sighting;
        if self.may_predate(packet, time, cx)
            || self.recent.iter().any(|earlier| {
                earlier.packet.body == packet.body && time - earlier.time <= COPIES_WITHIN
            })
        {
            return;
        }
        let whole = (&send.verdict, self.deferred.holds(packet, time, cx));
        let items = send.items.iter().filter(|item| item.is_printed);
        let items =
            items.map(|item| (&item.verdict, self.deferred.holds_loss(item.dest, item.sqn, time)));
        for (verdict, may_be_older) in
            items.chain([whole]).filter(|(verdict, _)| verdict.claim != Claim::None)
        {
            if let Some(allowed) =
                self.belief.allowed.meet(verdict.allowed).filter(|_| !may_be_older)
            {
                self.belief.allowed = allowed;
            }
            if let Some(likely) = verdict.likely.filter(|_| !cx.view.below_queue) {
                cx.note_unlikely(likely, frame, self.me, time);
            }
        }
        cx.narrow_readings(&mut self.belief.allowed, frame, self.me, time);
    }

    /// The entry that a faulty transmission shows its sender to hold.
    pub fn shown_route(&self, send: &Send, rule: Rule, cx: &Context) -> Option<(Address, Route)> {
        let packet = &send.sighting.packet;
        let dest = subject(packet)?;
        let held = self.belief.slots.get(&dest).and_then(super::slot::Slot::route);
        let route = match (send.message(), rule) {
            (
                Some(Message::Rrep(rrep)),
                Rule::StaleRrepForwarded
                | Rule::SelfRrepForwarded
                | Rule::ReplyWithoutFreshRoute
                | Rule::RrepSqn,
            ) => {
                let cause = send
                    .verdict
                    .miss
                    .as_ref()
                    .and_then(|miss| miss.cause.as_ref())
                    .map(|cause| &cause.packet);
                let from = cause
                    .filter(|cause| matches!(cause.body, Body::Control(Message::Rrep(_))))
                    .map(|cause| cause.source);
                // A reply from a route that the node does not hold says nothing about its table.
                let next_hop =
                    from.or(held.filter(|held| held.is_valid()).map(|held| held.next_hop))?;
                Route::valid(
                    rrep.dest_sqn,
                    rrep.hops.saturating_sub(cx.rules.settings.first_hop_count),
                    next_hop,
                )
            }
            (Some(Message::Rreq(rreq)), Rule::RreqDestSqn | Rule::NeedlessRreq)
                if cx.names.node_of(rreq.origin) == self.me =>
            {
                Route {
                    sqn: rreq.dest_sqn,
                    known: !rreq.flags.unknown_sqn,
                    status: Status::Invalid,
                    ..held?
                }
            }
            (None, Rule::DataNextHop | Rule::DataWithoutRoute) => {
                let next_hop = if let Addressee::One(to) = packet.addressee { to } else { SOMEONE };
                Route { status: Status::Valid, next_hop, ..held? }
            }
            _ => return None,
        };
        Some((dest, route))
    }

    /// Takes the node's word for an entry, so that one fault gives one finding.
    pub fn adopt(&mut self, dest: Address, route: Route, event: &Event, cx: &mut Context) {
        let (now, allowed) = (event.time, self.belief.allowed);
        let until = gone_by(now, &cx.rules);
        let slot = self.belief.slot(dest);
        let before = slot.route();
        let mut adopted =
            slot.likely().next().cloned().unwrap_or_else(|| Candidate::empty(allowed, false));
        let settings = &cx.rules.settings;
        let lifetime = match route.is_valid() {
            _ if !cx.rules.is_timed() => Deadline::NEVER,
            true => Deadline::at(now + settings.active_route_timeout)
                .or_later_by(settings.longest_lifetime()),
            false if until == Time::NEVER => Deadline::NEVER,
            false => Deadline::at(now).or_later_by(settings.delete_period),
        };
        let mut entry = Entry::new(route, lifetime);
        entry.precursors.incomplete = true;
        (
            adopted.record.entry,
            adopted.record.search,
            adopted.allowed,
            adopted.why,
            adopted.since,
        ) = (Some(entry), None, allowed, None, now);
        slot.candidates.iter_mut().for_each(|candidate| candidate.remote = true);
        slot.add(adopted);
        slot.settle(until);
        self.belief.next_due = now;
        self.belief.doubt(dest, until, true);
        let change = Change {
            dest,
            time: now,
            why: Some(Why::Shown),
            before,
            after: Some(route),
            decreased: false,
            by_timer: false,
            ends_search: false,
        };
        self.record(&change, Some(event), event, cx);
    }
}
