//! Holds a forwarded RREQ against the copies that can have caused it.

use super::account::{Account, Attempts, CAUSE_WITHIN};
use super::floods::{Flood, Floods, RequestCopy};
use super::trial::{Assumed, Sent, makes};
use crate::interpretation::choices::LastRequest;
use crate::model::{Ignored, Output, RequestKey, Route, SOMEONE, Status};
use crate::replay::step::{Closeness, Nearest, Unsure};
use crate::rules::Rule;
use crate::trace::Addressee;
use crate::wire::{Rreq, Sqn};

const COPIES_TRIED: usize = 64;

pub(super) fn account(sent: Sent, rreq: &Rreq, floods: &Floods) -> Account {
    let Some(flood) = floods.get(RequestKey::of(rreq, &sent.run.rules)) else {
        return Account::Uncaused;
    };
    // Most copies of a flood are alike, and the model treats alike all nodes but its two ends.
    let is_end = [rreq.origin, rreq.dest].iter().any(|&it| sent.run.names.same_node(it, sent.node));
    let packet = &sent.frame.packet;
    let copy = (!is_end && packet.addressee == Addressee::Everyone).then_some((*rreq, packet.ttl));
    if copy.is_some() && copy == flood.last_made.get() {
        return Account::Made;
    }
    let is_upstream = |index: usize| flood.copies[index].rreq.hops.wrapping_add(1) == rreq.hops;
    let is_likely = |&index: &usize| {
        is_upstream(index) && !flood.copies[index].rreq.dest_sqn.is_newer_than(rreq.dest_sqn)
    };
    let copies = (0..flood.copies.len()).rev();
    let mut failures = Vec::new();
    for index in copies.clone().find(is_likely).into_iter().chain(copies.take(COPIES_TRIED)) {
        match attempt(sent, rreq, flood, index) {
            Ok(()) => {
                flood.last_made.set(copy);
                return Account::Made;
            }
            Err(nearest) => failures.push((index, nearest)),
        }
    }
    // Where the TTL fell by 1, the hop count is what is wrong.
    let lost_one = |index: usize| {
        sent.run.rules.is_timed()
            && flood.copies[index].ttl == sent.frame.packet.ttl.wrapping_add(1)
    };
    failures.sort_by_key(|&(index, _)| (!lost_one(index), std::cmp::Reverse(index)));
    let mut attempts = Attempts { nearest: None, survives_loss: true };
    for (index, mut nearest) in failures {
        if is_upstream(index) && nearest.rule == Rule::SpentRreqForwarded {
            nearest.closeness = Closeness::nearly(0);
        }
        attempts.add(nearest, || flood.frame(index));
    }
    let should_answer =
        attempts.nearest.as_ref().is_some_and(|nearest| nearest.rule == Rule::MissingRrep);
    if should_answer || !may_have_unseen_cause(sent, rreq, flood) {
        attempts.account()
    } else {
        Account::Uncaused
    }
}

/// Tries one copy, with the entry that would change it into what the node sent.
fn attempt(sent: Sent, rreq: &Rreq, flood: &Flood, index: usize) -> Result<(), Box<Nearest>> {
    let heard = &flood.copies[index].rreq;
    let route = match rreq.flags.handled && !heard.flags.handled {
        true => Route::valid(Sqn(rreq.dest_sqn.0.max(1)), 2, SOMEONE),
        false => Route { status: Status::Invalid, ..Route::valid(rreq.dest_sqn, 2, SOMEONE) },
    };
    let is_changed = (heard.dest_sqn, heard.flags) != (rreq.dest_sqn, rreq.flags);
    let routes = &[(rreq.dest, route)][..usize::from(is_changed)];
    let assumed = Assumed { routes, own: Sqn(1), unsure: Unsure::default() };
    makes(flood.step(index), assumed, sent, |instead| match instead {
        Err(Ignored::TtlSpent) => Rule::SpentRreqForwarded,
        Ok(Output::Reply(_)) => Rule::MissingRrep,
        _ => Rule::UnexpectedForward,
    })
}

/// A correct node would have made it of a copy like this one, but a hop nearer. Can there have been such a copy?
fn may_have_unseen_cause(Sent { frame, run, .. }: Sent, rreq: &Rreq, flood: &Flood) -> bool {
    let (first_hop, ttl) = (run.rules.settings.first_hop_count, frame.packet.ttl);
    let fixed = |rreq: &Rreq| (rreq.dest, rreq.origin_sqn, rreq.flags.destination_only);
    let agrees = |copy: &RequestCopy| {
        let keeps_sum = ttl > 0
            && u16::from(copy.ttl) + u16::from(copy.rreq.hops)
                == u16::from(ttl) + u16::from(rreq.hops);
        (keeps_sum
            || !run.rules.is_timed()
            || run.rules.get::<LastRequest>() == LastRequest::Forwarded)
            && fixed(&copy.rreq) == fixed(rreq)
    };
    let has_room = flood.original().map_or(rreq.hops > first_hop, |original| {
        let (asked, asks) = (original.rreq.dest_sqn, rreq.dest_sqn);
        let has_fallen = asked != Sqn::ZERO
            && asked.is_newer_than(asks)
            && (asked.0 | asks.0).cast_signed() >= 0;
        rreq.hops > first_hop.saturating_add(1) && !has_fallen
    });
    let is_of_another = |copy: &RequestCopy| {
        copy.rreq.origin_sqn != rreq.origin_sqn && frame.time - copy.time > CAUSE_WITHIN
    };
    flood.copies.iter().all(is_of_another) || (has_room && flood.copies.iter().any(agrees))
}
