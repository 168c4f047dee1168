//! Notes, on transmissions that a step did not explain, what the model would have done instead.
//! A later step may still explain them; if none does, the best note becomes the finding.

use super::branch::Branch;
use super::matching::{Found, guessed, likeliest, spots};
use super::sends::{Claim, Miss, Spot};
use super::stepper::{Stepper, Trigger};
use crate::address::Address;
use crate::model::{Ignored, Output, RequestKey, Step};
use crate::rules::Rule;
use crate::time::{Duration, Time};
use crate::wire::Message;

/// A wrong reaction is looked for only this long after its cause, which saves a long search for each duplicate.
const NEARBY: Duration = Duration::from_millis(500);

/// Ranks of a `Miss`: the input was a duplicate, was dealt with otherwise, should have led to
/// something else, or should have led to nearly this.
const REPEATED: u8 = 1;
const ALSO: u8 = 2;
const INSTEAD: u8 = 4;
const NEARLY: u8 = 10;

impl Stepper<'_> {
    /// Returns whether some transmission looks like a faulty version of this step.
    pub(super) fn diagnose(&mut self, branches: &[Branch], step: Step) -> bool {
        let Some(branch) = likeliest(branches) else { return false };
        let mut is_diagnosed = false;
        let is_chance = matches!(self.trigger, Trigger::Time { .. });
        // A few branches are enough to name a fault.
        let (likely, remote) = (
            branches.iter().filter(|branch| !branch.remote),
            branches.iter().filter(|branch| branch.remote && (branch.stands || is_chance)),
        );
        for branch in likely.chain(remote).filter(|branch| !branch.guessed).take(8) {
            for (output, _) in branch.outputs.iter().filter(|(_, spot)| spot.is_none()) {
                let (spot, rule, fields) = match (self.find(output, guessed(branch)), output) {
                    (Found::Unlike(spot, rule, fields), _) => (spot, rule, fields),
                    (Found::At(spot), Output::Loss(_)) => (spot, Rule::RerrRecipient, 1),
                    _ => continue,
                };
                let rank = NEARLY - fields as u8;
                let about = subject(output, rule).or(step_subject(step));
                is_diagnosed |= self.note_miss(spot, rule, rank, Ok(output), branch, about);
            }
        }

        let instead = if spots(branch).next().is_some() { ALSO } else { INSTEAD };
        let expected = branch.ignored.map_or_else(
            || branch.outputs.last().map(|(output, _)| Ok(output)),
            |reason| Some(Err(reason)),
        );
        let Some(expected) = expected else { return is_diagnosed };
        let about = step_subject(step);
        if let Trigger::Own(spot) = self.trigger {
            let rule = match branch.ignored {
                Some(Ignored::HasRoute) => Rule::NeedlessRreq,
                Some(Ignored::RequestPending) => Rule::RreqTooSoon,
                Some(Ignored::NoValidRoute) => Rule::DataWithoutRoute,
                _ => return is_diagnosed,
            };
            return self.note_miss(spot, rule, NEARLY - 2, expected, branch, about);
        }
        if let Step::Transit { .. } = step {
            let onward = self.onward_data().filter(|_| branch.ignored.is_some());
            let rule = if branch.ignored == Some(Ignored::NoValidRoute) {
                Rule::DataWithoutRoute
            } else {
                Rule::UnexpectedForward
            };
            return is_diagnosed
                | onward.is_some_and(|index| {
                    self.note_miss(Spot::Data(index), rule, NEARLY - 2, expected, branch, about)
                });
        }

        let end = self.nearby_end();
        for index in 0..self.sends.control.len() {
            let send = &self.sends.control[index];
            if send.sighting.time > end {
                break;
            }
            let key = |rreq| RequestKey::of(rreq, self.scene.rules);
            let (spot, rule, rank) = match (&step, send.message(), branch.ignored) {
                _ if send.verdict.claim != Claim::None => continue,
                (Step::Request(rreq, _), Some(Message::Rreq(sent)), reason)
                    if key(rreq) == key(sent) =>
                {
                    match (reason, expected) {
                        (Some(Ignored::Duplicate), _) => {
                            (Spot::Control(index), Rule::DuplicateForwarded, REPEATED)
                        }
                        (Some(Ignored::TtlSpent), _) => {
                            (Spot::Control(index), Rule::SpentRreqForwarded, INSTEAD)
                        }
                        (_, Ok(Output::Request { .. })) => continue,
                        (_, Ok(Output::Reply(_))) if instead == INSTEAD => {
                            (Spot::Control(index), Rule::MissingRrep, INSTEAD)
                        }
                        _ => (Spot::Control(index), Rule::UnexpectedForward, instead),
                    }
                }
                (Step::Request(rreq, _), Some(Message::Rrep(sent)), reason)
                    if (rreq.dest, rreq.origin) == (sent.dest, sent.origin) =>
                {
                    match (reason, expected) {
                        (Some(Ignored::Duplicate), _) => {
                            (Spot::Control(index), Rule::DuplicateForwarded, REPEATED)
                        }
                        (_, Ok(Output::Reply(_))) => continue,
                        _ if rreq.flags.destination_only => {
                            (Spot::Control(index), Rule::ReplyDespiteDFlag, instead)
                        }
                        _ => (Spot::Control(index), Rule::ReplyWithoutFreshRoute, instead),
                    }
                }
                (Step::Reply(rrep, _), Some(Message::Rrep(sent)), Some(reason))
                    if (rrep.dest, rrep.origin) == (sent.dest, sent.origin) =>
                {
                    let rule = match reason {
                        Ignored::NothingNew => Rule::StaleRrepForwarded,
                        Ignored::AboutItself => Rule::SelfRrepForwarded,
                        _ => Rule::UnexpectedForward,
                    };
                    let is_copy =
                        rrep.dest_sqn == sent.dest_sqn && rrep.hops.wrapping_add(1) == sent.hops;
                    (Spot::Control(index), rule, if is_copy { NEARLY } else { INSTEAD })
                }
                (&Step::Unreachable { dest, sqn, .. }, Some(Message::Rerr(_)), Some(_)) => {
                    match send.items.iter().position(|item| item.dest == dest) {
                        Some(item) => (
                            Spot::Item(index, item),
                            Rule::UnfoundedRerr,
                            if send.items[item].sqn == Some(sqn) { NEARLY } else { INSTEAD },
                        ),
                        None => continue,
                    }
                }
                _ => continue,
            };
            is_diagnosed |= self.note_miss(spot, rule, rank, expected, branch, about);
        }
        is_diagnosed
    }

    pub(super) fn nearby_end(&self) -> Time {
        if self.radio.is_some() { self.scene.now + NEARBY } else { Time::NEVER }
    }

    fn note_miss(
        &mut self,
        spot: Spot,
        rule: Rule,
        rank: u8,
        expected: Result<&Output, Ignored>,
        branch: &Branch,
        about: Option<Address>,
    ) -> bool {
        // A far-fetched state may excuse a transmission, but is a poor guide to what is wrong with one.
        let rank = if branch.remote { rank.min(INSTEAD - 1) } else { rank };
        let is_better = |miss: &Miss| rank > miss.rank || (rank == miss.rank && !branch.remote);
        let verdict = self.sends.verdict_mut(spot);
        if verdict.claim != Claim::None || matches!(spot, Spot::Unprinted(_)) {
            return false;
        }
        if verdict.miss.as_deref().is_none_or(is_better) {
            let entry = about.map(|dest| (dest, branch.touch(dest).and_then(|touch| touch.before)));
            let miss = Miss { rule, rank, cause: self.cause(), expected: expected.cloned(), entry };
            self.sends.verdict_mut(spot).miss = Some(Box::new(miss));
        }
        rank >= INSTEAD
    }
}

/// The entry on which the field of `output` that breaks `rule` depends.
fn subject(output: &Output, rule: Rule) -> Option<Address> {
    match output {
        Output::Reply(reply) if rule == Rule::RrepNextHop => Some(reply.rrep.origin),
        Output::Reply(reply) => Some(reply.rrep.dest),
        Output::Loss(loss) => Some(loss.dest),
        _ => None,
    }
}

fn step_subject(step: Step) -> Option<Address> {
    match step {
        Step::Request(rreq, _) => Some(rreq.dest),
        Step::Reply(rrep, _) => Some(rrep.dest),
        Step::Unreachable { dest, .. }
        | Step::Transit { dest, .. }
        | Step::SendData { dest }
        | Step::Discover { dest, .. } => Some(dest),
        _ => None,
    }
}
