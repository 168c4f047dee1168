//! Whether a node sends the data that waited for a route once it has one (RFC 3561, section 6.3).

use super::judge::charge;
use super::turn::{Node, Turn};
use crate::address::Address;
use crate::channel::{Delay, Hop, READ_AHEAD, Run};
use crate::evidence::UNFLUSHED_IN_A_ROW;
use crate::interpretation::choices::BufferedData;
use crate::model::{Deadline, Status};
use crate::rules::{Fault, Frame, Rule};
use crate::trace::{Addressee, Packet};
use crate::wire::Message;

/// Looks at what follows a RREP that the node has just heard, if that ends its own discovery.
pub(super) fn check_release(turn: &mut Turn, packet: &Packet) {
    let (node, cx, now) = (&mut *turn.node, &mut *turn.cx, turn.event.time);
    // A host that lets packets go before it has their route may send them nowhere.
    let shows_release = !node.channel.lacks_data(&cx.run)
        && cx.run.rules.get::<BufferedData>() != BufferedData::BeforeRoute;
    let Some(Message::Rrep(rrep)) = packet.message().filter(|_| shows_release) else {
        return;
    };
    let mut changes = cx.effects.changes.iter().filter(|it| it.dest == rrep.dest && it.ends_search);
    let found = changes.find(|it| it.before.is_none_or(|route| !route.is_valid()));
    let Some(found) = found.filter(|_| cx.run.names.same_node(rrep.origin, node.me)) else {
        return;
    };
    if has_released(node, rrep.dest, &cx.run) {
        return;
    }
    let is_repair = found.before.is_some_and(|route| route.status == Status::HoldingError);
    // Without later data there is no sign of a flow, and so of anything to have waited.
    let mut data =
        node.upcoming.data.iter().map(|it| &it.frame).take_while(|it| it.time <= now + READ_AHEAD);
    let Some(first) = data.find(|it| it.packet.destination == Some(rrep.dest)) else { return };
    let hop = Hop::of(&first.packet);
    let Delay { usual, longest, .. } = node.channel.delay(hop, first.time, &cx.run);
    let wait = first.time - now;
    // What waited takes the route that was found, which later data need not.
    let found_hop = found.after.map(|route| Hop { to: Addressee::One(route.next_hop), ..hop });
    let is_owed = |hop| node.channel.may_lose(hop, Deadline::at(now), &cx.run).is_none();
    if wait <= usual + longest + cx.run.rules.settings.buffer_delay {
        node.past.unflushed = 0;
    } else if is_owed(hop) && found_hop.is_none_or(is_owed) {
        node.past.unflushed = node.past.unflushed.saturating_add(1);
        if node.past.unflushed == UNFLUSHED_IN_A_ROW {
            let expected = "the data that waited, as soon as it has the route";
            let seen = format!(
                "none after {UNFLUSHED_IN_A_ROW} discoveries in a row; after the last, data followed in {} ms",
                wait.millis()
            );
            let reply = Frame::of(turn.event).map(|it| it.evidence("this ends its discovery"));
            let finding =
                first.accuse(Rule::WaitingDataDropped, node.me, Some(rrep.dest), expected);
            let finding = finding.seeing(seen).with(reply);
            charge(
                turn,
                if is_repair { finding.showing(Fault::RepairDropsData, "") } else { finding },
            );
        }
    }
}

/// Whether data for `dest` has left since the node last asked for it, as it does after an earlier reply.
fn has_released(node: &Node, dest: Address, run: &Run) -> bool {
    let asks = |it: &&Frame| {
        matches!(it.packet.message(), Some(Message::Rreq(rreq)) if rreq.dest == dest)
            && run.is_originated(&it.packet, node.me)
    };
    let asked = node.past.recent.iter().rfind(asks);
    asked.zip(node.past.wanted.get(&dest)).is_some_and(|(asked, &last)| last > asked.time)
}
