//! What the RFC leaves open and an interpretation may fix, as far as it shows without the node's table.

use super::prelude::*;

pub(super) const ALL: &[Requirement] = &[
    must("self-reply", "", "Under resolution 5b, a RREP about the node itself is dropped.")
        .rules(&[Rule::SelfRrepForwarded])
        .tested_by("a RREP about its receiver", &[judge(Cause, &[On::RelayedReply], self_reply)]),
    must("reply-ttl", "", "A RREP has the TTL that the interpretation gives it.")
        .rules(&[Rule::RrepTtl])
        .tested_by(
            "a RREP and its cause",
            &[judge(Cause, &[On::OwnReply, On::RelayedReply], reply_ttl)],
        ),
];

fn self_reply(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role: Role::Relay { cause, .. } } = case.act else { return None };
    let may_forward =
        case.terms.allows(SelfEntry::Stored) || case.terms.allows(SelfEntry::Forwarded);
    (case.is_mine(rrep.dest) && !may_forward).then(|| {
        let breach = case.breach(
            Rule::SelfRrepForwarded,
            Some(rrep.dest),
            "nothing: the RREP is about itself",
        );
        breach.after(cause, "the RREP that it passes on").unless(Unless::FaultElsewhere)
    })
}

fn reply_ttl(case: &Case) -> Option<Outcome> {
    let Act::Reply { rrep, role } = case.act else { return None };
    let settings = case
        .terms
        .fixed()
        .filter(|_| case.terms.allows(ReplyTtl::Fixed) && case.run.rules.is_timed())?;
    let (expected, cause) = match role {
        Role::Relay { cause, is_exact: true, .. }
            if reply_in(cause)?.lifetime_ms == rrep.lifetime_ms =>
        {
            (cause.packet.ttl.wrapping_sub(1), Some(cause))
        }
        Role::Destination(Some(_)) => (settings.first_reply_ttl, None),
        _ => return None,
    };
    (case.frame.packet.ttl != expected).then(|| {
        let breach = case.breach(
            Rule::RrepTtl,
            Some(rrep.dest),
            format!("the same RREP with TTL {expected}"),
        );
        match cause {
            Some(cause) => breach.after(cause, "the RREP that it passes on").by_offers(),
            None => breach.unless(Unless::FaultElsewhere),
        }
    })
}
