//! Judges a transmission of a followed node when its moment comes, and learns from what it shows.

use super::belief::gone_by;
use super::context::Context;
use super::follower::{Follower, Phase};
use super::ledger::state;
use super::log::evidence;
use super::radio::REACTION;
use super::sends::{Claim, Send, Sighting};
use super::wording::{accuse, accuse_of, subject};
use crate::address::Address;
use crate::interpretation::choices::ControlUnicast;
use crate::model::{Route, Status};
use crate::rules::{Kind, Rule};
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body, Event, Packet};
use crate::wire::{Message, Rerr, Sqn};

/// Copies of one message leave on a node's links, or for its precursors, within this time.
pub(super) const COPIES_WITHIN: Duration = Duration::from_millis(200);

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
    pub fn may_predate(&self, packet: &Packet, now: Time, cx: &Context) -> bool {
        let is_unicast = packet.addressee != Addressee::Everyone;
        let longest_delay = match cx.rules.get() {
            ControlUnicast::Routed if is_unicast => super::deferred::FOR_ROUTE,
            _ if cx.view.below_queue => super::deferred::FOR_ROUTE,
            _ if is_unicast && cx.view.shows_arp => super::deferred::IN_QUEUE,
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
}
