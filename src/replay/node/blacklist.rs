//! Whether a node ignores the RREQs of a neighbour that did not acknowledge its RREP (RFC 3561, section 6.8).

use super::judge::charge;
use super::turn::Turn;
use crate::model::{Ignored, has_blacklist};
use crate::rules::{Finding, Frame, Rule};
use crate::trace::Packet;
use crate::wire::Message;

/// Looks at a message that the node has just heard, and whose step has been taken.
pub(super) fn check_blacklist(turn: &mut Turn, packet: &Packet) {
    let (past, cx) = (&mut turn.node.past, &mut *turn.cx);
    let Some(reply) = past.unacknowledged.get(&packet.source) else { return };
    let settings = &cx.run.rules.settings;
    // From well after the wait for the acknowledgement, for the least time that section 10 gives.
    let begins = settings.node_traversal_time * 2 + cx.run.tolerance();
    let ends =
        settings.blacklist_timeout.min(settings.net_traversal_time() * 2) - cx.run.tolerance();
    let age = turn.event.time - reply.time;
    let rreq = match packet.message() {
        Some(Message::RrepAck) => {
            past.unacknowledged.remove(&packet.source);
            return;
        }
        Some(Message::Rreq(rreq))
            if (begins..ends).contains(&age) && has_blacklist(&cx.run.rules) =>
        {
            rreq
        }
        _ => return,
    };
    if cx.effects.ignored != Some(Ignored::Blacklisted) && cx.effects.is_acted_on {
        let finding = Finding::divergence(
            Rule::BlacklistIgnored,
            (turn.event.time, turn.event.frame),
            turn.node.me,
            Some(rreq.dest),
        );
        let finding = Finding {
            expected: Some(format!("nothing: {} has not acknowledged its RREP", packet.source)),
            ..finding
        };
        let heard = Frame::of(turn.event).map(|it| it.evidence("it answers or forwards this"));
        let finding = finding
            .seeing("the RREQ handled like any other")
            .with([reply.evidence("this asks for a RREP-ACK")])
            .with(heard);
        past.unacknowledged.remove(&packet.source);
        charge(turn, finding);
    }
}
