//! Adds what a frame proves to the node's entries, once the frame has been judged.

use std::sync::Arc;

use super::act::{Act, Fate, Role, Upstream};
use super::air::{Air, as_read_by_relay, keep_packet, keep_reply};
use super::constants::{LONGEST_TIMER, millis};
use super::entry::{Ceiling, Fact, Floor, Lease, OFFERS_KEPT, Path, Reason};
use super::holding::{Holding, Threat};
use super::link::Link;
use super::node::{Node, View, count_after, keep_recent, reply_in, request_in};
use super::offers::{Offer, Source};
use super::requirements::{is_released, repaired_length};
use super::scene::Scene;
use super::terms::Terms;
use crate::address::Address;
use crate::channel::Run;
use crate::interpretation::choices::ErrorNumber;
use crate::model::{RateWindow, RequestKey};
use crate::rules::Frame;
use crate::time::Time;
use crate::trace::{Addressee, Body};
use crate::wire::{Message, Rerr, Rrep, Rreq, Sqn};

const REPLIES_SENT_KEPT: usize = 16;
/// The counts of relayed data are halved at this many, so that a node is not cleared by how it behaved long ago.
const RELAYED_MEMORY: u32 = 1024;

pub(super) struct Recorder<'a> {
    pub me: &'a mut Node,
    pub air: &'a mut Air,
    pub run: &'a Run,
    pub terms: &'a Terms,
    pub frame: &'a Arc<Frame>,
    pub view: View,
    pub built: Time,
}

impl Recorder<'_> {
    fn ask<T>(&self, question: impl FnOnce(&Scene) -> T) -> T {
        let scene = Scene::at(self.frame.time, self.me, self.air, self.run, self.terms);
        question(&Scene { built: self.built, ..scene })
    }

    fn about<T>(&self, dest: Address, question: impl FnOnce(Holding) -> T) -> Option<T> {
        self.ask(|scene| scene.holding(dest).map(question))
    }

    fn fact(&self, reason: Reason) -> Fact {
        Fact { frame: self.frame.clone(), reason, since: self.built }
    }

    /// Whether the entry is still as it was when the node built its transmission.
    fn is_settled(&self, dest: Address) -> bool {
        let is_quiet =
            |it: Holding| it.offers_since(self.built).is_some_and(|mut all| all.next().is_none());
        self.view == View::Own && self.about(dest, is_quiet) == Some(true)
    }

    pub fn heard(&mut self, act: &Act) {
        let (frame, run, now) = (self.frame, self.run, self.frame.time);
        let packet = &frame.packet;
        if let Some(from) = packet.sender.or(packet.message().map(|_| packet.source)) {
            let link = self.me.link(run.names.node_of(from));
            (link.last_heard, link.reported) = (Some(frame.clone()), None);
        }
        if let Some(read) = as_read_by_relay(frame, run) {
            keep_reply(&mut self.me.replies, read);
            self.me.unread = Some(now);
        }
        let message = match &packet.body {
            Body::Control(message) if run.names.node_of(packet.source) != self.me.address => {
                message
            }
            Body::Control(_) => return,
            Body::Data(_) => return self.heard_data(act),
            // What a node makes of a malformed message is anyone's guess.
            Body::Malformed(_) => {
                self.me.unread = Some(now);
                return self.me.forget_entries();
            }
        };
        let mut offer = Offer::of_route(packet, now, run.rules.settings.first_hop_count);
        let (mut is_sure, neighbour) = (true, run.names.node_of(packet.source));
        match (message, act) {
            (Message::Rreq(rreq), Act::HeardRequest { is_new, reaction, .. }) => {
                let has_reacted = reaction.forwarded.is_some() || reaction.answer.is_some();
                let may_ignore = self.ask(|scene| scene.may_ignore(rreq, neighbour));
                is_sure = *is_new && (has_reacted && !may_ignore || packet.ttl <= 1 && !may_ignore);
                // A later copy counts only for a node that did not take the first.
                offer = offer.filter(|_| *is_new || self.ask(|scene| scene.may_take_again(rreq)));
                self.heard_request(rreq);
            }
            (Message::Rrep(rrep), _) => self.heard_reply(rrep),
            (Message::Hello(hello), _) => {
                if hello.rrep.origin != hello.rrep.dest {
                    keep_reply(&mut self.me.replies, frame.clone());
                }
                self.me.link(neighbour);
                let Node { links, constants, .. } = &mut *self.me;
                links.entry(neighbour).or_default().note_hello(hello, now, constants);
                self.me.note_subnet(&hello.rrep);
            }
            (Message::Rerr(rerr), _) => self.heard_error(rerr),
            (Message::RrepAck, _) => self.me.link(neighbour).unacknowledged = None,
            (Message::Rreq(_), _) => {}
        }
        if offer.is_none_or(|(dest, _)| dest != packet.source) {
            let is_route = matches!(message, Message::Rreq(_) | Message::Rrep(_));
            self.take_offer(packet.source, Offer::of_sender(packet, now), is_route && is_sure);
        }
        offer.into_iter().for_each(|(dest, offer)| self.take_offer(dest, offer, is_sure));
    }

    fn heard_request(&mut self, rreq: &Rreq) {
        let (frame, key) = (self.frame, RequestKey::of(rreq, &self.run.rules));
        let sender = self.run.names.node_of(frame.packet.source);
        let is_original = rreq.origin == frame.packet.source && rreq.hops == 0;
        if let Some(position) = self.air.floods.add((key, rreq), frame, (sender, is_original))
            && let Some(part) = self.air.floods.part(key, self.me.address)
        {
            part.heard.push((position, frame.clone()));
        }
        let asked = rreq.dest_sqn;
        if self.run.names.node_of(rreq.dest) == self.me.address {
            let highest = self.me.asked_of_it.filter(|it| it.is_newer_than(asked));
            self.me.asked_of_it = highest.or(Some(asked));
        } else if !rreq.flags.unknown_sqn
            && self.about(rreq.dest, |it| it.ceiling().is_below(asked)) == Some(true)
        {
            self.me.entry(rreq.dest).asked = Some((asked, frame.clone()));
        }
    }

    fn heard_reply(&mut self, rrep: &Rrep) {
        if self.run.names.node_of(rrep.origin) == self.me.address {
            match self.ask(|scene| is_released(scene, rrep)) {
                Some(true) => self.me.unflushed = 0,
                Some(false) => self.me.unflushed = self.me.unflushed.saturating_add(1),
                None => {}
            }
        }
        self.me.searches.remove(&rrep.dest);
        keep_reply(&mut self.me.replies, self.frame.clone());
        self.me.note_subnet(rrep);
    }

    fn heard_error(&mut self, rerr: &Rerr) {
        let frame = self.frame;
        if usize::from(rerr.count) > rerr.dests.len() {
            self.me.unread = Some(frame.time);
            self.me.entries.values_mut().for_each(|entry| entry.ceiling = Ceiling::Unknown);
        }
        for (dest, offer) in Offer::of_losses(&frame.packet, frame.time) {
            let Some((is_lost, ceiling)) =
                self.about(dest, |it| (it.must_lose(&offer), it.ceiling()))
            else {
                continue;
            };
            let fact = self.fact(Reason::Offered(Source::Error));
            let entry = self.me.entry(dest);
            entry.offers.add(offer, OFFERS_KEPT);
            entry.last_error = Some(frame.clone());
            entry.ceiling = offer.sqn.map_or(Ceiling::Unknown, |sqn| match ceiling {
                Ceiling::NoEntry => ceiling,
                _ if is_lost => Ceiling::AtMost(sqn),
                _ => entry.ceiling.with(sqn),
            });
            if let Some(sqn) = offer.sqn.filter(|_| is_lost) {
                entry.floor =
                    Some(Floor { sqn, fact: fact.clone(), is_confirmed: false, kept: frame.time });
                (entry.loss, entry.leases) = (Some(fact), [None, None]);
            }
        }
    }

    fn heard_data(&mut self, act: &Act) {
        let (packet, now) = (&self.frame.packet, self.frame.time);
        self.renew(packet.source);
        let (Act::HeardData { dest, fate }, &Body::Data(id)) = (act, &packet.body) else { return };
        keep_packet(&mut self.me.packets, self.frame, id);
        if self.me.uptime.pauses.errors.is_some()
            && matches!(fate, Fate::Dropped)
            && self.me.errors.back().is_none_or(|it| now - it.time > RateWindow::SECOND)
        {
            self.me.uptime.pauses.unreported = Some(self.frame.clone());
        }
        let is_owed = self.ask(|scene| {
            scene
                .holding(*dest)
                .is_some_and(|it| it.must_forward().is_some_and(|it| it.1.is_none()))
        });
        let relayed = &mut self.me.relayed;
        match fate {
            Fate::Forwarded => relayed.in_a_row = None,
            Fate::Dropped if is_owed => {
                let (since, count) = relayed.in_a_row.unwrap_or((now, 0));
                (relayed.in_a_row, relayed.lost) =
                    (Some((since, count.saturating_add(1))), relayed.lost + 1);
            }
            _ => {}
        }
        relayed.owed += u32::from(is_owed);
        if relayed.owed >= RELAYED_MEMORY {
            (relayed.owed, relayed.lost) = (relayed.owed / 2, relayed.lost / 2);
        }
        if self.about(*dest, |_| ()).is_none() {
            return;
        }
        let entry = self.me.entry(*dest);
        entry.renewed = Some(now);
        // Some implementations take whoever sends them data for a precursor.
        packet.sender.into_iter().for_each(|from| entry.add_possible_precursor(from));
        if !matches!(fate, Fate::Forwarded) {
            // Section 6.11 can be read to increment the number for each packet that cannot be routed.
            (entry.unforwarded, entry.ceiling) = (Some((now, 1)), entry.ceiling.raised());
        }
    }

    fn renew(&mut self, dest: Address) {
        self.me
            .entries
            .get_mut(&dest)
            .into_iter()
            .for_each(|it| it.renewed = Some(self.frame.time));
    }

    /// `is_sure` says that the node cannot have ignored the message.
    fn take_offer(&mut self, dest: Address, offer: Offer, is_sure: bool) {
        let (frame, now) = (self.frame, self.frame.time);
        let assessed = self.about(dest, |it| {
            let stays = offer.sqn.is_some_and(|sqn| it.floor_above(sqn).is_some())
                && it.entry.is_number_known
                && offer.via != dest;
            let is_new_way = !it.kept_offers().any(|it| it.gives_route() && it.via == offer.via);
            let until = now + it.scene.least_lifetime(&offer);
            (
                it.must_take(&offer),
                it.ceiling(),
                it.lease(Threat::None).is_some(),
                it.floor().is_some(),
                stays,
                is_new_way,
                until,
            )
        });
        let Some((must_take, ceiling, was_valid, has_floor, floor_stays, is_new_way, until)) =
            assessed
        else {
            return;
        };
        // A neighbour's hello may have come just before the capture began.
        let may_be_known = self.run.shows.hellos
            && offer.via == dest
            && self
                .me
                .captured_since
                .is_some_and(|it| now - it < self.run.rules.settings.hello_lifetime);
        let (must_take, ceiling) = match ceiling {
            Ceiling::NoEntry if may_be_known && offer.source != Source::Hello => {
                (None, Ceiling::Unknown)
            }
            _ => (must_take, ceiling),
        };
        let fact = self.fact(Reason::Offered(offer.source));
        let is_withheld =
            reply_in(frame).is_some_and(|it| self.run.names.node_of(it.origin) != self.me.address);
        let entry = self.me.entry(dest);
        let is_first = ceiling == Ceiling::NoEntry;
        entry.offers.add(offer, OFFERS_KEPT);
        if must_take == Some(false) {
            entry.refused = Some((offer.via, frame.clone()));
            return;
        }
        entry.may_have_lapsed |= !was_valid && !is_first;
        entry.loss = None;
        entry.ceiling = match (offer.sqn, ceiling) {
            (Some(sqn), _) => ceiling.with(sqn),
            (None, Ceiling::NoEntry) => Ceiling::NoNumber,
            (None, _) if entry.ceiling == Ceiling::NoNumber => Ceiling::NoNumber,
            (None, _) => ceiling,
        };
        match offer.source {
            Source::Reply | Source::Hello => {
                entry.offered_until = entry.offered_until.max(Some(now + millis(offer.lifetime_ms)))
            }
            _ => {}
        }
        if offer.source != Source::Reply || offer.via == dest && !is_first {
            entry.renewed = Some(now);
        }
        if !has_floor {
            entry.floor = None;
        }
        if let Some(sqn) = offer.sqn.filter(|&sqn| is_sure && !floor_stays && sqn != Sqn::ZERO) {
            let is_confirmed =
                entry.floor.as_ref().is_some_and(|it| it.sqn == sqn && it.is_confirmed);
            // A node that refuses the offer has as high a number, but perhaps in an entry that is about to be deleted.
            let is_stored =
                must_take == Some(true) || ceiling == Ceiling::AtMost(sqn) && offer.via != dest;
            let before = entry.floor.as_ref().map_or(Time::LONG_AGO, |it| it.kept);
            let kept = if is_stored { now } else { before };
            entry.floor = Some(Floor { sqn, fact: fact.clone(), is_confirmed, kept });
        }
        let is_taken = must_take == Some(true) && is_sure;
        if !was_valid || is_taken && entry.path.as_ref().is_some_and(|it| it.via != offer.via) {
            entry.precursors.clear();
        }
        entry.is_number_known =
            is_taken && offer.sqn.is_some() || entry.is_number_known && offer.via != dest;
        if is_taken {
            let Offer { via, sqn, hops, .. } = offer;
            let is_confirmed = was_valid
                && entry
                    .path
                    .as_ref()
                    .is_some_and(|it| it.is_confirmed && (it.via, it.sqn) == (via, sqn));
            entry.path = Some(Path {
                via,
                sqn,
                hops,
                fact: fact.clone(),
                is_new_way,
                is_first,
                is_confirmed,
                is_withheld,
            });
            (entry.leases, entry.refused) = ([Some(Lease { fact, until }), None], None);
            entry.rivals.clear();
        } else if let Some(rival) = entry.rivals.iter_mut().find(|rival| rival.0 == offer.via) {
            rival.1 = rival.1.min(offer.hops);
        } else if entry.rivals.len() < OFFERS_KEPT {
            entry.rivals.push((offer.via, offer.hops));
        } else {
            entry.path = None;
        }
    }

    /// `has_arrived` says whether a unicast reached its addressee, where the captures tell.
    pub fn sent(&mut self, act: &Act, has_arrived: Option<bool>) {
        let (frame, now) = (self.frame, self.frame.time);
        match act {
            Act::Hello(hello) => self.me.constants.note_hello(hello, frame),
            Act::Ask(rreq) => self.asked(rreq),
            Act::Forward { rreq, cause } => self.forwarded(rreq, cause),
            Act::Reply { rrep, role } => self.replied(rrep, role),
            Act::Error(rerr) => self.reported(rerr),
            &Act::Data { dest, is_own } => self.sent_data(dest, is_own),
            _ => {}
        }
        if frame.packet.addressee == Addressee::Everyone
            && matches!(act, Act::Ask(_) | Act::Forward { .. } | Act::Error(_))
        {
            self.me.last_broadcast = Some(frame.clone());
        }
        let Some(to) = frame.packet.neighbour().filter(|_| self.view == View::Own) else { return };
        let link = self.me.link(self.run.names.node_of(to));
        link.failed = (has_arrived == Some(false)).then(|| frame.clone());
        match has_arrived {
            Some(true) => (link.arrived, link.is_sought) = (Some(now), false),
            _ => link.doubtful = Some(now),
        }
        if let Some(message) = frame.packet.message() {
            link.interface = Some(frame.packet.source);
            if let Message::Rrep(rrep) = message {
                link.unacknowledged =
                    rrep.ack_required.then(|| frame.clone()).or(link.unacknowledged.take());
                link.doubtful_reply =
                    (has_arrived != Some(true)).then_some(now).or(link.doubtful_reply);
            }
        }
    }

    /// The node's own message shows its stored number.
    fn show_number(&mut self, dest: Address, sqn: Sqn, reason: Reason) {
        let Some(ceiling) = self.about(dest, |it| it.ceiling()) else { return };
        let (is_settled, fact) = (self.is_settled(dest), self.fact(reason));
        let entry = self.me.entry(dest);
        // A number that nothing can have given the node says nothing of its table.
        if ceiling.is_below(sqn) {
            return;
        }
        let is_confirmed = reason == Reason::Shown || reason == Reason::Offered(Source::Reply);
        let is_newer = entry.floor.as_ref().is_none_or(|it| !it.sqn.is_newer_than(sqn));
        if is_settled
            || is_newer
            || self.view != View::Own && reason != Reason::Offered(Source::Request)
        {
            // The number in a RREQ may be that of an entry which is about to be deleted.
            let is_asked = reason == Reason::Shown && request_in(&fact.frame).is_some();
            let kept = match &entry.floor {
                _ if !is_asked => fact.since,
                floor => floor.as_ref().map_or(Time::LONG_AGO, |it| it.kept),
            };
            entry.floor = (sqn != Sqn::ZERO).then_some(Floor { sqn, kept, fact, is_confirmed });
        }
        if is_settled && sqn != Sqn::ZERO {
            entry.ceiling = Ceiling::AtMost(sqn);
        }
    }

    /// The node's own message shows that it has no valid route.
    fn show_loss(&mut self, dest: Address) {
        let Some((ceiling, has_floor, valid_until)) =
            self.about(dest, |it| (it.ceiling(), it.floor().is_some(), it.valid_until()))
        else {
            return;
        };
        let (is_settled, fact) = (self.is_settled(dest), self.fact(Reason::Shown));
        let entry = self.me.entry(dest);
        // A RERR begins the wait for the deletion anew (section 6.11).
        let kept = if fact.frame.packet.is_error() { Some(fact.since) } else { valid_until };
        if let Some((floor, kept)) = entry.floor.as_mut().filter(|_| has_floor).zip(kept) {
            floor.kept = floor.kept.max(kept);
        }
        let was_valid = std::mem::take(&mut entry.leases).iter().any(Option::is_some);
        entry.may_have_lapsed |= ceiling != Ceiling::NoEntry;
        if entry.loss.is_none() {
            entry.ceiling =
                if was_valid && ceiling == entry.ceiling { ceiling.raised() } else { ceiling };
        }
        // A RERR says more than a RREQ does, which a node with a valid route may send by mistake.
        let keeps_error = !fact.frame.packet.is_error()
            && entry.loss.as_ref().is_some_and(|it| it.frame.packet.is_error());
        if !keeps_error && (is_settled || self.view != View::Own) {
            entry.loss = Some(fact);
        }
    }

    fn asked(&mut self, rreq: &Rreq) {
        let (frame, dest) = (self.frame, rreq.dest);
        keep_recent(&mut self.me.requests, frame);
        let in_a_second = count_after(&self.me.requests, frame.time - RateWindow::SECOND);
        self.me.constants.most_requests = self.me.constants.most_requests.max(in_a_second);
        self.me.last_request = Some(frame.clone());
        if frame.packet.destination == Some(dest) {
            return;
        }
        let repairs = self.ask(|scene| repaired_length(scene, dest));
        let broken = self.about(dest, |it| it.broken_next_hop()).flatten();
        let has_expired = |it: Holding| {
            let path = it
                .entry
                .path
                .as_ref()
                .filter(|_| it.entry.loss.is_none() && it.lease(Threat::Other).is_none());
            path.is_some_and(|path| it.threat(path.fact.since) == Threat::None)
        };
        self.me.has_let_route_expire |= self.about(dest, has_expired) == Some(true);
        if self.view == View::Own {
            self.me.entry(dest).was_sought = true;
        }
        let search = self.me.note_try(dest, frame);
        search.repairs = search.repairs.or(repairs);
        let is_first = search.tries.len() == 1;
        self.note_break(broken);
        self.show_loss(dest);
        if is_first {
            // Under local repair the number that is asked for is one above the stored one.
            self.me
                .entries
                .get_mut(&dest)
                .filter(|_| repairs.is_some())
                .into_iter()
                .for_each(|it| it.ceiling = it.ceiling.raised());
            self.show_number(dest, rreq.dest_sqn, Reason::Shown);
        }
    }

    fn note_break(&mut self, neighbour: Option<Address>) {
        if let Some(neighbour) = neighbour {
            self.me.link(self.run.names.node_of(neighbour)).reported = Some(self.frame.clone());
        }
    }

    fn forwarded(&mut self, rreq: &Rreq, cause: &Upstream) {
        let Upstream::Copy { copy, is_exact: true, .. } = cause else { return };
        if self.view != View::Own {
            self.show_number(rreq.origin, rreq.origin_sqn, Reason::Offered(Source::Request));
        } else if rreq.dest_sqn.is_newer_than(copy.rreq.dest_sqn) {
            self.show_number(rreq.dest, rreq.dest_sqn, Reason::Shown);
        }
    }

    fn replied(&mut self, rrep: &Rrep, role: &Role) {
        let (frame, me, view) = (self.frame, self.me.address, self.view);
        self.me.replies_sent.drain(..usize::from(self.me.replies_sent.len() == REPLIES_SENT_KEPT));
        self.me.replies_sent.push_back(frame.clone());
        self.me.note_subnet(rrep);
        let mut from = None;
        match role {
            Role::Destination(asked) => {
                self.me.constants.my_route_timeout =
                    Some((millis(rrep.lifetime_ms), frame.clone()));
                let part = asked.as_ref().and_then(|it| self.air.floods.part(it.key, me));
                part.into_iter().for_each(|it| it.answer = Some(frame.clone()));
            }
            Role::Table(asked) => {
                self.air
                    .floods
                    .part(asked.key, me)
                    .into_iter()
                    .for_each(|it| it.answer = Some(frame.clone()));
                from = Some(asked.copy.sender);
                self.answered(rrep);
            }
            Role::Relay { position, is_exact, .. } => {
                let replies = match view {
                    View::Own => Some(&mut self.me.replies),
                    _ => self.air.peers.get_mut(&me).map(|peer| &mut peer.replies),
                };
                replies
                    .and_then(|all| all.get_mut(*position))
                    .into_iter()
                    .for_each(|it| it.is_passed_on = true);
                if view != View::Own && *is_exact {
                    self.show_number(rrep.dest, rrep.dest_sqn, Reason::Offered(Source::Reply));
                } else if let Some(entry) =
                    self.me.entries.get_mut(&rrep.dest).filter(|_| *is_exact)
                {
                    entry
                        .floor
                        .iter_mut()
                        .for_each(|it| it.is_confirmed |= it.sqn == rrep.dest_sqn);
                    entry.path.iter_mut().for_each(|it| {
                        it.is_confirmed |= it.is_first && it.sqn == Some(rrep.dest_sqn);
                        it.is_withheld &= (it.sqn, it.hops) != (Some(rrep.dest_sqn), rrep.hops);
                    });
                }
            }
            _ => {}
        }
        self.renew(rrep.origin);
        if view == View::Own {
            self.add_precursors(rrep, from, matches!(role, Role::Table(_) | Role::Relay { .. }));
        }
    }

    /// Sections 6.6.2 and 6.7 name precursors for both ends and for the next hop, and readings differ in which they record.
    fn add_precursors(&mut self, rrep: &Rrep, asker: Option<Address>, is_sure: bool) {
        let hops_to = |dest| {
            self.me.entries.get(&dest).into_iter().flat_map(|it| it.next_hops()).collect::<Vec<_>>()
        };
        let (ahead, mut back) = (hops_to(rrep.dest), hops_to(rrep.origin));
        let to = self.frame.packet.destination;
        back.extend(to.into_iter().chain(asker));
        for (end, hops, others) in [(rrep.dest, &ahead, &back), (rrep.origin, &back, &ahead)] {
            for &dest in hops.iter().chain([&end]) {
                let entry = self.me.entry(dest);
                others.iter().chain(&to).for_each(|&it| entry.add_possible_precursor(it));
            }
        }
        if let Some(to) = to.filter(|_| is_sure) {
            self.me.entry(rrep.dest).add_precursor(to, self.frame);
        }
    }

    fn answered(&mut self, rrep: &Rrep) {
        let is_credible = self
            .about(rrep.dest, |it| !it.ceiling().is_below(rrep.dest_sqn) && it.loss().is_none());
        if is_credible != Some(true) {
            return;
        }
        self.show_number(rrep.dest, rrep.dest_sqn, Reason::Shown);
        if self.is_settled(rrep.dest) {
            let until = self.built
                + self.ask(|scene| scene.surely(millis(rrep.lifetime_ms).min(LONGEST_TIMER)));
            let fact = self.fact(Reason::Shown);
            let entry = self.me.entry(rrep.dest);
            entry.path.iter_mut().for_each(|it| it.is_confirmed = it.sqn == Some(rrep.dest_sqn));
            entry.leases = [Some(Lease { fact, until }), None];
            self.note_memory(rrep.dest);
        }
    }

    fn note_memory(&mut self, dest: Address) {
        let offered =
            self.me.entries.get(&dest).and_then(|it| it.offers.kept().find(|it| it.gives_route()));
        offered.map(|it| it.time).into_iter().for_each(|time| self.me.uptime.note_memory_of(time));
    }

    fn reported(&mut self, rerr: &Rerr) {
        let (frame, now) = (self.frame, self.frame.time);
        keep_recent(&mut self.me.errors, frame);
        let in_a_second = count_after(&self.me.errors, now - RateWindow::SECOND);
        self.me.constants.most_errors = self.me.constants.most_errors.max(in_a_second);
        for lost in &rerr.dests {
            let Some((broken, is_for_data)) =
                self.about(lost.dest, |it| (it.broken_next_hop(), it.may_be_for_data(rerr)))
            else {
                continue;
            };
            let was_repair =
                self.me.searches.get(&lost.dest).is_some_and(|it| it.repairs.is_some());
            // The route to a neighbour whose hellos have stopped has no lease left, but a RERR for it says the same.
            let is_silent = |link: &Link| link.seems_broken(now, &self.me.constants);
            let is_gone = !is_for_data && self.me.links.get(&lost.dest).is_some_and(is_silent);
            self.note_break(broken.or(is_gone.then_some(lost.dest)).filter(|_| !was_repair));
            // A packet can fail to find a valid route that the host has not installed, so its RERR says nothing of the entry.
            if rerr.no_delete || is_for_data && self.view != View::Own {
                continue;
            }
            self.show_loss(lost.dest);
            // A RERR that is passed on has the received number, which not every implementation stores.
            let is_received =
                self.me.entries.get(&lost.dest).is_some_and(|it| it.last_error.is_some());
            let is_stored = !(is_received && self.view == View::Own
                || self.run.rules.allows(ErrorNumber::Kept));
            match lost.sqn {
                Some(sqn) if is_stored && sqn != Sqn::ZERO => {
                    self.show_number(lost.dest, sqn, Reason::Shown);
                    // It may list the number from before the increment.
                    self.me
                        .entries
                        .get_mut(&lost.dest)
                        .into_iter()
                        .for_each(|it| it.ceiling = it.ceiling.with(sqn.plus(1)));
                }
                _ if self.view != View::Own => self.me.entry(lost.dest).floor = None,
                _ => {}
            }
        }
    }

    fn sent_data(&mut self, dest: Address, is_own: bool) {
        let (frame, now) = (self.frame, self.frame.time);
        if is_own && !self.me.searches.is_empty() {
            self.me.searches.remove(&dest);
        }
        if self.view != View::Own {
            if let Some(entry) = self.me.entries.get_mut(&dest) {
                entry.last_use = Some(frame.clone());
                entry.unforwarded = entry
                    .unforwarded
                    .map(|(time, count)| (time, count.saturating_sub((!is_own).into())));
            }
            return;
        }
        self.renew(frame.packet.source);
        let Some(to) = frame.packet.neighbour().filter(|_| self.about(dest, |_| ()).is_some())
        else {
            return;
        };
        let lifetime =
            self.ask(|scene| scene.surely(scene.me.constants.least_active_route_timeout()));
        let (is_settled, fact) = (self.is_settled(dest), self.fact(Reason::Used));
        self.note_memory(dest);
        let entry = self.me.entry(dest);
        (entry.last_use, entry.renewed) = (Some(frame.clone()), Some(now));
        entry.is_source |= is_own;
        if !is_settled {
            return;
        }
        entry.floor.iter_mut().for_each(|floor| floor.kept = fact.since);
        if entry.loss.take().is_some() {
            entry.precursors.clear();
        }
        if entry.path.as_ref().is_none_or(|path| path.via != to) {
            let hops = entry.rivals.iter().find(|rival| rival.0 == to).map_or(1, |rival| rival.1);
            entry.path = Some(Path {
                via: to,
                sqn: None,
                hops,
                fact: fact.clone(),
                is_new_way: false,
                is_first: false,
                is_confirmed: false,
                is_withheld: false,
            });
            entry.leases[0] = None;
        }
        entry.rivals.retain(|rival| rival.0 == to);
        entry.refused = entry.refused.take().filter(|it| it.0 != to);
        entry.leases[1] = Some(Lease { until: fact.since + lifetime, fact });
    }
}
