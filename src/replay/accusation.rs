//! Decides what a divergence of a followed node rests on, before it is logged.

use super::belief::gone_by;
use super::context::Context;
use super::follower::Follower;
use super::log::Premise;
use super::radio::REACTION;
use crate::address::Address;
use crate::rules::{Finding, Kind, Rule};
use crate::time::Time;
use crate::trace::{Body, Packet};
use crate::wire::{Message, Sqn};

impl Follower {
    /// Adds the frames behind the entry to a divergence, and logs it.
    pub fn accuse(&mut self, mut finding: Finding, cx: &mut Context) {
        // Steady broadcasts can hide the silence of a restart, whose first sign is then an empty table.
        let fits_empty_table = matches!(
            finding.rule,
            Rule::MissingRrep
                | Rule::RrepNotForwarded
                | Rule::NeedlessRreq
                | Rule::RreqDestSqn
                | Rule::UnfoundedRerr
                | Rule::RerrSqn
        ) && !finding.evidence.iter().any(|evidence| {
            evidence.frame == finding.frame
                && evidence.heard_by.is_none()
                && shows_number(&evidence.packet, self.me)
        });
        if fits_empty_table
            && finding.time + REACTION < cx.view.horizon
            && self.restart.may_be_waiting(
                matches!(finding.rule, Rule::UnfoundedRerr | Rule::RerrSqn),
                finding.time,
                &self.sends,
                &cx.rules,
            )
        {
            finding.kind = Kind::Notice;
            finding.cause =
                Some("a restart, since it has fallen silent (RFC 3561, section 6.13)".to_owned());
            self.belief.allow_restart(finding.time, false);
            self.radio.waiting_until = Some(finding.time + cx.rules.settings.delete_period);
            cx.log.add(finding, Premise::None);
            return;
        }
        let rests_on_entry = !matches!(
            finding.rule,
            Rule::RreqHopCount
                | Rule::RreqAltered
                | Rule::DuplicateForwarded
                | Rule::SpentRreqForwarded
                | Rule::RrepTtl
        );
        if let Some(dest) = finding.dest.filter(|_| rests_on_entry) {
            finding.evidence.extend(self.ledger.evidence(self.me, dest, 2, finding.time));
            // The number was taken from the table of the RERR's sender, who may be the one at fault.
            let rests_on_number = !matches!(
                finding.rule,
                Rule::RrepHopCount
                    | Rule::RrepLifetime
                    | Rule::OwnSqn
                    | Rule::DestinationSqn
                    | Rule::RreqTtl
            );
            if rests_on_number
                && self.ledger.0.get(&dest).is_some_and(|history| history.hearsay_below.is_some())
            {
                finding.kind = Kind::Notice;
                finding.cause = Some(
                    "this node, or a wrong number in a RERR to it, which the trace does not print"
                        .to_owned(),
                );
            }
        }
        cx.log.add(finding, Premise::OwnCapture);
    }

    /// After a fault, the entries for the ends of this packet may be anything.
    pub fn doubt_ends(&mut self, packet: &Packet, now: Time, cx: &Context) {
        let ends = match packet.body {
            Body::Control(Message::Rreq(rreq)) => [Some(rreq.origin), Some(rreq.dest)],
            Body::Control(Message::Rrep(rrep)) => [Some(rrep.origin), Some(rrep.dest)],
            _ => [packet.destination, None],
        };
        for dest in ends.into_iter().flatten().filter(|&dest| cx.names.node_of(dest) != self.me) {
            self.belief.doubt(dest, gone_by(now, &cx.rules), true);
        }
    }
}

/// Whether the packet holds a number that its sender must have had in its table.
fn shows_number(packet: &Packet, sender: Address) -> bool {
    match &packet.body {
        Body::Control(Message::Rreq(rreq)) => rreq.origin == sender && rreq.dest_sqn != Sqn::ZERO,
        Body::Control(Message::Rerr(rerr)) => {
            rerr.dests.iter().any(|lost| lost.sqn != Some(Sqn::ZERO))
        }
        _ => true,
    }
}
