//! Holds a forwarded RREQ against the copies that can have caused it.

use super::account::{Account, PROMPT, nearer};
use super::floods::Flood;
use super::witness::{Suggestion, makes};
use super::{Onlooker, Vouched};
use crate::address::Address;
use crate::model::{Ignored, Output, RequestKey, Route, Status};
use crate::replay::compare::Guessed;
use crate::replay::context::Context;
use crate::replay::guess::SOMEONE;
use crate::replay::log::{Premise, evidence};
use crate::replay::sends::Sighting;
use crate::replay::wording::accuse;
use crate::rules::Rule;
use crate::wire::{Rreq, Sqn};

impl Onlooker {
    pub(super) fn check_request(
        &mut self,
        node: Address,
        sent: &Sighting,
        rreq: &Rreq,
        vouched: Vouched,
        cx: &mut Context,
    ) -> bool {
        let Some(flood) = self.floods.get(RequestKey::of(rreq, &cx.rules)) else {
            return self.conclude(Account::Uncaused, node, rreq.dest, sent, vouched, cx);
        };
        let settings = &cx.rules.settings;
        let remembered = settings.path_discovery_time
            - settings.timer_tolerance
            - crate::replay::radio::REACTION;
        if let Some(first) = flood.senders.iter().position(|&sender| sender == sent.packet.source)
            && flood.copies[first].rreq.origin_sqn == rreq.origin_sqn
            && (!cx.rules.is_timed() || sent.time - flood.copies[first].time < remembered)
        {
            let mut finding = accuse(
                Rule::DuplicateForwarded,
                node,
                Some(rreq.dest),
                sent,
                "nothing: it had handled this request before",
            );
            finding.evidence.push(evidence(&flood.sighting(first), "its first transmission of it"));
            cx.log.add(finding, Premise::None);
            return true;
        }
        let account = account_for_request(flood, node, sent, rreq, cx);
        self.conclude(account, node, rreq.dest, sent, vouched, cx)
    }
}

fn account_for_request(
    flood: &Flood,
    node: Address,
    sent: &Sighting,
    rreq: &Rreq,
    cx: &Context,
) -> Account {
    let (timed, ttl) = (cx.rules.is_timed(), sent.packet.ttl);
    let attempt = |index: usize| {
        let heard = &flood.copies[index].rreq;
        let status = if rreq.flags.handled && !heard.flags.handled {
            Status::Valid
        } else {
            Status::Invalid
        };
        let raised = [(
            rreq.dest,
            Route {
                status,
                ..Route::valid(
                    if status == Status::Valid && rreq.dest_sqn == Sqn::ZERO {
                        Sqn(1)
                    } else {
                        rreq.dest_sqn
                    },
                    2,
                    SOMEONE,
                )
            },
        )];
        let routes =
            &raised[..usize::from((heard.dest_sqn, heard.flags) != (rreq.dest_sqn, rreq.flags))];
        let otherwise = |instead: &Result<Output, Ignored>| match instead {
            Err(Ignored::TtlSpent) => Rule::SpentRreqForwarded,
            Ok(Output::Reply(_)) => Rule::MissingRrep,
            _ => Rule::UnexpectedForward,
        };
        makes(
            flood.step(index),
            Suggestion { me: node, routes, own: Sqn(1), guessed: Guessed::default() },
            sent,
            otherwise,
            cx,
        )
    };
    let is_upstream = |&index: &usize| flood.copies[index].rreq.hops.wrapping_add(1) == rreq.hops;
    let is_likely = |index: &usize| {
        is_upstream(index) && !flood.copies[*index].rreq.dest_sqn.is_newer_than(rreq.dest_sqn)
    };
    let copies = (0..flood.copies.len()).rev();
    if copies.clone().find(is_likely).is_some_and(|index| attempt(index).is_ok()) {
        return Account::Made;
    }
    let mut best = None;
    for index in copies.take(64) {
        match attempt(index) {
            Ok(()) => return Account::Made,
            Err(mut miss) => {
                miss.rank += if is_upstream(&index) && miss.rule == Rule::SpentRreqForwarded {
                    6
                } else {
                    0
                };
                // Where the TTL fell by 1, the hop count is what is wrong.
                miss.rank += u8::from(timed && flood.copies[index].ttl == ttl.wrapping_add(1));
                best = nearer(best, miss, || flood.sighting(index));
            }
        }
    }

    // A correct node would have made it of a copy like this one, but a hop nearer. Can there have been such a copy?
    let first_hop = cx.rules.settings.first_hop_count;
    let agrees = |copy: &super::floods::Copy| {
        let keeps_sum = !timed
            || (ttl > 0
                && u16::from(copy.ttl) + u16::from(copy.rreq.hops)
                    == u16::from(ttl) + u16::from(rreq.hops));
        keeps_sum
            && (copy.rreq.dest, copy.rreq.origin_sqn, copy.rreq.flags.destination_only)
                == (rreq.dest, rreq.origin_sqn, rreq.flags.destination_only)
    };
    let has_room = match flood.original() {
        Some(original) => {
            rreq.hops > first_hop.saturating_add(1)
                && (original.rreq.dest_sqn == Sqn::ZERO
                    || !original.rreq.dest_sqn.is_newer_than(rreq.dest_sqn)
                    || rreq.dest_sqn.0.cast_signed() < 0
                    || original.rreq.dest_sqn.0.cast_signed() < 0)
        }
        None => rreq.hops > first_hop,
    };
    let is_another_request = flood
        .copies
        .iter()
        .all(|copy| copy.rreq.origin_sqn != rreq.origin_sqn && sent.time - copy.time > PROMPT);
    let may_have_cause = is_another_request || (has_room && flood.copies.iter().any(agrees));
    match best {
        Some(miss) if miss.rule == Rule::MissingRrep => Account::Contradicted(miss, true),
        Some(miss) if !may_have_cause => Account::Contradicted(miss, true),
        _ => Account::Uncaused,
    }
}
