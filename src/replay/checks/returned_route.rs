//! Infers from a monitor's frames that a node has accepted its own route back from a neighbour.

use super::loops::Loop;
use crate::address::Address;
use crate::channel::Run;
use crate::evidence::{Air, Flood};
use crate::interpretation::choices::{ReplyForwarding, ReverseRoute};
use crate::rules::{Basis, Frame};
use crate::wire::Message;

/// A node that has `forwarded` a `reply` has stored it, and so routes through the neighbour that sent it.
/// That neighbour routes back if it learnt its route from this node's copy of the destination's
/// last RREQ: if that was the first copy of the right length from any node in its range.
pub(crate) fn find(reply: &Frame, forwarded: &Frame, air: &Air, run: &Run) -> Option<Loop> {
    let Some(Message::Rrep(rrep)) = reply.packet.message() else { return None };
    let (node, neighbour) = (forwarded.packet.source, reply.packet.source);
    let is_telling =
        ![node, neighbour].iter().any(|&member| run.names.same_node(member, rrep.dest))
            && run.rules.get::<ReplyForwarding>() == ReplyForwarding::IfUpdated
            && run.rules.get::<ReverseRoute>() == ReverseRoute::Updated;
    let flood = air.floods.get(air.peers.get(&rrep.dest)?.last_flood.filter(|_| is_telling)?)?;
    let offers = |index: usize, hops| {
        (flood.copies[index].rreq.origin_sqn, flood.copies[index].rreq.hops)
            == (rrep.dest_sqn, hops)
    };
    let learnt = flood.position_of(neighbour).filter(|&index| offers(index, rrep.hops))?;
    let can_teach = |index| index < learnt && offers(index, rrep.hops.wrapping_sub(1));
    let taught = flood.position_of(node).filter(|&index| can_teach(index))?;
    let is_in_range = |rival: usize| {
        !air.floods.all().any(|it| shows_unheard(it, flood.senders[rival], neighbour))
    };
    (!(0..taught).any(|rival| can_teach(rival) && is_in_range(rival))).then(|| Loop {
        basis: Basis::Inferred,
        dest: rrep.dest,
        members: vec![node, neighbour],
        frames: vec![
            flood.copies[taught]
                .frame
                .evidence(format!("the first copy that {neighbour} can have heard")),
            flood.copies[learnt]
                .frame
                .evidence(format!("{neighbour} routes to {} via {node}", rrep.dest)),
            reply.evidence(format!("{neighbour} answers from that route")),
            forwarded.evidence(format!("{node} has accepted it, and routes via {neighbour}")),
        ],
        cause: None,
    })
}

/// Whether `listener` was out of range of `sender`: it took a later and longer way than theirs.
fn shows_unheard(flood: &Flood, sender: Address, listener: Address) -> bool {
    let Some((offered, taken)) = flood.position_of(sender).zip(flood.position_of(listener)) else {
        return false;
    };
    let hops = flood.copies[taken].rreq.hops;
    let first_upstream =
        flood.copies.iter().position(|copy| copy.rreq.hops.wrapping_add(1) == hops);
    hops > flood.copies[offered].rreq.hops.saturating_add(1)
        && first_upstream.is_some_and(|it| it > offered)
}
