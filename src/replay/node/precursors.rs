//! Whether a unicast RERR was enough for the precursors of the routes that it lists.

use super::turn::Turn;
use crate::address::Address;
use crate::channel::{Delay, Hop, READ_AHEAD};
use crate::interpretation::choices::ErrorAudience;
use crate::model::Deadline;
use crate::replay::step::{Outgoing, goes_to};
use crate::rules::{Frame, Rule};
use crate::trace::Addressee;

/// A destination of the RERR, and a precursor for it that no RERR around this time reaches.
pub(super) fn untold_precursor(turn: &Turn, sent: &Outgoing) -> Option<(Address, Address)> {
    let (node, run, now) = (&*turn.node, turn.run(), sent.frame.time);
    if sent.frame.packet.addressee == Addressee::Everyone {
        return None;
    }
    // Data that the capture hides draws a RERR for its sender alone.
    if !run.rules.is_timed() || node.channel.lacks_data(run) || node.channel.is_congested(now, run)
    {
        return None;
    }
    let earlier = node.past.recent.iter().filter(|it| now - it.time <= READ_AHEAD);
    let others = earlier.chain(node.upcoming.control.iter().map(|it| &it.frame));
    // Under this choice several precursors get one broadcast. So a RERR that is close in time may be the true report, whoever it is for.
    let is_only_report = run.rules.get::<ErrorAudience>() == ErrorAudience::ReachablePrecursors;
    let is_close = |other: &Frame| {
        let Delay { usual, longest, .. } =
            node.channel.delay(Hop::of(&other.packet), other.time.max(now), run);
        (other.time - now).max(now - other.time) <= usual + longest
    };
    let is_untold = |&(dest, precursor): &(Address, Address)| {
        let mut reports =
            others.clone().filter(|it| it.packet.lost().iter().any(|lost| lost.dest == dest));
        let is_told = reports.any(|it| {
            is_only_report && is_close(it)
                || it.packet.addressee == Addressee::Everyone
                || goes_to(&it.packet, precursor, run)
        });
        let hop = Hop { to: Addressee::One(precursor), is_control: true };
        let may_be_lost = node.channel.may_lose(hop, Deadline::at(now), run).is_some();
        // Nobody needs to tell the neighbour that the loss came from.
        let is_source = node.table.route(dest).is_some_and(|route| route.next_hop == precursor);
        !(goes_to(&sent.frame.packet, precursor, run) || is_told || may_be_lost || is_source)
    };
    sent.printed()
        .flat_map(|it| it.to_tell.iter().flatten().map(|&precursor| (it.dest, precursor)))
        .find(is_untold)
}

/// Notes a RERR that is broadcast further than its precursors need. The RFC only advises against that.
pub(super) fn note_needless_broadcast(turn: &mut Turn, sent: &Outgoing) {
    let (node, cx, frame) = (&mut *turn.node, &mut *turn.cx, &sent.frame);
    // No step makes the copies of a RERR on further interfaces, and they concern the same precursors.
    if sent.is_error() && sent.is_explained() {
        node.past.last_error =
            sent.concerns.clone().map(|precursors| (frame.packet.body.clone(), precursors));
    }
    let is_known = cx.run.rules.is_timed() && !cx.is_monitor && !node.channel.lacks_data(&cx.run);
    let last =
        node.past.last_error.as_ref().filter(|(body, _)| is_known && *body == frame.packet.body);
    let Some(precursors @ [_, ..]) = last.map(|(_, precursors)| &precursors[..]) else { return };
    let is_broadcast = frame.packet.addressee == Addressee::Everyone;
    let interfaces: Option<Vec<_>> =
        precursors.iter().map(|it| node.past.interfaces.get(it)).collect();
    let has_several =
        cx.run.sight.aliases.iter().any(|&(alias, first)| first == node.me && alias != first);
    let interfaces = interfaces.filter(|_| is_broadcast && has_several);
    let (rule, expected) = match precursors {
        _ if interfaces.is_some_and(|all| !all.contains(&&frame.packet.source)) => {
            (Rule::RerrInterface, "no RERR on an interface that has no precursor".to_owned())
        }
        [only] if is_broadcast => (Rule::RerrNotUnicast, format!("the same RERR, to {only}")),
        _ => return,
    };
    cx.log.add(frame.accuse(rule, node.me, frame.packet.subject(), expected));
}
