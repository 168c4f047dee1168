//! Holds a RREP against the frames that can have caused it.

use super::account::{Account, PROMPT, nearer};
use super::floods::Flood;
use super::witness::{Suggestion, makes};
use super::{Onlooker, Vouched};
use crate::address::Address;
use crate::interpretation::Choice;
use crate::interpretation::choices::*;
use crate::model::{Arrival, Ignored, Output, Route, Step};
use crate::replay::compare::Guessed;
use crate::replay::context::Context;
use crate::replay::guess::SOMEONE;
use crate::replay::ledger::name_choices;
use crate::replay::log::{Premise, evidence, finding};
use crate::replay::sends::{Miss, Sighting};
use crate::replay::wording::accuse;
use crate::rules::{Basis, Finding, Rule};
use crate::trace::Body;
use crate::wire::{Message, Rrep, Sqn};

const FROM_TABLE: Guessed = Guessed { entries: true, own_number: false };

impl Onlooker {
    /// `own` is a number that the sender's own has certainly reached.
    pub(super) fn check_reply(
        &mut self,
        node: Address,
        sent: &Sighting,
        rrep: &Rrep,
        own: Option<Sqn>,
        vouched: Vouched,
        cx: &mut Context,
    ) -> bool {
        let is_own = cx.names.node_of(rrep.dest) == node;
        let is_direct = rrep.hops == cx.rules.settings.first_hop_count;
        if is_own && is_direct {
            let account = self.as_destination(node, sent, rrep, own, cx);
            return self.conclude(account, node, rrep.dest, sent, vouched, cx);
        }
        let forwarded = self.as_forwarder(node, sent, rrep, cx);
        if is_own {
            if vouched == Vouched::Nothing {
                witness_self_entry(node, sent, cx);
            }
            return self.conclude(forwarded, node, rrep.dest, sent, vouched, cx);
        }
        if matches!(forwarded, Account::Made) {
            return self.conclude(forwarded, node, rrep.dest, sent, vouched, cx);
        }
        // With no hops it may be the reply of a node that has this address on another interface.
        let answered =
            if is_direct { Account::Uncaused } else { self.as_intermediate(node, sent, rrep, cx) };
        let account = match (forwarded, answered) {
            (_, Account::Made) => {
                self.check_provenance(node, sent, rrep, vouched, cx);
                Account::Made
            }
            (forwarded @ Account::Contradicted(_, true), _) | (forwarded, Account::Uncaused) => {
                forwarded
            }
            (_, answered) => answered,
        };
        self.conclude(account, node, rrep.dest, sent, vouched, cx)
    }

    fn as_destination(
        &self,
        node: Address,
        sent: &Sighting,
        rrep: &Rrep,
        own: Option<Sqn>,
        cx: &Context,
    ) -> Account {
        let steps = 0..=i32::from(cx.rules.settings.sqn_step).max(2);
        let numbers = steps
            .map(|back| rrep.dest_sqn.plus(-back))
            .filter(|&number| own.is_none_or(|own| !own.is_newer_than(number)));
        let (mut best, mut survives_loss) = (None, false);
        // A queue may swap two replies, so that neither is sure to belong to one request.
        let is_orderly = cx.rules.is_timed() && !cx.view.has_queues() && !cx.view.below_queue;
        let mut again = None;
        for flood in self.floods.between(rrep.origin, rrep.dest) {
            if is_orderly && flood.is_answered.get() {
                again = again.or(Some(flood));
                continue;
            }
            survives_loss |=
                flood.original().is_some_and(|original| sent.time - original.time <= PROMPT);
            for (index, own) in distinct_copies(flood)
                .flat_map(|index| numbers.clone().map(move |own| (index, own)))
            {
                match makes(
                    flood.step(index),
                    Suggestion { me: node, routes: &[], own, guessed: FROM_TABLE },
                    sent,
                    |_| Rule::UnsolicitedRrep,
                    cx,
                ) {
                    Ok(()) => {
                        flood.is_answered.set(true);
                        return Account::Made;
                    }
                    Err(miss) => best = nearer(best, miss, || flood.sighting(index)),
                }
            }
        }
        // A destination answers once, but the capture may have missed a later request.
        if let (None, Some(flood)) = (&best, again) {
            let (cause, expected) = (Some(flood.sighting(0)), Err(Ignored::Duplicate));
            let miss =
                Miss { rule: Rule::DuplicateForwarded, rank: 1, cause, expected, entry: None };
            return Account::Contradicted(Box::new(miss), false);
        }
        // A reply that waited for a route can answer a request that has been forgotten here.
        let survives_loss =
            survives_loss && cx.rules.get::<ControlUnicast>() == ControlUnicast::Direct;
        best.map_or(Account::Uncaused, |miss| Account::Contradicted(miss, survives_loss))
    }

    fn as_forwarder(
        &mut self,
        node: Address,
        sent: &Sighting,
        rrep: &Rrep,
        cx: &Context,
    ) -> Account {
        let Some(peer) = self.peers.get_mut(&sent.packet.source) else { return Account::Uncaused };
        let back =
            (rrep.origin, Route::valid(Sqn(1), 2, sent.packet.destination.unwrap_or(SOMEONE)));
        let routes = [back, (rrep.dest, shown(rrep, cx))];
        let routes = &routes
            [..if cx.rules.get::<ReplyForwarding>() == ReplyForwarding::FromTable { 2 } else { 1 }];
        let suggestion = Suggestion { me: node, routes, own: Sqn::ZERO, guessed: FROM_TABLE };
        let (mut best, mut survives_loss) = (None, false);
        for (index, (cause, is_used)) in peer.replies.iter().enumerate().rev() {
            let Body::Control(Message::Rrep(received)) = cause.packet.body else { continue };
            if *is_used || (received.dest, received.origin) != (rrep.dest, rrep.origin) {
                continue;
            }
            let step = Step::Reply(
                received,
                Arrival { from: cause.packet.source, ttl: cause.packet.ttl, unicast: true },
            );
            let otherwise = |instead: &Result<Output, Ignored>| {
                if *instead == Err(Ignored::AboutItself) {
                    Rule::SelfRrepForwarded
                } else {
                    Rule::UnexpectedForward
                }
            };
            match makes(step, suggestion, sent, otherwise, cx) {
                Ok(()) => {
                    // Of several equally good replies, the first is the one that a node takes.
                    let is_as_good = |(other, is_used): &(Sighting, bool)| {
                        !is_used
                            && cause.time - other.time <= PROMPT
                            && other.packet.ttl == cause.packet.ttl
                            && matches!(other.packet.body, Body::Control(Message::Rrep(other)) if other == received)
                    };
                    let first = peer.replies.iter().position(is_as_good).unwrap_or(index);
                    peer.replies[first].1 = true;
                    let cause = peer.replies[first].0.clone();
                    self.echo = self.echo(&cause, sent, cx);
                    return Account::Made;
                }
                Err(miss) if sent.time - cause.time <= PROMPT => {
                    let echoes = (received.dest_sqn, received.lifetime_ms)
                        == (rrep.dest_sqn, rrep.lifetime_ms);
                    // A shorter reply that the capture missed would have come with a higher TTL, where TTLs are fixed.
                    let is_the_one = echoes
                        && cx.rules.get::<ReplyTtl>() == ReplyTtl::Fixed
                        && cause.packet.ttl.wrapping_sub(1) == sent.packet.ttl;
                    let is_from_dest =
                        cause.packet.source == rrep.dest && rrep.hops == received.hops;
                    survives_loss |= (is_the_one
                        && (received.dest == cause.packet.source
                            || received.lifetime_ms % 1000 != 0
                            || cause.packet.ttl < cx.rules.settings.first_reply_ttl))
                        || is_from_dest
                        || miss.rule == Rule::SelfRrepForwarded;
                    best = nearer(best, miss, || cause.clone());
                }
                Err(_) => {}
            }
        }
        best.map_or(Account::Uncaused, |miss| Account::Contradicted(miss, survives_loss))
    }

    fn as_intermediate(
        &self,
        node: Address,
        sent: &Sighting,
        rrep: &Rrep,
        cx: &Context,
    ) -> Account {
        let has_fixed_ttl = cx.rules.get::<ReplyTtl>() == ReplyTtl::Fixed;
        if has_fixed_ttl && sent.packet.ttl != cx.rules.settings.first_reply_ttl {
            return Account::Uncaused;
        }
        let may_have_answered = |flood: &&Flood| {
            cx.rules.get::<AnsweredRequest>() == AnsweredRequest::Forwarded
                || !flood.senders.contains(&sent.packet.source)
        };
        if self
            .floods
            .between(rrep.dest, rrep.origin)
            .filter(may_have_answered)
            .any(|flood| flood.copies[0].rreq.flags.gratuitous)
        {
            return Account::Made;
        }
        let suggestion = Suggestion {
            me: node,
            routes: &[(rrep.dest, shown(rrep, cx))],
            own: Sqn::ZERO,
            guessed: FROM_TABLE,
        };
        let (mut best, mut survives_loss) = (None, false);
        for flood in self.floods.between(rrep.origin, rrep.dest).filter(may_have_answered) {
            let rule = if flood.copies[0].rreq.flags.destination_only {
                Rule::ReplyDespiteDFlag
            } else {
                Rule::ReplyWithoutFreshRoute
            };
            for index in distinct_copies(flood) {
                match makes(flood.step(index), suggestion, sent, |_| rule, cx) {
                    Ok(()) => return Account::Made,
                    Err(miss)
                        if sent.time - flood.copies[index].time <= PROMPT
                            || !cx.rules.is_timed() =>
                    {
                        // Unless the destination has heard the request, no reply can have come for the node to forward.
                        let is_first = flood.copies.len() == 1 && flood.copies[0].ttl == 1;
                        survives_loss |= flood.original().is_some() && (has_fixed_ttl || is_first);
                        best = nearer(best, miss, || flood.sighting(index));
                    }
                    Err(_) => {}
                }
            }
        }
        best.map_or(Account::Uncaused, |miss| Account::Contradicted(miss, survives_loss))
    }

    /// An answer from the table can hold only what some frame has put there.
    fn check_provenance(
        &mut self,
        node: Address,
        sent: &Sighting,
        rrep: &Rrep,
        vouched: Vouched,
        cx: &mut Context,
    ) {
        let (highest, revivals, longest_ms) = self
            .peers
            .get(&rrep.dest)
            .map_or((None, 0, 0), |dest| (dest.highest, dest.revivals, dest.longest_lifetime_ms));
        let settings = &cx.rules.settings;
        let longest_ms = longest_ms.max(
            (settings.longest_lifetime() + settings.expiry_slack + settings.timer_tolerance)
                .millis() as u32,
        );
        if rrep.lifetime_ms > longest_ms
            && cx.rules.is_timed()
            && cx.rules.get::<ReplyLifetime>() != ReplyLifetime::WholeSeconds
        {
            let finding = accuse(
                Rule::RrepLifetime,
                node,
                Some(rrep.dest),
                sent,
                format!("a lifetime of at most {longest_ms} ms"),
            );
            cx.log.add(finding, self.premise(false, vouched));
        }
        let is_issued = highest.is_some_and(|highest| {
            i64::from(rrep.dest_sqn.ahead_of(highest)) <= i64::from(revivals) + 1
        });
        if !is_issued
            && self.from_start
            && self.is_monitor
            && self.gaps == 0
            && !self.has_high_numbers
        {
            let expected = highest
                .map_or("no reply: no frame has given it a route".to_owned(), |highest| {
                    format!("a number near {highest}, the highest in any frame so far")
                });
            cx.log.add(
                accuse(Rule::SqnNeverIssued, node, Some(rrep.dest), sent, expected),
                Premise::Monitor,
            );
        }
    }
}

/// The entry that a reply claims.
fn shown(rrep: &Rrep, cx: &Context) -> Route {
    Route::valid(
        rrep.dest_sqn,
        rrep.hops.saturating_sub(cx.rules.settings.first_hop_count),
        SOMEONE,
    )
}

/// One copy for each number that the flood asks for.
fn distinct_copies(flood: &Flood) -> impl Iterator<Item = usize> {
    let asks = |index: usize| (flood.copies[index].rreq.dest_sqn, flood.copies[index].rreq.flags);
    (0..flood.copies.len())
        .filter(move |&index| !(0..index).any(|earlier| asks(earlier) == asks(index)))
}

/// A node that forwards a reply about itself has stored it, where the interpretation stores such replies.
fn witness_self_entry(node: Address, sent: &Sighting, cx: &mut Context) {
    let stores = cx.rules.values_at(SelfEntry::INDEX).iter().eq([SelfEntry::Stored as usize]);
    if stores && cx.rules.get::<OwnNumber>() == OwnNumber::Separate {
        let hazard = Finding {
            evidence: vec![evidence(
                sent,
                format!("{node} advertises a route to itself through another node"),
            )],
            basis: Some(Basis::Witnessed),
            cause: Some(name_choices(&[SelfEntry::INDEX], &cx.rules)),
            ..finding(
                Rule::SelfEntry,
                sent.time,
                sent.frame,
                node,
                Some(node),
                format!("{node} routes to itself through another node"),
            )
        };
        cx.log.add(hazard, Premise::None);
    }
}
