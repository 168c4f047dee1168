//! Holds a RREP against the frames that can have caused it.

use super::account::{Account, Attempts, CAUSE_WITHIN};
use super::floods::{Flood, Floods};
use super::frames::Frames;
use super::trial::{Assumed, Sent, makes};
use crate::interpretation::Interpretation;
use crate::interpretation::choices::{AnsweredRequest, ControlUnicast, ReplyForwarding, ReplyTtl};
use crate::model::{Arrival, Ignored, Output, Route, SOMEONE, Step};
use crate::replay::step::{Closeness, Nearest, Unsure};
use crate::rules::{Frame, Rule};
use crate::wire::{Message, Rrep, Sqn};

const FROM_TABLE: Unsure = Unsure { entries: true, own_number: false };

/// `floor` is a sequence number that the sender's own has certainly reached.
pub(super) fn as_destination(
    sent: Sent,
    rrep: &Rrep,
    floor: Option<Sqn>,
    floods: &Floods,
) -> Account {
    let (rules, now) = (&sent.run.rules, sent.frame.time);
    let numbers =
        (0..=i32::from(rules.settings.sqn_step).max(2)).map(|back| rrep.dest_sqn.plus(-back));
    let numbers = numbers.filter(|&number| floor.is_none_or(|floor| !floor.is_newer_than(number)));
    // A queue may swap two replies, so that neither is sure to belong to one request.
    let is_orderly = rules.is_timed() && !sent.run.has_queues();
    // A reply that waited for a route can answer a request that has been forgotten here.
    let is_direct = rules.get::<ControlUnicast>() == ControlUnicast::Direct;
    let (mut attempts, mut answered) = (Attempts::default(), None);
    for flood in floods.between(rrep.origin, rrep.dest) {
        if is_orderly && flood.is_answered.get() {
            answered = answered.or(Some(flood));
            continue;
        }
        attempts.survives_loss |=
            is_direct && flood.original().is_some_and(|it| now - it.time <= CAUSE_WITHIN);
        for (index, own) in
            distinct_copies(flood).flat_map(|index| numbers.clone().map(move |own| (index, own)))
        {
            let assumed = Assumed { routes: &[], own, unsure: FROM_TABLE };
            let Err(nearest) = makes(flood.step(index), assumed, sent, |_| Rule::UnsolicitedRrep)
            else {
                flood.is_answered.set(true);
                return Account::Made;
            };
            attempts.add(nearest, || flood.frame(index));
        }
    }
    // A destination answers once, but the capture may have missed a later request.
    if let (None, Some(flood)) = (&attempts.nearest, answered) {
        let (rule, closeness) = (Rule::DuplicateForwarded, Closeness::Repeated);
        let (cause, expected) = (Some(flood.frame(0)), Err(Ignored::Duplicate));
        let nearest = Box::new(Nearest { rule, closeness, cause, expected, entry: None });
        return Account::Contradicted { nearest, survives_loss: false };
    }
    attempts.account()
}

/// Returns the RREP that the node passes on, or else what can be said.
pub(super) fn as_forwarder(sent: Sent, rrep: &Rrep, frames: &mut Frames) -> Result<Frame, Account> {
    let (rules, packet) = (&sent.run.rules, &sent.frame.packet);
    let replies = &mut frames.peers.get_mut(&packet.source).ok_or(Account::Uncaused)?.replies;
    let back = Route::valid(Sqn(1), 2, packet.destination.unwrap_or(SOMEONE));
    let routes = [(rrep.origin, back), (rrep.dest, claimed_route(rrep, rules))];
    let routes =
        &routes[..if rules.get::<ReplyForwarding>() == ReplyForwarding::FromTable { 2 } else { 1 }];
    let otherwise = |instead: &Result<Output, Ignored>| match instead {
        Err(Ignored::AboutItself) => Rule::SelfRrepForwarded,
        _ => Rule::UnexpectedForward,
    };
    let mut attempts = Attempts::default();
    for (index, (cause, is_used)) in replies.iter().enumerate().rev() {
        let Some(&Message::Rrep(heard)) = cause.packet.message() else { continue };
        if *is_used || (heard.dest, heard.origin) != (rrep.dest, rrep.origin) {
            continue;
        }
        let (from, ttl) = (cause.packet.source, cause.packet.ttl);
        let step = Step::Reply(heard, Arrival { from, ttl, unicast: true });
        match makes(step, Assumed { routes, own: Sqn::ZERO, unsure: FROM_TABLE }, sent, otherwise) {
            Ok(()) => {
                // Of several equally good replies, the first is the one that a node takes.
                let is_as_good = |(it, is_used): &(Frame, bool)| {
                    !is_used
                        && cause.time - it.time <= CAUSE_WITHIN
                        && (it.packet.ttl, &it.packet.body) == (ttl, &cause.packet.body)
                };
                let first = replies.iter().position(is_as_good).unwrap_or(index);
                replies[first].1 = true;
                return Ok(replies[first].0.clone());
            }
            Err(nearest) if sent.frame.time - cause.time <= CAUSE_WITHIN => {
                // A shorter reply that the capture missed would have come with a higher TTL, where TTLs are fixed.
                let is_the_one = (heard.dest_sqn, heard.lifetime_ms, ttl.wrapping_sub(1))
                    == (rrep.dest_sqn, rrep.lifetime_ms, packet.ttl)
                    && rules.get::<ReplyTtl>() == ReplyTtl::Fixed
                    && (heard.dest == from
                        || heard.lifetime_ms % 1000 != 0
                        || ttl < rules.settings.first_reply_ttl);
                let is_from_dest = from == rrep.dest && rrep.hops == heard.hops;
                attempts.survives_loss |=
                    is_the_one || is_from_dest || nearest.rule == Rule::SelfRrepForwarded;
                attempts.add(nearest, || cause.clone());
            }
            Err(_) => {}
        }
    }
    Err(attempts.account())
}

pub(super) fn as_intermediate(sent: Sent, rrep: &Rrep, floods: &Floods) -> Account {
    let (rules, packet) = (&sent.run.rules, &sent.frame.packet);
    let has_fixed_ttl = rules.get::<ReplyTtl>() == ReplyTtl::Fixed;
    if has_fixed_ttl && packet.ttl != rules.settings.first_reply_ttl {
        return Account::Uncaused;
    }
    let may_have_answered = |flood: &&Flood| {
        rules.get::<AnsweredRequest>() == AnsweredRequest::Forwarded
            || flood.position_of(packet.source).is_none()
    };
    let mut reverse = floods.between(rrep.dest, rrep.origin).filter(may_have_answered);
    if reverse.any(|it| it.copies[0].rreq.flags.gratuitous) {
        return Account::Made;
    }
    let routes = &[(rrep.dest, claimed_route(rrep, rules))];
    let assumed = Assumed { routes, own: Sqn::ZERO, unsure: FROM_TABLE };
    let mut attempts = Attempts::default();
    for flood in floods.between(rrep.origin, rrep.dest).filter(may_have_answered) {
        let rule = match flood.copies[0].rreq.flags.destination_only {
            true => Rule::ReplyDespiteDFlag,
            false => Rule::ReplyWithoutFreshRoute,
        };
        for index in distinct_copies(flood) {
            let Err(nearest) = makes(flood.step(index), assumed, sent, |_| rule) else {
                return Account::Made;
            };
            if sent.frame.time - flood.copies[index].time <= CAUSE_WITHIN || !rules.is_timed() {
                // Unless the destination has heard the request, no reply can have come for the node to forward.
                let is_first = flood.copies.len() == 1 && flood.copies[0].ttl == 1;
                attempts.survives_loss |= flood.original().is_some() && (has_fixed_ttl || is_first);
                attempts.add(nearest, || flood.frame(index));
            }
        }
    }
    attempts.account()
}

fn claimed_route(rrep: &Rrep, rules: &Interpretation) -> Route {
    Route::valid(rrep.dest_sqn, rrep.hops.saturating_sub(rules.settings.first_hop_count), SOMEONE)
}

/// One copy for each sequence number that the flood asks for.
fn distinct_copies(flood: &Flood) -> impl Iterator<Item = usize> {
    let asks = |index: usize| (flood.copies[index].rreq.dest_sqn, flood.copies[index].rreq.flags);
    (0..flood.copies.len())
        .filter(move |&index| !(0..index).any(|earlier| asks(earlier) == asks(index)))
}
