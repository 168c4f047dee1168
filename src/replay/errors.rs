//! Delivers RERRs to their receivers. An ns-2 trace prints none of a RERR's numbers and at most two of
//! its destinations, so the rest is taken from the sender's rebuilt table.

use std::collections::BTreeMap;

use super::belief::{Belief, gone_by};
use super::sends::{Claim, Item, Send};
use super::stepper::Stepper;
use crate::address::Address;
use crate::model::Step;
use crate::time::{Duration, Time};
use crate::trace::{Packet, TransmissionId};
use crate::wire::Rerr;

/// No interface queue holds a broadcast for longer.
const KEPT: Duration = Duration::from_secs(30);
const MAX_KEPT: usize = 65_536;

#[derive(Clone, Debug)]
struct Contents {
    sent: Time,
    items: Vec<Item>,
    /// No other destination is listed.
    is_complete: bool,
}

/// What recent RERRs held.
#[derive(Clone, Debug, Default)]
pub(super) struct Told(BTreeMap<TransmissionId, Contents>);

impl Told {
    pub fn remember(&mut self, send: &Send, sender: &Belief, now: Time) {
        if send.items.iter().all(|item| item.sqn.is_some()) && send.unprinted() == 0 {
            return;
        }
        while self.0.len() >= MAX_KEPT
            || self.0.first_key_value().is_some_and(|(_, oldest)| now - oldest.sent > KEPT)
        {
            self.0.pop_first();
        }
        let mut items = send.items.clone();
        let count = |is_counted: fn(&Item) -> bool| {
            items.iter().filter(|item| !item.is_printed && is_counted(item)).count()
        };
        let (offered, firm) = (count(|_| true), count(|item| item.verdict.claim == Claim::Firm));
        let has_unknown = sender.unseen.is_some_and(|unknown| now < unknown.until)
            || sender.slots.values().any(|slot| slot.unknown.is_some());
        let is_complete = firm == send.unprinted()
            || (firm < send.unprinted() && offered >= send.unprinted() && !has_unknown);
        for item in items.iter_mut().filter(|item| !item.is_printed) {
            let is_listed =
                is_complete && (item.verdict.claim == Claim::Firm || offered == send.unprinted());
            item.verdict.claim = if is_listed { Claim::Firm } else { Claim::Tentative };
        }
        items.retain(|item| {
            item.is_printed || firm != send.unprinted() || item.verdict.claim == Claim::Firm
        });
        self.0
            .insert(send.sighting.packet.transmission, Contents { sent: now, items, is_complete });
    }

    /// Takes the steps for each destination of a RERR that has arrived.
    pub fn deliver(&self, stepper: &mut Stepper, rerr: &Rerr, packet: &Packet) {
        let from = packet.source;
        let step = |dest, sqn| Step::Unreachable { dest, sqn, from, no_delete: rerr.no_delete };
        let Some(contents) = self.0.get(&packet.transmission) else {
            for lost in &rerr.dests {
                match lost.sqn {
                    Some(sqn) => stepper.take(step(lost.dest, sqn)),
                    None => doubt_routes(stepper, from, |dest| dest == lost.dest),
                }
            }
            return doubt_routes(stepper, from, |_| usize::from(rerr.count) > rerr.dests.len());
        };
        // After a queue that reorders, a RERR may be another than the one whose numbers were taken for it.
        if stepper.radio.is_some_and(|(_, view)| view.below_queue) {
            let until = gone_by(stepper.scene.now, stepper.scene.rules);
            let is_listed = |dest| {
                usize::from(rerr.count) > rerr.dests.len()
                    || rerr.dests.iter().any(|lost| lost.dest == dest)
            };
            for dest in stepper.dests_where(
                |dest, route| route.is_active() && route.next_hop == from && is_listed(dest),
                |_| false,
            ) {
                stepper.belief.doubt(dest, until, true);
            }
        }
        for item in &contents.items {
            let steps: Vec<_> =
                item.offered.iter().flatten().map(|&sqn| step(item.dest, sqn)).collect();
            let is_listed = item.is_printed || item.verdict.claim == Claim::Firm;
            if steps.is_empty() || steps.len() < item.offered.len() {
                doubt_routes(stepper, from, |dest| dest == item.dest);
            } else {
                stepper.take_one_of(
                    &steps,
                    if is_listed { stepper.certain() } else { stepper.perhaps(false) },
                );
            }
        }
        doubt_routes(stepper, from, |_| !contents.is_complete);
    }
}

/// Routes through `from` to destinations that `may_be_listed` may have been lost, with any number.
fn doubt_routes(stepper: &mut Stepper, from: Address, may_be_listed: impl Fn(Address) -> bool) {
    let until = gone_by(stepper.scene.now, stepper.scene.rules);
    let dests = stepper.dests_where(
        |dest, route| route.is_active() && route.next_hop == from && may_be_listed(dest),
        |_| false,
    );
    dests.into_iter().for_each(|dest| stepper.belief.doubt(dest, until, false));
}
