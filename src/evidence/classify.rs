//! Works out what a frame is to its node: the cause of a transmission, and the reaction to a reception.

use super::act::{Act, Asked, Fate, Reaction, Role, Upstream, fixed_fields, passes_on};
use super::air::Reply;
use super::floods::{Flood, RequestCopy};
use super::node::{View, reply_in, request_in};
use super::offers::Offer;
use super::scene::Scene;
use crate::address::Address;
use crate::channel::{Delay, Hop, READ_AHEAD};
use crate::interpretation::choices::{AnsweredRequest, LastRequest, ReplyTtl};
use crate::model::RequestKey;
use crate::rules::Frame;
use crate::time::Duration;
use crate::trace::{Addressee, Body};
use crate::wire::{Hello, Message, Rrep, Rreq, Sqn};
use smallvec::SmallVec;
use std::sync::Arc;

/// A frame this soon before a transmission that nearly repeats it is taken for its cause. It is the default `host-delay`.
const CAUSE_WITHIN: Duration = Duration::from_millis(250);
/// Copies of one message leave on a node's links, or for its precursors, within this time.
pub(super) const COPIES_WITHIN: Duration = Duration::from_millis(200);
const COPIES_TRIED: usize = 64;

impl Scene<'_> {
    pub fn act_of_sent(&self, frame: &Frame) -> Act {
        let packet = &frame.packet;
        let message = match (&packet.body, packet.destination) {
            (Body::Control(message), _) => message,
            (Body::Malformed(cause), _) => return Act::Malformed(cause),
            (Body::Data(_), Some(dest)) => {
                return Act::Data { dest, is_own: self.is_mine(packet.source) };
            }
            (Body::Data(_), None) => return Act::Other,
        };
        let is_twin = |it: &Arc<Frame>| {
            self.now - it.time <= COPIES_WITHIN
                && it.packet.body == packet.body
                && (it.packet.source, it.packet.destination) != (packet.source, packet.destination)
        };
        match message {
            Message::Rreq(rreq) if self.is_mine(rreq.origin) && !self.is_own_again(rreq) => {
                // Each interface may have its own address as the originator.
                let is_copy = |it: &Arc<Frame>| {
                    let is_alike = |it: &Rreq| {
                        it.origin != rreq.origin && Rreq { origin: rreq.origin, ..*it } == *rreq
                    };
                    is_twin(it)
                        || self.now - it.time <= COPIES_WITHIN
                            && request_in(it).is_some_and(is_alike)
                };
                if self.me.requests.iter().any(is_copy) { Act::Copy } else { Act::Ask(*rreq) }
            }
            Message::Rreq(rreq) => self.forwarded(rreq, frame),
            Message::Rrep(rrep) => Act::Reply { rrep: *rrep, role: self.role(rrep, frame) },
            Message::Hello(hello) => match self.broadcast_answer(&hello.rrep) {
                Some(asked) => {
                    Act::Reply { rrep: hello.rrep, role: Role::Destination(Some(asked)) }
                }
                None if self.greets_elsewhere(packet.source) => Act::Copy,
                None => Act::Hello(*hello),
            },
            Message::Rerr(_) if self.me.errors.iter().any(is_twin) => Act::Copy,
            Message::Rerr(rerr) => Act::Error(rerr.clone()),
            Message::RrepAck => Act::Ack,
        }
    }

    /// Whether the node's hellos are being followed on another of its interfaces.
    fn greets_elsewhere(&self, source: Address) -> bool {
        let constants = &self.me.constants;
        let last = constants.hello.as_ref().zip(constants.hello_lifetime());
        last.is_some_and(|((_, it), lifetime)| {
            it.packet.source != source && self.now - it.time <= lifetime
        })
    }

    fn flood_of(&self, rreq: &Rreq) -> Option<&Flood> {
        self.air.floods.get(RequestKey::of(rreq, &self.run.rules))
    }

    /// Whether it is a request that the node has originated before, and now passes on.
    fn is_own_again(&self, rreq: &Rreq) -> bool {
        let original = self.flood_of(rreq).and_then(Flood::original);
        original.is_some_and(|it| it.rreq.origin_sqn == rreq.origin_sqn && it.rreq.hops < rreq.hops)
    }

    /// The copies of the flood that the node has or may have heard, the likeliest cause of what it sends first.
    fn copies_heard(&self, flood: &Flood) -> SmallVec<[RequestCopy; 2]> {
        match self.view {
            View::Own => {
                let heard = flood.parts.get(&self.me.address).into_iter().flat_map(|it| &it.heard);
                let copy = |(index, frame): &(u16, Arc<Frame>)| RequestCopy {
                    frame: frame.clone(),
                    ..flood.copies[usize::from(*index)]
                };
                heard.map(copy).collect()
            }
            _ => {
                let others = flood.copies.iter().rev().filter(|it| !self.is_mine(it.sender));
                others.take(COPIES_TRIED).cloned().collect()
            }
        }
    }

    fn forwarded(&self, rreq: &Rreq, frame: &Frame) -> Act {
        let forward = |cause| Act::Forward { rreq: *rreq, cause };
        let Some(flood) = self.flood_of(rreq) else { return forward(Upstream::Missing) };
        if let Some(first) = flood.position_of(self.me.address).map(|index| &flood.copies[index]) {
            let is_from_here = |it: &RequestCopy| it.sender == frame.packet.source;
            if !flood.copies.iter().any(is_from_here) && self.now - first.frame.time <= READ_AHEAD {
                return Act::Copy;
            } else if first.rreq.origin_sqn == rreq.origin_sqn {
                return forward(Upstream::Repeat(first.frame.clone()));
            }
        }
        let ttl = frame.packet.ttl;
        let has_ttl =
            |copy: &RequestCopy| !self.run.rules.is_timed() || copy.ttl.wrapping_sub(1) == ttl;
        let has_hops = |copy: &RequestCopy| copy.rreq.hops.wrapping_add(1) == rreq.hops;
        let has_number = |copy: &RequestCopy| {
            copy.rreq.flags.unknown_sqn || !copy.rreq.dest_sqn.is_newer_than(rreq.dest_sqn)
        };
        let is_exact = |copy: &RequestCopy| {
            has_hops(copy)
                && has_ttl(copy)
                && has_number(copy)
                && fixed_fields(&copy.rreq) == fixed_fields(rreq)
        };
        let exact = |copy: &RequestCopy| {
            forward(Upstream::Copy { copy: copy.clone(), is_exact: true, is_ambiguous: false })
        };
        if self.view != View::Own {
            // Of the copies that fit, one that asks for the same number leaves the least to the node's table.
            let mut fitting = flood.copies.iter().filter(|it| is_exact(it));
            let same = fitting.clone().find(|it| it.rreq.dest_sqn == rreq.dest_sqn);
            if let Some(copy) = same.or_else(|| fitting.next()) {
                return exact(copy);
            }
        }
        let copies = self.copies_heard(flood);
        if let Some(copy) = copies.iter().find(|it| is_exact(it)) {
            return exact(copy);
        }
        let is_elsewhere = || flood.copies.iter().any(is_exact);
        let may_be_missing = match self.view {
            View::Own => self.run.sight.has_gaps != Some(false) && is_elsewhere(),
            _ => self.may_have_unseen_cause(rreq, ttl, flood),
        };
        // Where the TTL fell by 1, the hop count is what is wrong.
        let distance = |copy: &&RequestCopy| {
            (!has_ttl(copy) && !has_hops(copy), !(has_ttl(copy) && has_hops(copy)), !has_ttl(copy))
        };
        let nearest = match self.view {
            View::Own => copies.first(),
            _ => copies.iter().min_by_key(distance),
        };
        let Some(copy) = nearest.filter(|_| !may_be_missing) else {
            return forward(Upstream::Missing);
        };
        let is_ambiguous = self.view != View::Own && !has_hops(copy) && copies.iter().any(has_hops);
        forward(Upstream::Copy { copy: copy.clone(), is_exact: false, is_ambiguous })
    }

    /// A correct node would have made it of a copy like this one, but a hop nearer. Can there have been such a copy?
    fn may_have_unseen_cause(&self, rreq: &Rreq, ttl: u8, flood: &Flood) -> bool {
        let (rules, first_hop) = (&self.run.rules, self.run.rules.settings.first_hop_count);
        let agrees = |copy: &RequestCopy| {
            let keeps_sum = ttl > 0
                && u16::from(copy.ttl) + u16::from(copy.rreq.hops)
                    == u16::from(ttl) + u16::from(rreq.hops);
            (keeps_sum || !rules.is_timed() || rules.allows(LastRequest::Forwarded))
                && fixed_fields(&copy.rreq) == fixed_fields(rreq)
        };
        let has_room = flood.original().map_or(rreq.hops > first_hop, |original| {
            let asked = Some(original.rreq).filter(|it| !it.flags.unknown_sqn);
            let has_fallen =
                asked.is_some_and(|it| self.terms.is_newer(it.dest_sqn, rreq.dest_sqn));
            rreq.hops > first_hop.saturating_add(1) && !has_fallen
        });
        let is_of_another = |copy: &RequestCopy| {
            copy.rreq.origin_sqn != rreq.origin_sqn && self.now - copy.frame.time > CAUSE_WITHIN
        };
        flood.copies.iter().all(is_of_another) || has_room && flood.copies.iter().any(agrees)
    }

    /// The requests of `origin` for `dest` that the node can be answering, and has not dealt with yet if `is_open`.
    fn asked(&self, (origin, dest): (Address, Address), is_open: bool, hop: Hop) -> Option<Asked> {
        let me = self.me.address;
        let may_forward_too = self.run.rules.allows(AnsweredRequest::Forwarded);
        let floods = self.air.floods.between(origin, dest).filter(|(_, flood)| {
            let is_answered = flood.parts.get(&me).is_some_and(|it| it.answer.is_some());
            !is_open || !is_answered && (may_forward_too || flood.position_of(me).is_none())
        });
        let mut all: SmallVec<[_; 2]> = floods
            .map(|(key, flood)| (key, flood, self.copies_heard(flood)))
            .filter(|(.., copies)| !copies.is_empty())
            .collect();
        // A reply that has not waited answers the latest request. One that may have, can answer any that is not too old.
        let Delay { bound, .. } = Delay::anywhere(hop, self.run);
        let is_recent = |copies: &[RequestCopy]| {
            !self.run.rules.is_timed()
                || copies.iter().any(|it| self.now - it.frame.time <= bound.max(CAUSE_WITHIN))
        };
        let is_timely = is_recent(&all.first()?.2);
        all.retain(|(.., copies)| !is_timely || is_recent(copies));
        let copies = || all.iter().flat_map(|(.., copies)| copies);
        let order = |a: &Sqn, b: &Sqn| a.ahead_of(*b).cmp(&0);
        let numbers = || copies().map(|it| it.rreq.dest_sqn);
        let (key, flood, likeliest) = all.last().filter(|_| is_timely).unwrap_or(&all[0]);
        let is_direct = !self.run.has_queues() && !self.run.routes_messages();
        let has_original =
            flood.original().is_some_and(|it| self.now - it.frame.time <= CAUSE_WITHIN);
        Some(Asked {
            key: *key,
            copy: likeliest[0].clone(),
            earliest: copies().map(|it| it.frame.time).min()?,
            lowest: numbers()
                .min_by(order)
                .filter(|_| copies().all(|it| !it.rreq.flags.unknown_sqn)),
            highest: numbers().max_by(order)?,
            are_all_for_destination_only: copies().all(|it| it.rreq.flags.destination_only),
            is_certain: is_timely && (self.view == View::Own || is_direct && has_original),
        })
    }

    /// Whether the frame is a RREP of the node's own that answers no request of the last moments.
    pub fn may_have_waited(&self, frame: &Frame) -> bool {
        reply_in(frame).filter(|_| self.run.rules.is_timed()).is_some_and(|rrep| {
            let asked = self.asked((rrep.origin, rrep.dest), true, Hop::of(&frame.packet));
            self.terms.is_rfc && asked.is_none_or(|it| self.now - it.copy.frame.time > READ_AHEAD)
        })
    }

    /// A destination's answer that is broadcast looks like a hello, but names the node that has just asked.
    fn broadcast_answer(&self, rrep: &Rrep) -> Option<Asked> {
        let may_answer = rrep.origin != rrep.dest;
        let asked = may_answer.then(|| self.asked((rrep.origin, rrep.dest), true, Hop::BROADCAST));
        asked?.filter(|it| self.now - it.copy.frame.time <= CAUSE_WITHIN)
    }

    fn replies_to_it(&self) -> impl DoubleEndedIterator<Item = (usize, &Reply)> + Clone {
        let replies = match self.view {
            View::Own => Some(&self.me.replies),
            _ => self.air.peers.get(&self.me.address).map(|peer| &peer.replies),
        };
        replies.into_iter().flat_map(|all| all.iter().enumerate())
    }

    fn role(&self, rrep: &Rrep, frame: &Frame) -> Role {
        let (ends, hop) = ((rrep.origin, rrep.dest), Hop::of(&frame.packet));
        let heard = self.replies_to_it().filter_map(|(position, reply)| {
            let (Message::Rrep(it) | Message::Hello(Hello { rrep: it, .. })) =
                reply.frame.packet.message()?
            else {
                return None;
            };
            (!reply.is_passed_on && (it.origin, it.dest) == ends).then_some((
                position,
                &reply.frame,
                it,
            ))
        });
        let relay = |(position, cause, it): (usize, &Arc<Frame>, &Rrep)| Role::Relay {
            cause: cause.clone(),
            position,
            is_exact: passes_on(it, rrep),
        };
        let is_own = self.is_mine(rrep.dest);
        if is_own && rrep.hops == self.run.rules.settings.first_hop_count {
            return self.asked(ends, true, hop).map_or_else(
                || self.repeat(ends).unwrap_or(Role::Destination(None)),
                |asked| Role::Destination(Some(asked)),
            );
        }
        let bound = Delay::anywhere(hop, self.run).bound.max(CAUSE_WITHIN);
        let is_recent =
            |cause: &Frame| !self.run.rules.is_timed() || self.now - cause.time <= bound;
        let mut exact = heard.clone().filter(|it| passes_on(it.2, rrep));
        // Of several equally good replies, the first is the one that a node takes.
        let whole =
            exact.clone().find(|it| it.2.lifetime_ms == rrep.lifetime_ms && is_recent(it.1));
        let is_new = self.run.rules.allows(ReplyTtl::Fixed)
            && frame.packet.ttl == self.run.rules.settings.first_reply_ttl;
        let answered = self.asked(ends, true, hop).filter(|_| !is_own);
        if let Some(cause) =
            whole.or_else(|| exact.rfind(|it| answered.is_none() || is_recent(it.1)))
        {
            return relay(cause);
        }
        let is_missed = |reply: &Reply| {
            let is_heard = |(_, it): (_, &Reply)| {
                it.frame.packet.transmission == reply.frame.packet.transmission
            };
            let is_cause = |it: &Rrep| (it.origin, it.dest) == ends && passes_on(it, rrep);
            reply_in(&reply.frame).is_some_and(is_cause)
                && is_recent(&reply.frame)
                && !self.replies_to_it().any(is_heard)
        };
        let mut sent_to_it =
            self.air.peers.get(&self.me.address).into_iter().flat_map(|it| &it.replies);
        if self.view == View::Own
            && self.run.sight.has_gaps != Some(false)
            && sent_to_it.any(is_missed)
        {
            return Role::Missing;
        }
        let reverse = self.asked((rrep.dest, rrep.origin), false, hop);
        let is_gratuitous = |it: &Asked| it.copy.rreq.flags.gratuitous;
        // A RREP that the node is about to pass on as it should is not the one that it has altered.
        let is_still_to_go = |heard: &Rrep| {
            let mut coming =
                self.me.messages_until(self.now + CAUSE_WITHIN).filter_map(|it| reply_in(it));
            coming.any(|it| (it.origin, it.dest) == ends && passes_on(heard, it))
        };
        let is_from_table = || {
            let is_it = |it: &Offer| (it.sqn, it.hops) == (Some(rrep.dest_sqn), rrep.hops);
            self.holding(rrep.dest).is_some_and(|it| it.kept_offers().any(is_it))
        };
        let is_repeat = self.repeat(ends).is_some() && is_from_table();
        let altered = heard.rev().find(|it| is_recent(it.1) && !is_still_to_go(it.2) && !is_repeat);
        let is_fresh = |it: &Asked| is_recent(&it.copy.frame);
        match (altered, answered, reverse.filter(is_gratuitous)) {
            (_, _, Some(asked)) if asked.copy.rreq.origin_sqn == rrep.dest_sqn => {
                Role::Gratuitous(asked)
            }
            (Some(cause), None, None) => relay(cause),
            (Some(cause), Some(asked), None)
                if !is_new && asked.copy.frame.time < cause.1.time && self.view == View::Own =>
            {
                relay(cause)
            }
            (_, Some(asked), gratuitous) if is_fresh(&asked) || gratuitous.is_none() => {
                Role::Table(asked)
            }
            (.., Some(asked)) => Role::Gratuitous(asked),
            _ if is_own => {
                self.asked(ends, true, hop).map_or(Role::Uncaused, |it| Role::Destination(Some(it)))
            }
            _ => self.repeat(ends).unwrap_or(Role::Uncaused),
        }
    }

    /// The node's answer to, or its copy of, the latest request between these ends, if the same request can have reached it again since.
    fn repeat(&self, (origin, dest): (Address, Address)) -> Option<Role> {
        let (_, flood) = self.air.floods.between(origin, dest).next()?;
        let forwarded = || Some(flood.copies[flood.position_of(self.me.address)?].frame.clone());
        let answer = flood.parts.get(&self.me.address)?.answer.clone().or_else(forwarded)?;
        let copies = self.copies_heard(flood);
        let is_again =
            copies.len() > 1 && copies.iter().any(|it| self.now - it.frame.time <= CAUSE_WITHIN);
        is_again.then_some(Role::Repeat(answer))
    }

    /// The frame is in the node's own capture.
    pub fn act_of_heard(&self, frame: &Frame) -> Act {
        let (packet, end) = (&frame.packet, self.now + READ_AHEAD);
        let mut coming = self.me.messages_until(end);
        match (&packet.body, packet.destination) {
            (Body::Control(_), _) if self.is_mine(packet.source) => Act::Other,
            (Body::Control(Message::Rreq(rreq)), _) => {
                let key = RequestKey::of(rreq, &self.run.rules);
                let part = self.air.floods.get(key).and_then(|it| it.parts.get(&self.me.address));
                let is_new =
                    part.is_none_or(|it| it.heard.is_empty()) && !self.is_mine(rreq.origin);
                let is_onward = |it: &&Arc<Frame>| {
                    request_in(it).is_some_and(|it| RequestKey::of(it, &self.run.rules) == key)
                };
                let is_answer = |it: &&Arc<Frame>| match it.packet.message() {
                    Some(Message::Rrep(rrep) | Message::Hello(Hello { rrep, .. })) => {
                        (rrep.dest, rrep.origin) == (rreq.dest, rreq.origin)
                    }
                    _ => false,
                };
                let forwarded = coming.clone().find(is_onward).cloned();
                let reaction = Reaction { forwarded, answer: coming.find(is_answer).cloned() };
                Act::HeardRequest { rreq: *rreq, is_new, reaction }
            }
            (Body::Control(Message::Rrep(rrep)), _) => {
                let has_ends = |it: &&Arc<Frame>| {
                    reply_in(it).is_some_and(|it| (it.dest, it.origin) == (rrep.dest, rrep.origin))
                };
                Act::HeardReply { rrep: *rrep, onward: coming.find(has_ends).cloned() }
            }
            (Body::Control(Message::Rerr(_)), _) => Act::HeardError,
            (Body::Data(_), Some(dest))
                if !self.is_mine(dest) && packet.addressee != Addressee::Everyone =>
            {
                let mut data = self.me.coming_data.iter().map(|it| &it.frame);
                let about = |it: &&Arc<Frame>| match request_in(it) {
                    Some(rreq) => rreq.dest == dest && self.is_mine(rreq.origin),
                    None => it.packet.lost().iter().any(|lost| lost.dest == dest),
                };
                let forwarded = data.find(|it| {
                    (&it.packet.body, it.packet.source) == (&packet.body, packet.source)
                });
                let is_first = |it: &Frame| forwarded.is_none_or(|data| it.time < data.time);
                let longest = self.delay(Hop::BROADCAST, self.now).longest;
                let fate = match coming.find(about) {
                    Some(it)
                        if !it.packet.is_error()
                            && it.time - self.now <= longest
                            && is_first(it) =>
                    {
                        Fate::Sought(it.clone())
                    }
                    _ if forwarded.is_some() => Fate::Forwarded,
                    Some(it) if it.packet.is_error() => Fate::Reported,
                    Some(it) => Fate::Sought(it.clone()),
                    None if self.is_mine(packet.source) => Fate::Returned,
                    None => Fate::Dropped,
                };
                Act::HeardData { dest, fate }
            }
            _ => Act::Other,
        }
    }
}
