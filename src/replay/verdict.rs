//! Judges a transmission of a followed node when its moment comes, and learns from what it shows.

use super::belief::gone_by;
use super::compare::goes_to;
use super::context::Context;
use super::follower::{Follower, Phase};
use super::guess::SOMEONE;
use super::ledger::state;
use super::log::evidence;
use super::radio::REACTION;
use super::sends::{Claim, Send, Sighting, Spot};
use super::slot::Candidate;
use super::stepper::{Change, Trigger};
use super::wording::{accuse, accuse_of, subject};
use crate::address::Address;
use crate::interpretation::choices::{ControlUnicast, DataKeepsAlive, LinkFeedback, RateLimits};
use crate::model::{Deadline, Entry, Route, Status, Step, Usage, Why};
use crate::rules::{Kind, Rule};
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body, Event, Packet};
use crate::wire::{Message, Rerr, Rreq, Sqn};

/// Copies of one message leave on a node's links, or for its precursors, within this time.
const COPIES_WITHIN: Duration = Duration::from_millis(200);
const RECENT: usize = 8;

/// How far a transmission could be held against its sender's table.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Checked {
    Fully,
    /// It rests on something unknown, so only other frames can contradict it.
    Loosely,
}

/// The number that a packet shows its sender to have.
pub(super) fn own_number_shown(packet: &Packet, me: Address, cx: &Context) -> Option<Sqn> {
    let is_mine = |address| cx.names.node_of(address) == me;
    match &packet.body {
        Body::Control(Message::Rreq(rreq)) if is_mine(rreq.origin) => Some(rreq.origin_sqn),
        Body::Control(Message::Rrep(rrep))
            if is_mine(rrep.dest) && rrep.hops == cx.rules.settings.first_hop_count =>
        {
            Some(rrep.dest_sqn)
        }
        Body::Control(Message::Hello(hello)) if is_mine(hello.rrep.dest) => {
            Some(hello.rrep.dest_sqn)
        }
        _ => None,
    }
}

impl Follower {
    pub fn send(&mut self, event: &Event, packet: &Packet, cx: &mut Context) -> Checked {
        if self.phase == Phase::Ended {
            self.phase = Phase::Lost;
        }
        if self.backlog.is_some() {
            return self.send_in_order(event, cx);
        }
        if self.phase != Phase::Following {
            self.sends.queue_for(packet).pop_front();
            return Checked::Loosely;
        }
        self.catch_up(event, cx);
        let lag = self.radio.lag(packet, event.time, &cx.rules, cx.view);
        let is_excused = self.try_own_accord(event, packet, lag, cx);
        let Some(mut send) = self.sends.queue_for(packet).pop_front() else {
            return Checked::Loosely;
        };
        if matches!(packet.addressee, Addressee::One(to) if cx.followed.contains(&cx.names.node_of(to)))
        {
            send.arrived.get_or_insert(false);
        }
        let checked = if is_excused { Checked::Loosely } else { self.judge(event, &send, cx) };
        if cx.has_open_reading && checked == Checked::Fully {
            self.narrow_by(&send, cx);
        }
        self.learn(event, &send, lag, cx);
        if cx.log.gappy.contains(&self.me) { Checked::Loosely } else { checked }
    }

    /// Whichever input caused a transmission, a reading under which none of them does is ruled out.
    fn narrow_by(&mut self, send: &Send, cx: &mut Context) {
        let Sighting { time, frame, ref packet, .. } = send.sighting;
        if self.may_predate(packet, time, cx)
            || self.recent.iter().any(|earlier| earlier.packet.body == packet.body)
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
            if let Some(likely) =
                verdict.likely.filter(|_| !self.radio.is_congested && !cx.view.below_queue)
            {
                cx.note_unlikely(likely, frame, self.me, time);
            }
        }
        cx.narrow_readings(&mut self.belief.allowed, frame, self.me, time);
    }

    /// Takes the step by which the node would make this transmission unprompted. Returns whether
    /// it is excused by having been built from an earlier state, which the replay no longer has.
    fn try_own_accord(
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
            let mut stepper = self.stepper(now, Trigger::Time { at_send: false }, false, cx);
            stepper.take_one_of(
                &[Step::KeepAlive { dest, usage: Usage::WithNextHop }],
                stepper.perhaps(false),
            );
            self.settle(event, None, cx);
        }
        true
    }

    /// Reports a transmission that no step has made.
    pub fn judge(&mut self, event: &Event, send: &Send, cx: &mut Context) -> Checked {
        let (now, packet) = (event.time, &send.sighting.packet);
        let is_copy = |earlier: &Sighting| {
            let other = &earlier.packet;
            now - earlier.time <= COPIES_WITHIN
                && other.body == packet.body
                && (other.source != packet.source
                    || (other.destination != packet.destination && !send.items.is_empty()))
        };
        if let Some(Message::Rerr(rerr)) = send.message() {
            return if !send.is_explained() && self.recent.iter().any(is_copy) {
                Checked::Fully
            } else {
                self.judge_error(event, send, rerr, cx)
            };
        }
        if send.is_explained() {
            return if send.verdict.is_exact { Checked::Fully } else { Checked::Loosely };
        }
        if self.recent.iter().any(is_copy)
            || (send.message().is_some() && self.deferred.take(packet, now, cx))
        {
            return Checked::Fully;
        }
        let may_predate = self.may_predate(packet, now, cx);
        let mut finding = match (&send.verdict.miss, send.message()) {
            (_, Some(Message::Rrep(_) | Message::RrepAck)) | (None, Some(_)) if may_predate => {
                return Checked::Loosely;
            }
            (Some(miss), Some(Message::Rreq(_)))
                if may_predate && miss.rule != Rule::RreqTooSoon =>
            {
                return Checked::Loosely;
            }
            (_, None) if may_predate => return Checked::Loosely,
            (Some(miss), _) => accuse_of(miss, self.me, subject(packet), &send.sighting),
            (None, Some(Message::Rreq(rreq)))
                if !self
                    .belief
                    .seen
                    .contains_key(&crate::model::RequestKey::of(rreq, &cx.rules))
                    && self.backlog.is_none() =>
            {
                self.note_gap(
                    event,
                    "it forwards a RREQ that its capture does not show arriving",
                    cx,
                );
                return Checked::Loosely;
            }
            (None, Some(Message::Rrep(rrep))) => {
                self.unsolicited += 1;
                let mut finding = accuse(
                    Rule::UnsolicitedRrep,
                    self.me,
                    Some(rrep.dest),
                    &send.sighting,
                    "nothing: no RREQ or RREP that it received calls for it",
                );
                // Once, the cause may be a frame that the capture dropped.
                if self.unsolicited == 1 && !cx.view.shows_failures && self.backlog.is_none() {
                    finding.kind = Kind::Notice;
                }
                finding
            }
            (None, _) => return Checked::Loosely,
        };
        if finding.rule == Rule::DuplicateForwarded {
            let first =
                self.recent.iter().rev().find(|earlier| subject(&earlier.packet) == finding.dest);
            finding
                .evidence
                .extend(first.map(|first| evidence(first, "its answer to the first copy")));
        }
        self.doubt_ends(packet, now, cx);
        let adopted = self.shown_route(send, finding.rule, cx);
        finding.after = adopted.map(|(_, route)| state(route));
        self.accuse(finding, cx);
        if let Some((dest, route)) = adopted {
            self.adopt(dest, route, event, cx);
        }
        if let Some(sqn) = own_number_shown(packet, self.me, cx) {
            self.belief.own.set(sqn, self.belief.allowed, now);
        }
        Checked::Fully
    }

    /// Whether the packet's cause may have come before the capture began.
    fn may_predate(&self, packet: &Packet, now: Time, cx: &Context) -> bool {
        let is_unicast = packet.addressee != Addressee::Everyone;
        let longest_delay = match cx.rules.get() {
            ControlUnicast::Routed if is_unicast => super::deferred::FOR_ROUTE,
            _ if cx.view.below_queue || (is_unicast && cx.view.shows_arp) => REACTION * 3,
            _ => REACTION,
        };
        self.began != Time::LONG_AGO
            && (self.backlog.is_some() || now - self.began <= longest_delay)
    }

    fn judge_error(
        &mut self,
        event: &Event,
        send: &Send,
        rerr: &Rerr,
        cx: &mut Context,
    ) -> Checked {
        let (now, sighting) = (event.time, &send.sighting);
        let mut checked = Checked::Fully;
        for item in send.items.iter().filter(|item| item.is_printed) {
            if item.verdict.claim != Claim::None {
                checked = if item.verdict.is_exact { checked } else { Checked::Loosely };
                continue;
            }
            // Without data in the capture, any RERR may be for a packet that it does not show.
            let is_unforeseeable = self.belief.is_unknown(item.dest, now)
                || (self.backlog.is_none() && !cx.view.shows_data && item.verdict.miss.is_none())
                || self.may_predate(&sighting.packet, now, cx);
            if self.deferred.holds_loss(item.dest, item.sqn, now) {
                continue;
            }
            let held = self.belief.slots.get(&item.dest).and_then(super::slot::Slot::route);
            if is_unforeseeable {
                checked = Checked::Loosely;
            } else {
                let finding = match &item.verdict.miss {
                    Some(miss) => accuse_of(miss, self.me, Some(item.dest), sighting),
                    None => {
                        let expected = "no RERR for it: no link break, RERR or unroutable packet calls for one";
                        crate::rules::Finding {
                            before: held.map(state),
                            ..accuse(
                                Rule::UnfoundedRerr,
                                self.me,
                                Some(item.dest),
                                sighting,
                                expected,
                            )
                        }
                    }
                };
                self.accuse(finding, cx);
            }
            match held.zip(item.sqn).filter(|_| !rerr.no_delete && !is_unforeseeable) {
                Some((held, sqn)) => {
                    self.adopt(item.dest, Route { sqn, status: Status::Invalid, ..held }, event, cx)
                }
                None => self.belief.doubt(item.dest, gone_by(now, &cx.rules), !is_unforeseeable),
            }
        }
        if checked == Checked::Fully
            && send.is_explained()
            && !send.addressee_fits
            && !send.items.iter().any(|item| self.deferred.holds_loss(item.dest, item.sqn, now))
            && !self.recent.iter().any(|earlier| earlier.packet.body == sighting.packet.body)
        {
            self.accuse(
                accuse(
                    Rule::RerrRecipient,
                    self.me,
                    subject(&sighting.packet),
                    sighting,
                    "the same RERR, to a precursor or to all",
                ),
                cx,
            );
        }
        checked
    }

    /// The entry that a faulty transmission shows its sender to hold.
    fn shown_route(&self, send: &Send, rule: Rule, cx: &Context) -> Option<(Address, Route)> {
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
    fn adopt(&mut self, dest: Address, route: Route, event: &Event, cx: &mut Context) {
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

    /// What any transmission tells about its sender.
    fn learn(&mut self, event: &Event, send: &Send, lag: Duration, cx: &mut Context) {
        let (now, packet) = (event.time, &send.sighting.packet);
        let is_own_request = matches!(send.message(), Some(Message::Rreq(rreq)) if cx.names.node_of(rreq.origin) == self.me);
        self.radio.note_sent(send, is_own_request, &cx.rules, cx.view);
        let is_own = is_own_request
            || (send.message().is_none() && cx.names.node_of(packet.source) == self.me);
        if let Some(dest) = subject(packet).filter(|_| is_own && cx.view.shows_retries) {
            self.wanted.insert(dest, now);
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
                    let mut stepper =
                        self.stepper(now, Trigger::Time { at_send: false }, false, cx);
                    stepper.take_one_of(
                        &[Step::KeepAlive { dest, usage: Usage::WithNextHop }],
                        stepper.perhaps(false),
                    );
                    self.settle(event, None, cx);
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
}
