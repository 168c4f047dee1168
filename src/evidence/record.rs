//! Adds what a reception proves to the node's entries, once the frame has been judged. `record_sent.rs` does so for a transmission.

use std::sync::Arc;

use super::act::{Act, Fate};
use super::air::{Air, as_read_by_relay, keep_packet, keep_reply};
use super::constants::millis;
use super::entry::{Ceiling, Fact, Floor, Lease, OFFERS_KEPT, Path, Reason};
use super::holding::{Holding, Threat};
use super::node::{Node, View, reply_in};
use super::offers::{Offer, Source};
use super::requirements::is_released;
use super::scene::Scene;
use super::terms::Terms;
use crate::address::Address;
use crate::channel::Run;
use crate::model::{RateWindow, RequestKey};
use crate::rules::Frame;
use crate::time::Time;
use crate::trace::Body;
use crate::wire::{Message, Rerr, Rrep, Rreq, Sqn};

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
    pub fn ask<T>(&self, question: impl FnOnce(&Scene) -> T) -> T {
        let scene = Scene::at(self.frame.time, self.me, self.air, self.run, self.terms);
        question(&Scene { built: self.built, ..scene })
    }

    pub fn about<T>(&self, dest: Address, question: impl FnOnce(Holding) -> T) -> Option<T> {
        self.ask(|scene| scene.holding(dest).map(question))
    }

    pub fn fact(&self, reason: Reason) -> Fact {
        Fact { frame: self.frame.clone(), reason, since: self.built }
    }

    /// Whether the entry is still as it was when the node built its transmission.
    pub fn is_settled(&self, dest: Address) -> bool {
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
                is_sure = *is_new && !may_ignore && (has_reacted || packet.ttl <= 1);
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
            Fate::Forwarded => relayed.in_a_row.end(),
            Fate::Dropped if is_owed => {
                relayed.in_a_row.note(now);
                relayed.lost += 1;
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

    pub fn renew(&mut self, dest: Address) {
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

            let before = entry.floor.as_ref().map_or(Time::LONG_AGO, |it| it.kept);
            let kept = if must_take == Some(true) { now } else { before };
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
}
