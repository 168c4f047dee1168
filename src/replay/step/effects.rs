//! What the steps for one event found, for their caller to act on.

use smallvec::SmallVec;

use super::branch::{Branch, Branches};
use super::compare::Unsure;
use super::matching::Matcher;
use super::obligation::{Obligation, hop_of, is_sent};
use super::situation::Trigger;
use super::upcoming::{Match, Position};
use crate::address::Address;
use crate::channel::Excuse;
use crate::model::{Audience, Ignored, Loss, Output, Route, Step};
use crate::replay::state::Change;
use crate::rules::Frame;
use crate::time::Time;
use crate::trace::{Addressee, FrameRef, MessageType};

/// The model sends this in every branch, and the node did not.
#[derive(Clone, Debug)]
pub(crate) struct Omission {
    pub output: Output,
    pub time: Time,
    pub cause: Option<Frame>,
    pub entry: Option<Route>,
}

/// Why a relay did not pass a data packet on at once.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Holdup {
    NoRoute,
    LinkBreak,
    Arp,
    Congestion,
    Restart,
    /// It had a route, and nothing kept it from using that.
    Unexplained,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Effects {
    pub changes: Vec<Change>,
    /// In every likely branch, a RREQ or RREP that the node sent comes of the step.
    pub is_acted_on: bool,
    pub omissions: Vec<Omission>,
    /// The types of message that were owed, each with its excuse if it is missing.
    pub owed: SmallVec<[(MessageType, Option<Excuse>); 2]>,
    /// Outputs that did not show, but may yet.
    pub late: Vec<(Output, Unsure)>,
    /// Without time, the neighbours to which the model sent a unicast.
    pub unicasts: SmallVec<[Address; 2]>,
    /// Why the input is not passed on, if all likely branches agree.
    pub ignored: Option<Ignored>,
    /// Every likely branch answers the request, and does not forward it.
    pub answered: bool,
    /// Every likely branch reports a loss, but not to the neighbour that the data came from.
    pub sender_untold: bool,
    /// Whether the node forwarded the data packet, if it had to.
    pub data_forwarded: Option<bool>,
    pub holdup: Option<Holdup>,
    /// No branch of some step agrees with what the node sent.
    pub failed: bool,
    /// The transmission that last told branches apart.
    pub decided_by: Option<FrameRef>,
}

impl Effects {
    pub fn clear(&mut self) {
        self.changes.clear();
        self.is_acted_on = false;
        self.omissions.clear();
        self.owed.clear();
        self.late.clear();
        self.unicasts.clear();
        (self.ignored, self.data_forwarded, self.holdup, self.decided_by) = Default::default();
        (self.answered, self.sender_untold, self.failed) = (false, false, false);
    }

    /// Every branch has failed.
    pub(super) fn note_omission(&mut self, matcher: &Matcher, branches: &Branches) {
        let is_sure = branches.all().iter().all(|branch| branch.unknown.is_none());
        let Some(branch) = branches.likeliest().filter(|_| is_sure) else { return };
        let is_omitted = |(output, position): &&(Output, Option<Position>)| {
            position.is_none() && matcher.obligation(output, branch.clock) == Obligation::Owed
        };
        if let Some((output, _)) = branch.outputs.iter().find(is_omitted) {
            let entry = output.subject().and_then(|dest| branch.access(dest)?.before);
            let (time, cause) = (branch.clock.latest, matcher.at.cause());
            self.omissions.push(Omission { output: output.clone(), time, cause, entry });
        }
    }

    pub(super) fn note_step(&mut self, matcher: &Matcher, branches: &Branches, step: Step) {
        let is_own = matches!(matcher.at.trigger, Trigger::Own(_));
        for branch in branches.standing() {
            for (output, position) in branch.outputs.iter().filter(|(output, _)| is_sent(output)) {
                if matcher.at.channel.is_none()
                    && !matches!(output, Output::Loss(_))
                    && let Addressee::One(to) = hop_of(output).to
                {
                    self.unicasts.extend((!self.unicasts.contains(&to)).then_some(to));
                }
                // A RERR that does not print the destination, or may have another cause, is only a guess at where it went.
                let is_guess = |it| match it {
                    Position::Listed(..) => matcher.upcoming.matched(it) == Match::Possible,
                    Position::Unprinted(_) => true,
                    _ => {
                        matcher.upcoming.matched(it) == Match::Possible
                            && matcher.is_guess(output, it, branch.clock)
                    }
                };
                let is_missing = !is_own && position.is_none_or(is_guess);
                if is_missing && !self.late.iter().any(|(held, _)| held == output) {
                    self.late.push((output.clone(), branch.unsure()));
                }
            }
        }
        let is_acted_on = |branch: &Branch| {
            let mut sent = branch.outputs.iter().filter(|it| it.1.is_some());
            branch.unknown.is_none()
                && sent.any(|it| matches!(it.0, Output::Request { .. } | Output::Reply(_)))
        };
        self.is_acted_on |= branches.likely().map(is_acted_on).reduce(|a, b| a && b) == Some(true);
        if !is_own {
            self.note_owed(matcher, branches);
        }
        let mut likely = branches.likely();
        match (step, likely.clone().next()) {
            (Step::Request(..) | Step::Reply(..), Some(first)) => {
                let only_replies = |branch: &Branch| {
                    !branch.outputs.is_empty()
                        && branch.outputs.iter().all(|it| matches!(it.0, Output::Reply(_)))
                };
                self.answered = likely.clone().all(only_replies);
                self.ignored =
                    first.ignored.filter(|_| likely.all(|it| it.ignored == first.ignored));
            }
            (Step::Transit { from, .. }, _) => self.note_transit(matcher, branches, from),
            _ => {}
        }
    }

    /// Counts what the branch that sends most was to send. A timer that may not have run out yet owes nothing so far.
    fn note_owed(&mut self, matcher: &Matcher, branches: &Branches) {
        let sends = |branch: &Branch| branch.outputs.iter().any(|(output, _)| is_sent(output));
        let known = branches.likely().filter(|branch| branch.unknown.is_none() && sends(branch));
        let Some(branch) = known.max_by_key(|branch| branch.positions().count()) else { return };
        if matcher.at.is_timer() && !branches.likely().all(sends) {
            return;
        }
        for (output, position) in &branch.outputs {
            let Some(message) = message_type(output) else { continue };
            let excuse = match (position, matcher.obligation(output, branch.clock)) {
                (_, Obligation::Optional) => continue,
                (None, Obligation::Excused(excuse)) => Some(excuse),
                _ => None,
            };
            // The losses of one event make one RERR.
            if message != MessageType::Rerr || self.owed.iter().all(|(held, _)| *held != message) {
                self.owed.push((message, excuse));
            }
        }
    }

    fn note_transit(&mut self, matcher: &Matcher, branches: &Branches, from: Option<Address>) {
        let next_hop = |branch: &Branch| {
            branch.outputs.iter().find_map(|it| {
                if let Output::Data { next_hop } = it.0 { Some(next_hop) } else { None }
            })
        };
        if branches.likely().all(|branch| next_hop(branch).is_some()) {
            let is_owed = |branch: &Branch| {
                next_hop(branch).is_none_or(|next_hop| {
                    matcher.obligation(&Output::Data { next_hop }, branch.clock) == Obligation::Owed
                })
            };
            // A RERR in its place says why it was not forwarded.
            let is_handled = branches.all().iter().flat_map(Branch::positions).next().is_some()
                || matcher.onward_data().is_some();
            self.data_forwarded =
                (is_handled || branches.standing().all(is_owed)).then_some(is_handled);
        }
        let likeliest = branches
            .likeliest()
            .filter(|it| it.unknown.is_none() && matcher.onward_data().is_none());
        self.holdup = likeliest.and_then(|branch| {
            let Some(next_hop) = next_hop(branch) else { return Some(Holdup::NoRoute) };
            match matcher.obligation(&Output::Data { next_hop }, branch.clock) {
                Obligation::Excused(Excuse::AwaitingArp) => Some(Holdup::Arp),
                Obligation::Excused(Excuse::QueueCongested) => Some(Holdup::Congestion),
                Obligation::Excused(Excuse::UnseenLinkBreak) => Some(Holdup::LinkBreak),
                Obligation::Excused(Excuse::DaemonDown) => Some(Holdup::Restart),
                Obligation::Excused(Excuse::DataLoss) | Obligation::Owed => {
                    Some(Holdup::Unexplained)
                }
                _ => None,
            }
        });
        let leaves_untold = |branch: &Branch| match branch.outputs.first() {
            Some((Output::Loss(Loss { audience: Audience::Precursors(precursors), .. }), _)) => {
                !precursors.incomplete
                    && from.is_some_and(|from| !precursors.as_slice().contains(&from))
            }
            _ => false,
        };
        // A link that has carried packets and now carries none has probably broken.
        let may_have_broken = |branch: &Branch| {
            self.data_forwarded == Some(false)
                && next_hop(branch)
                    .zip(matcher.at.channel)
                    .is_some_and(|(to, channel)| channel.has_sent_to(to))
        };
        self.sender_untold = branches.standing().any(leaves_untold)
            && branches.likely().all(|branch| leaves_untold(branch) || may_have_broken(branch));
    }
}

fn message_type(output: &Output) -> Option<MessageType> {
    match output {
        Output::Request { .. } => Some(MessageType::Rreq),
        Output::Reply(_) => Some(MessageType::Rrep),
        Output::Ack { .. } => Some(MessageType::RrepAck),
        Output::Loss(_) => Some(MessageType::Rerr),
        Output::Data { .. } => Some(MessageType::Data),
        Output::Hello(_) | Output::LinkBroken(_) | Output::GaveUp { .. } => None,
    }
}
