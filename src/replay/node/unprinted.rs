//! Delivers RERRs to their receivers. An ns-2 trace prints none of a RERR's sequence numbers and at
//! most two of its destinations, so the rest is taken from the sender's rebuilt table.

use std::collections::BTreeMap;

use crate::address::Address;
use crate::channel::BlindSpot;
use crate::model::Step;
use crate::replay::state::{Table, Unknown};
use crate::replay::step::{Condition, Listed, Match, Outgoing, Stepper};
use crate::time::{Duration, Time};
use crate::trace::{Packet, TransmissionId};
use crate::wire::Rerr;

/// No interface queue holds a broadcast for longer.
const KEPT: Duration = Duration::from_secs(30);
const MAX_KEPT: usize = 65_536;

struct Contents {
    sent: Time,
    /// Each destination, with whether it is listed for certain.
    listed: Vec<(Listed, bool)>,
    /// No other destination is listed.
    is_complete: bool,
}

/// What recent RERRs held.
#[derive(Default)]
pub(super) struct UnprintedErrors(BTreeMap<TransmissionId, Contents>);

impl UnprintedErrors {
    pub fn remember(&mut self, sent: &Outgoing, sender: &Table) {
        let (now, unprinted, found) = (sent.frame.time, sent.unprinted(), sent.unprinted_found());
        if sent.listed.iter().all(|listed| listed.sqn.is_some()) && unprinted == 0 {
            return;
        }
        while self.0.len() >= MAX_KEPT
            || self.0.first_key_value().is_some_and(|(_, it)| now - it.sent > KEPT)
        {
            self.0.pop_first();
        }
        let offered = sent.listed.len() - sent.printed().count();
        let has_unknown = sender.unseen.is_some_and(|unknown| now < unknown.until)
            || sender.entries.values().any(|held| held.unknown.is_some());
        let is_complete =
            found == unprinted || (found < unprinted && offered >= unprinted && !has_unknown);
        let is_certain = |it: &Listed| {
            it.is_printed
                || is_complete && (it.explanation.matched == Match::Certain || offered == unprinted)
        };
        let listed = sent.listed.iter().map(|it| (it.clone(), is_certain(it)));
        let listed = listed.filter(|(_, is_certain)| *is_certain || found != unprinted).collect();
        self.0.insert(sent.frame.packet.transmission, Contents { sent: now, listed, is_complete });
    }

    /// Takes the steps for each destination of a RERR, which has arrived under this `condition`.
    pub fn deliver(
        &self,
        stepper: &mut Stepper,
        rerr: &Rerr,
        packet: &Packet,
        condition: Condition,
    ) {
        let (from, has_more) = (packet.source, usize::from(rerr.count) > rerr.dests.len());
        let step = |dest, sqn| Step::Unreachable { dest, sqn, from, no_delete: rerr.no_delete };
        let Some(contents) = self.0.get(&packet.transmission) else {
            for lost in &rerr.dests {
                match lost.sqn {
                    Some(sqn) => stepper.take_one_of(&[step(lost.dest, sqn)], condition),
                    None => doubt_routes(stepper, from, true, |dest| dest == lost.dest),
                }
            }
            return if has_more {
                doubt_routes(stepper, from, true, |_| true)
            };
        };
        // After a queue that reorders, a RERR may be another than the one whose numbers were taken for it.
        if stepper.at.run.sight.below_queue {
            doubt_routes(stepper, from, false, |dest| {
                has_more || rerr.dests.iter().any(|it| it.dest == dest)
            });
        }
        for (listed, is_certain) in &contents.listed {
            let steps: Option<Vec<_>> =
                listed.offered.iter().map(|&sqn| Some(step(listed.dest, sqn?))).collect();
            match steps.filter(|steps| !steps.is_empty()) {
                Some(steps) => stepper.take_one_of(
                    &steps,
                    if *is_certain { condition } else { stepper.perhaps(None) },
                ),
                None => doubt_routes(stepper, from, true, |dest| dest == listed.dest),
            }
        }
        if !contents.is_complete {
            doubt_routes(stepper, from, true, |_| true);
        }
    }
}

/// Routes through `from` to destinations that `may_be_listed` may have been lost, with any number.
fn doubt_routes(
    stepper: &mut Stepper,
    from: Address,
    is_likely: bool,
    may_be_listed: impl Fn(Address) -> bool,
) {
    let unknown =
        Unknown::likely(BlindSpot::UnprintedError.excuse(), stepper.at.now, &stepper.at.run.rules);
    let dests = stepper.table.dests_where(|dest, it| {
        it.route.is_active() && it.route.next_hop == from && may_be_listed(dest)
    });
    dests.into_iter().for_each(|dest| stepper.table.doubt(dest, Unknown { is_likely, ..unknown }));
}
