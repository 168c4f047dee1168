//! Takes from the branches of a step what the follower must act on: omissions, late outputs, lost data.

use super::branch::Branch;
use super::matching::{guessed, is_sent, likeliest, spots};
use super::sends::Sighting;
use super::stepper::{Omission, Stepper, Trigger};
use crate::interpretation::choices::ControlUnicast;
use crate::model::{Audience, Loss, Output, Step};

impl Stepper<'_> {
    pub(super) fn note_omission(&mut self, branches: &[Branch]) {
        let Some(branch) =
            likeliest(branches).filter(|_| branches.iter().all(|branch| !branch.guessed))
        else {
            return;
        };
        let Some((output, _)) = branch
            .outputs
            .iter()
            .find(|(output, spot)| spot.is_none() && is_sent(output) && self.is_owed(output))
        else {
            return;
        };
        let dest = match output {
            Output::Request { rreq, .. } => Some(rreq.dest),
            Output::Reply(reply) => Some(reply.rrep.dest),
            Output::Loss(loss) => Some(loss.dest),
            _ => None,
        };
        let entry = dest.and_then(|dest| branch.touch(dest)?.before);
        self.notes.omissions.push(Omission {
            output: output.clone(),
            time: branch.clock.latest,
            cause: self.cause(),
            entry,
        });
    }

    pub(super) fn cause(&self) -> Option<Sighting> {
        if let Trigger::Input(event) = self.trigger { Sighting::of(event) } else { None }
    }

    pub(super) fn take_notes(&mut self, branches: &[Branch], step: Step) {
        let standing = || branches.iter().filter(|branch| branch.stands);
        let can_wait = self.radio.is_some_and(|(_, view)| {
            view.below_queue
                || !view.shows_failures
                    && (view.has_queues()
                        || self.scene.rules.get::<ControlUnicast>() == ControlUnicast::Routed)
        });
        for branch in standing() {
            for (output, spot) in &branch.outputs {
                let addressee = match output {
                    Output::Reply(reply) => reply.to,
                    Output::Ack { to, .. } | Output::Data { next_hop: to } => Some(*to),
                    _ => None,
                };
                self.notes
                    .unicasts
                    .extend(addressee.filter(|to| !self.notes.unicasts.contains(to)));
                let may_come = can_wait
                    // A RERR that does not print the destination is only a guess at where it went.
&& spot.is_none_or(|spot| matches!(spot, super::sends::Spot::Unprinted(_)))
                    && is_sent(output)
                    && !matches!(self.trigger, Trigger::Own(_));
                if may_come && !self.notes.deferred.iter().any(|(held, _)| held == output) {
                    self.notes.deferred.push((output.clone(), guessed(branch)));
                }
            }
        }

        let mut likely = standing().filter(|branch| !branch.remote);
        if let (Step::Request(..) | Step::Reply(..), Some(first)) = (step, likely.clone().next()) {
            let only_replies = |branch: &Branch| {
                !branch.outputs.is_empty()
                    && branch.outputs.iter().all(|(output, _)| matches!(output, Output::Reply(_)))
            };
            self.notes.answered = likely.clone().all(only_replies);
            self.notes.ignored =
                first.ignored.filter(|_| likely.all(|branch| branch.ignored == first.ignored));
        } else if let Step::Transit { from, .. } = step {
            let forwards = |branch: &Branch| {
                branch
                    .outputs
                    .iter()
                    .find(|(output, _)| matches!(output, Output::Data { .. }))
                    .cloned()
            };
            if likely.clone().all(|branch| forwards(branch).is_some()) {
                let is_owed =
                    || standing().filter_map(forwards).all(|(output, _)| self.is_owed(&output));
                self.notes.data_forwarded = if self.onward_claimed(branches) {
                    Some(true)
                } else {
                    is_owed().then_some(false)
                };
            }
            let leaves_untold = |branch: &Branch| match branch.outputs.first() {
                Some((
                    Output::Loss(Loss { audience: Audience::Precursors(precursors), .. }),
                    _,
                )) => {
                    !precursors.incomplete
                        && from.is_some_and(|from| !precursors.as_slice().contains(&from))
                }
                _ => false,
            };
            // A link that has carried packets and now carries none has probably broken.
            let may_have_broken = |branch: &Branch| {
                self.notes.data_forwarded == Some(false)
                    && matches!((forwards(branch), self.radio), (Some((Output::Data { next_hop }, _)), Some((radio, _))) if radio.has_sent_to(next_hop))
            };
            self.notes.sender_untold = standing().any(leaves_untold)
                && likely.all(|branch| leaves_untold(branch) || may_have_broken(branch));
        }
    }

    /// Whether the node forwarded the packet, or said why not.
    fn onward_claimed(&self, branches: &[Branch]) -> bool {
        branches.iter().flat_map(spots).next().is_some() || self.onward_data().is_some()
    }
}
