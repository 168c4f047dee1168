//! Invariants of what a node sends.

use super::transition::Transition;
use crate::interpretation::choices::{ErrorNumber, NoEntry};
use crate::model::{Content, RequestKey, Transmission};
use crate::sim::{Action, NodeId};
use crate::wire::{Message, Rerr, Rrep, Rreq, Sqn};

/// A failed unicast is no transmission, and its sender's table has changed since.
fn sent<'a>(step: &Transition<'a>) -> impl Iterator<Item = &'a Message> {
    let frames = step.event.frames.iter().filter(|frame| !frame.failed());
    frames.filter_map(|frame| match &frame.message.content {
        Content::Control(message) => Some(message),
        Content::Data(_) => None,
    })
}

fn requests<'a>(step: &Transition<'a>) -> impl Iterator<Item = &'a Rreq> {
    sent(step).filter_map(|sent| if let Message::Rreq(rreq) = sent { Some(rreq) } else { None })
}

pub(super) fn replies<'a>(step: &Transition<'a>) -> impl Iterator<Item = &'a Rrep> {
    sent(step).filter_map(|sent| if let Message::Rrep(rrep) = sent { Some(rrep) } else { None })
}

fn errors<'a>(step: &Transition<'a>) -> impl Iterator<Item = &'a Rerr> {
    sent(step).filter_map(|sent| if let Message::Rerr(rerr) = sent { Some(rerr) } else { None })
}

pub(super) fn no_message_to_itself(step: &Transition) -> bool {
    step.event.frames.iter().all(|frame| !frame.receivers.contains(step.event.node))
}

pub(super) fn sender_is_named(step: &Transition) -> bool {
    step.event.frames.iter().all(|frame| frame.message.from == step.event.node.address())
}

pub(super) fn zero_hops_start_here(step: &Transition) -> bool {
    let me = step.node().address;
    requests(step).all(|rreq| rreq.hops > 0 || rreq.origin == me)
        && replies(step).all(|rrep| rrep.hops > 0 || rrep.dest == me)
}

pub(super) fn sent_numbers_are_known(step: &Transition) -> bool {
    requests(step).all(|rreq| rreq.origin_sqn != Sqn::ZERO)
        && replies(step).all(|rrep| rrep.dest_sqn != Sqn::ZERO)
}

pub(super) fn request_matches_table(step: &Transition) -> bool {
    requests(step).filter(|rreq| rreq.origin != step.node().address).all(|rreq| {
        step.node().route(rreq.origin).is_some_and(|route| {
            route.sqn.0 > rreq.origin_sqn.0
                || (route.sqn == rreq.origin_sqn && route.hops <= rreq.hops && route.is_valid())
        })
    })
}

pub(super) fn reply_matches_table(step: &Transition) -> bool {
    replies(step).filter(|rrep| rrep.dest != step.node().address).all(|rrep| {
        step.node().route(rrep.dest).is_some_and(|route| {
            route.sqn == rrep.dest_sqn && route.hops == rrep.hops && route.is_valid()
        })
    })
}

/// Sections 8.2.3 and 8.2.4 weaken it for the resolutions that store more than they pass on, and
/// for the number 0 of 9b.
pub(super) fn error_matches_table(step: &Transition) -> bool {
    let may_store_more = matches!(
        step.rules.get(),
        ErrorNumber::Larger | ErrorNumber::Incremented | ErrorNumber::IncrementedUnlessOlder
    );
    errors(step).flat_map(|rerr| &rerr.dests).all(|lost| {
        let listed = lost.sqn.unwrap_or_default().0;
        match step.node().route(lost.dest) {
            Some(route) => {
                !route.is_valid()
                    && (listed == route.sqn.0 || (may_store_more && listed < route.sqn.0))
            }
            None => listed == 0 && step.rules.get::<NoEntry>() == NoEntry::Error,
        }
    })
}

pub(super) fn error_lists_once(step: &Transition) -> bool {
    errors(step).all(|rerr| {
        let is_first = |index: usize| {
            rerr.dests[..index].iter().all(|earlier| earlier.dest != rerr.dests[index].dest)
        };
        (0..rerr.dests.len()).all(is_first)
    })
}

pub(super) fn message_has_path(step: &Transition) -> bool {
    let me = step.node().address;
    requests(step).all(|rreq| step.has_path(me, rreq.origin, rreq.hops))
        && replies(step).all(|rrep| step.has_path(me, rrep.dest, rrep.hops))
}

/// Against those in the queues, as only they can still be confused with it.
pub(super) fn request_is_unique(step: &Transition) -> bool {
    requests(step).all(|rreq| {
        step.network.queued.iter().all(|queued| match queued.message.content {
            Content::Control(Message::Rreq(other)) if other.origin == rreq.origin => {
                let same_id = other.id == rreq.id;
                same_id == (other.origin_sqn == rreq.origin_sqn)
                    && (!same_id || other.dest == rreq.dest)
            }
            _ => true,
        })
    })
}

pub(super) fn request_id_is_below_number(step: &Transition) -> bool {
    requests(step).all(|rreq| rreq.id.0 < rreq.origin_sqn.0)
}

/// An originator need keep no list of its own requests, so it is given the request back and must not act on it.
pub(super) fn request_is_remembered(step: &Transition) -> bool {
    let (me, mut frames) = (step.event.node, step.event.frames.iter());
    frames.all(|frame| match &frame.message.content {
        Content::Control(Message::Rreq(rreq)) if rreq.origin == me.address() => {
            let from = NodeId::at(usize::from(me.index() == 0)).address();
            let echo = Action::Echo(Transmission { from, ..frame.message.clone() });
            step.network.clone().act(me, echo, step.rules).frames.is_empty()
        }
        Content::Control(Message::Rreq(rreq)) => {
            step.node().seen.contains_key(&RequestKey::of(rreq, step.rules))
        }
        _ => true,
    })
}

pub(super) fn error_number_is_bounded(step: &Transition) -> bool {
    errors(step).flat_map(|rerr| &rerr.dests).all(|lost| {
        step.node_at(lost.dest)
            .is_some_and(|owner| lost.sqn.unwrap_or_default().0.saturating_sub(1) <= owner.sqn.0)
    })
}

pub(super) fn request_number_is_bounded(step: &Transition) -> bool {
    requests(step).all(|rreq| {
        step.node_at(rreq.origin).is_some_and(|origin| rreq.origin_sqn.0 <= origin.sqn.0)
    })
}
