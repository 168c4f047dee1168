//! Lets time pass for a belief. A timer whose window is open splits a candidate in two.

use super::slot::{Candidate, Slot};
use super::stepper::{Stepper, Trigger};
use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::interpretation::choices::{LinkFeedback, OneHopLoss};
use crate::model::{Link, Status, Step};
use crate::time::Time;

/// No entry has a longer chain of timers than expiry, a held RERR, deletion, the link and a search.
const LONGEST_CHAIN: usize = 6;

/// When a slot next needs attention. A timer that sends nothing and changes no other entry can
/// wait until the entry is read, or until it must have fired.
pub(super) fn wake_time(slot: &Slot, rules: &Interpretation) -> Time {
    let is_loud = |candidate: &Candidate| {
        matches!(candidate.record.link, Link::Watched(_))
            || candidate.record.route().is_some_and(|route| {
                route.status == Status::HoldingError
                    || (route.hops == 1 && rules.get::<OneHopLoss>() == OneHopLoss::BreaksLink)
            })
    };
    match slot.due.earliest {
        Time::NEVER => Time::NEVER,
        earliest if slot.candidates.iter().any(is_loud) => {
            earliest - rules.settings.timer_tolerance
        }
        _ => slot.due.latest + rules.settings.timer_tolerance,
    }
}

impl Stepper<'_> {
    /// Fires the timers up to the present, in their order.
    pub(super) fn pass_time(&mut self) {
        let (now, rules) = (self.scene.now, self.scene.rules);
        let forced = |slot: &Slot| slot.due.latest + rules.settings.timer_tolerance;
        self.allow_unseen_use();
        if self.belief.next_due <= now {
            // An entry that may expire at any time in a long gap would otherwise be given a new
            // chance at each deletion that its last chance led to, all the way through the gap.
            let first = self.belief.slots.values().map(forced).fold(now, Time::min);
            let in_order_until = first + rules.settings.delete_period * LONGEST_CHAIN as i64;
            for _ in 0..=LONGEST_CHAIN * self.belief.slots.len() * super::slot::MAX_CANDIDATES {
                let moment = self.belief.slots.values().map(forced).fold(now, Time::min);
                let moment = if moment > in_order_until { now } else { moment };
                let is_due = |slot: &Slot| {
                    forced(slot) <= moment
                        || (slot.advanced_to < moment && wake_time(slot, rules) <= moment)
                };
                let mut due: Vec<_> = self
                    .belief
                    .slots
                    .iter()
                    .filter(|(_, slot)| is_due(slot))
                    .map(|(&dest, slot)| (forced(slot) <= moment, dest))
                    .collect();
                if due.is_empty() {
                    break;
                }
                // Those that may have fired get their chance before the one that must.
                due.sort();
                self.scene.now = moment;
                due.into_iter().for_each(|(_, dest)| self.fire_timers(dest));
                self.scene.now = now;
            }
            self.belief.next_due = self
                .belief
                .slots
                .values()
                .map(|slot| wake_time(slot, rules))
                .min()
                .unwrap_or(Time::NEVER);
        }
        self.allow_unseen_breaks();
    }

    pub(super) fn fire_timers(&mut self, dest: Address) {
        let trigger = self.trigger;
        if !matches!(trigger, Trigger::Time { .. }) {
            self.trigger = Trigger::Time { at_send: false };
        }
        self.belief.slot(dest).advanced_to = self.scene.now;
        // A step fires one timer, and what that leaves behind may have another that is due.
        let horizon = self.scene.now + self.scene.rules.settings.timer_tolerance;
        for _ in 0..LONGEST_CHAIN {
            let known = self.belief.slot(dest).candidates.len();
            self.take(Step::Timers { dest });
            let slot = self.belief.slot(dest);
            if slot.due.earliest > horizon || (slot.candidates.len() <= known && known > 1) {
                break;
            }
        }
        self.trigger = trigger;
    }

    /// Data keeps routes alive even where the capture does not show it: because it was filtered
    /// out, or because it dies in ARP or in a queue.
    fn allow_unseen_use(&mut self) {
        let Some((radio, view)) = self.radio else { return };
        let hides_all = !view.shows_data || view.below_queue || radio.is_congested;
        if !hides_all && !radio.may_have_unresolved(view) {
            return;
        }
        let settings = &self.scene.rules.settings;
        let until = self.scene.now + settings.active_route_timeout + settings.expiry_slack;
        for slot in self.belief.slots.values_mut() {
            let entries =
                slot.candidates.iter_mut().filter_map(|candidate| candidate.record.entry.as_mut());
            for entry in entries {
                if entry.route.is_valid()
                    && (hides_all || radio.may_swallow(entry.route.next_hop, view))
                {
                    entry.lifetime.latest = entry.lifetime.latest.max(until);
                }
                // The timer of an earlier repair, whose RREQ the queue dropped, may end this one.
                if entry.route.status == Status::Repairing && view.below_queue {
                    entry.lifetime.earliest = entry.lifetime.earliest.min(self.scene.now);
                }
            }
            slot.settle(Time::NEVER);
        }
    }

    /// A link may break without a sign in the capture: soon after a unicast, or at any time if data may go unseen.
    fn allow_unseen_breaks(&mut self) {
        let Some((radio, view)) =
            self.radio.filter(|_| self.scene.rules.get::<LinkFeedback>() != LinkFeedback::Unused)
        else {
            return;
        };
        let mut suspects: Vec<_> =
            radio.suspects.iter().map(|suspect| (suspect.neighbour, suspect.remote)).collect();
        if (!view.shows_data || radio.is_congested) && !view.shows_failures {
            let routes = self
                .belief
                .slots
                .values()
                .flat_map(|slot| &slot.candidates)
                .filter_map(|candidate| candidate.record.route());
            suspects.extend(
                routes.filter(|route| route.is_valid()).map(|route| (route.next_hop, true)),
            );
        }
        suspects.sort();
        suspects.dedup_by_key(|(neighbour, _)| *neighbour);
        for (neighbour, remote) in suspects {
            self.take_one_of(&[Step::LinkFailed { neighbour }], self.perhaps(remote));
        }
    }
}
