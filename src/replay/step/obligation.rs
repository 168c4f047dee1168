//! Whether an output of the model must show in the capture.

use super::situation::Situation;
use super::upcoming::Upcoming;
use crate::address::Address;
use crate::channel::{Delay, Excuse, Hop, Run, Withheld};
use crate::model::{Audience, Deadline, Limited, Output, RateWindow, ReplyRole};
use crate::replay::state::Table;
use crate::time::Time;
use crate::trace::Addressee;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Obligation {
    /// The model allows it, but does not ask for it.
    Optional,
    Owed,
    Excused(Excuse),
}

/// Whether the output can be a transmission at all.
pub(super) fn is_sent(output: &Output) -> bool {
    match output {
        Output::LinkBroken(_) | Output::GaveUp { .. } => false,
        Output::Loss(loss) => loss.audience.may_be_told(),
        _ => true,
    }
}

/// The neighbour to which the output is unicast, if it is.
fn addressee(output: &Output) -> Option<Address> {
    match output {
        Output::Reply(reply) => reply.to,
        Output::Ack { to, .. } | Output::Data { next_hop: to } => Some(*to),
        Output::Loss(loss) => {
            loss.audience.members().filter(|all| all.len() == 1).map(|all| all[0])
        }
        _ => None,
    }
}

/// The slowest way on which the output can leave.
pub(crate) fn hop_of(output: &Output) -> Hop {
    let to = match (output, addressee(output)) {
        (Output::Request { .. } | Output::Hello(_), _) => Addressee::Everyone,
        (_, to) => to.map_or(Addressee::Unknown, Addressee::One),
    };
    Hop { to, is_control: !matches!(output, Output::Data { .. }) }
}

/// What the node owes if it made `output` at some moment of `during`.
pub(super) fn obligation(
    output: &Output,
    during: Deadline,
    table: &Table,
    upcoming: &Upcoming,
    at: &Situation,
) -> Obligation {
    let (is_due, may_wait) = match output {
        Output::Request { .. } | Output::Data { .. } => (true, false),
        Output::Reply(reply) => {
            (reply.to.is_some() || reply.role != ReplyRole::Forwarded, reply.may_wait)
        }
        Output::Ack { may_wait, .. } => (true, *may_wait),
        Output::Loss(loss) => (loss.audience.is_due(), matches!(loss.audience, Audience::Later(_))),
        Output::Hello(_) | Output::LinkBroken(_) | Output::GaveUp { .. } => (false, false),
    };
    let (Situation { run, me, now, .. }, Some(channel), true) = (*at, at.channel, is_due) else {
        return if is_due { Obligation::Owed } else { Obligation::Optional };
    };
    let is_limited = |kind| is_rate_limited(kind, me, now, table, upcoming, run);
    let is_limited = match output {
        Output::Request { .. } => is_limited(Limited::ForwardedRequest),
        Output::Loss(_) => {
            Some(during.earliest) <= table.errors_limited_until || is_limited(Limited::Error)
        }
        _ => false,
    };
    let hop = hop_of(output);
    let may_lose = |to| channel.may_lose(Hop { to, ..hop }, during, run);
    // A replaced route to the neighbour can take the packet to another.
    let mut detours =
        addressee(output).into_iter().flat_map(|to| table.left_behind.next_hops(to, None));
    let is_waiting = table.wait.withholds(output, during.earliest, &run.rules);
    let excuse = (Withheld { lacks_route: may_wait, is_over_limit: is_limited, is_waiting }
        .excuse())
    .or_else(|| may_lose(hop.to))
    .or_else(|| detours.find_map(|to| may_lose(Addressee::One(to))));
    excuse.map_or(Obligation::Owed, Obligation::Excused)
}

/// Whether `me` may have reached its limit at `now`, counting the messages that are built but not yet sent.
pub(crate) fn is_rate_limited(
    kind: Limited,
    me: Address,
    now: Time,
    table: &Table,
    upcoming: &Upcoming,
    run: &Run,
) -> bool {
    let Some(limit) = kind.limit(&run.rules) else { return false };
    let delay = Delay::anywhere(Hop::BROADCAST, run);
    let counts = |other: Limited| {
        (other == Limited::Error) == (kind == Limited::Error) && other.limit(&run.rules).is_some()
    };
    // A busy host works through its backlog in order, so what leaves that late may still have been built before.
    let built = upcoming
        .control_until(now + delay.usual.max(delay.longest))
        .map(|(_, sent)| &sent.frame.packet);
    let built =
        built.filter_map(|packet| Limited::of(packet.message()?, run.is_originated(packet, me)));
    let start = now - RateWindow::SECOND - run.rules.settings.timer_tolerance - delay.longest;
    let built = built.filter(|&other| counts(other)).count();
    table.limiter.reaches(kind, limit.saturating_sub(built), start)
}
