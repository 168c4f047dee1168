//! What the RREQs that one node originates must satisfy among themselves.
//!
//! A RREQ that the capture missed can only widen a gap and raise both counters, so none of this rests on a whole capture.

use rustc_hash::FxHashMap;

use super::sender::Check;
use crate::address::Address;
use crate::interpretation::choices::RequestIdentity;
use crate::model::{self, restart};
use crate::rules::{Frame, Occasion, Rule};
use crate::wire::{Message, Rreq};

/// This many RREQs for one destination, each hard on the last and with no reply between, are no retries.
const HASTY_IN_A_ROW: u8 = 3;
/// A new discovery may follow a failed try at once, if the packets that waited are gone. But not so many times in a row.
const UNSLOWED_IN_A_ROW: u8 = 4;
/// A node that has restarted has used no more IDs than this by the time that one of its RREQs is seen.
const IDS_AFTER_RESTART: u32 = 16;
const MAX_SOUGHT: usize = 256;

#[derive(Default)]
pub(super) struct Requests {
    last: Option<Frame>,
    hasty: u8,
    /// For each destination, the last network-wide try that is unanswered, and how many came before it without backing off.
    wide: FxHashMap<Address, (Frame, u8)>,
}

impl Requests {
    /// A RREP for `dest` has been sent to the node.
    pub fn note_answer(&mut self, dest: Address) {
        self.hasty = 0;
        self.wide.remove(&dest);
    }

    pub fn check(&mut self, rreq: &Rreq, it: &mut Check) {
        let Check { frame, run, .. } = *it;
        let (rules, settings, dest) = (&run.rules, &run.rules.settings, Some(rreq.dest));
        if rreq.hops != settings.first_hop_count {
            let expected = format!("hop count {} from its originator", settings.first_hop_count);
            it.log.add(it.accuse(Rule::RreqHopCount, dest, expected));
        }
        self.check_backoff(rreq, it);
        let Some(earlier) = self.last.replace(frame.clone()) else { return };
        let Some(Message::Rreq(last)) = earlier.packet.message() else { return };
        it.occasions.count(Occasion::FurtherRequest);
        let gap = frame.time - earlier.time;
        let slack = settings.timer_tolerance + settings.jitter + run.sight.clock_error * 2;
        let is_early =
            model::shortest_wait(rules, earlier.packet.ttl).is_some_and(|it| gap < it - slack);
        let is_hasty = last.dest == rreq.dest && !run.has_queues() && is_early;
        self.hasty = if is_hasty { self.hasty.saturating_add(1) } else { 0 };

        let is_remembered = !rules.is_timed() || gap < settings.path_discovery_time;
        let may_have_restarted = last.origin_sqn == rreq.origin_sqn
            && restart::looks_new(&Message::Rreq(*rreq), rreq.origin_sqn, rules);
        let has_ids = rules.get::<RequestIdentity>() == RequestIdentity::Id;
        // Each RREQ adds one to the ID, and at least one to the sequence number.
        let (ids, numbers) = (
            rreq.id.0.wrapping_sub(last.id.0).cast_signed(),
            rreq.origin_sqn.ahead_of(last.origin_sqn),
        );
        let is_anew = restart::is_possible(rules)
            && rreq.id.0 <= u32::from(settings.first_rreq_id) + IDS_AFTER_RESTART;
        let (rule, expected) = if has_ids && ids == 0 && is_remembered && !may_have_restarted {
            (Rule::RreqIdReused, format!("another id than {}", last.id.0))
        } else if numbers == 0 && ids != 0 {
            (Rule::OwnSqn, format!("its own sequence number above {}", last.origin_sqn))
        } else if has_ids && numbers > 0 && (ids > numbers || ids < 0 && !is_anew) {
            (Rule::RreqIdStep, format!("id {}", last.id.0.wrapping_add(1)))
        } else if self.hasty == HASTY_IN_A_ROW {
            (Rule::RreqTooSoon, "nothing: it is still waiting for a reply".to_owned())
        } else {
            return;
        };
        let finding = it.accuse(rule, dest, expected).with([earlier.evidence("its RREQ before")]);
        it.log.add(if rule == Rule::RreqIdStep {
            finding.seeing(format!("id {}", rreq.id.0))
        } else {
            finding
        });
    }

    fn check_backoff(&mut self, rreq: &Rreq, it: &mut Check) {
        let Check { frame, run, .. } = *it;
        let earlier = self.wide.remove(&rreq.dest);
        let Some(second_wait) = model::backed_off_wait(&run.rules) else { return };
        if frame.packet.ttl < run.rules.settings.net_diameter || self.wide.len() >= MAX_SOUGHT {
            return;
        }
        // A route that was found and lost in between shows in what the node asks for.
        let asks_same = |(earlier, _): &(Frame, u8)| matches!(earlier.packet.message(), Some(Message::Rreq(last)) if (last.dest_sqn, last.flags) == (rreq.dest_sqn, rreq.flags));
        let mut unslowed = 0;
        if let Some((earlier, before)) = earlier.filter(asks_same) {
            it.occasions.count(Occasion::WideRetry);
            // Three quarters of it lies halfway between the first wait and the second. Far less is no wait at all.
            let gap = frame.time - earlier.time;
            unslowed = if (second_wait..second_wait * 3).contains(&(gap * 4)) {
                before.saturating_add(1)
            } else {
                0
            };
            if unslowed == UNSLOWED_IN_A_ROW {
                let expected = format!(
                    "a wait of {} ms after the second try, and twice the last after each further one",
                    second_wait.millis()
                );
                let seen = format!(
                    "{} tries in a row without that, the last after {} ms",
                    unslowed + 1,
                    gap.millis()
                );
                let finding = it.accuse(Rule::RreqBackoff, Some(rreq.dest), expected).seeing(seen);
                it.log.add(finding.with([earlier.evidence("its try before")]));
            }
        }
        self.wide.insert(rreq.dest, (frame.clone(), unslowed));
    }
}
