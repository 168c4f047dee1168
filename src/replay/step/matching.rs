//! Finds the outputs of each branch among the node's transmissions, and lets those decide which branches stand.

use smallvec::SmallVec;

use super::branch::{Branch, Branches};
use super::compare::{Fit, Unsure, compare, goes_to};
use super::obligation::{Obligation, is_sent, obligation};
use super::situation::{Situation, Trigger};
use super::upcoming::{Input, Listed, Match, Outgoing, Position, Upcoming};
use crate::channel::Hop;
use crate::model::{Audience, Deadline, Ignored, Loss, Output};
use crate::replay::state::Table;
use crate::rules::Rule;
use crate::trace::{Addressee, Body, EventKind};
use crate::wire::Message;

/// The result of looking for one output.
#[derive(Clone, Copy)]
pub(super) enum Found {
    At(Position),
    /// The transmission that differs in the fewest fields.
    Unlike(Position, Rule, usize),
    Nothing,
}

pub(super) type Positions = SmallVec<[Position; 2]>;

pub(super) struct Matcher<'a> {
    pub at: &'a Situation<'a>,
    pub table: &'a Table,
    pub upcoming: &'a mut Upcoming,
}

impl Matcher<'_> {
    pub fn obligation(&self, output: &Output, during: Deadline) -> Obligation {
        obligation(output, during, self.table, self.upcoming, self.at)
    }

    /// Finds the outputs of the branch. It falls if one is missing that the node `owes`.
    pub fn locate(&self, branch: &mut Branch, owes: bool) {
        let (unsure, is_timed) = (branch.unsure(), self.at.channel.is_some());
        let (was_likely, fired) = (branch.is_likely(), branch.clock.latest);
        let late = |position| {
            let frame = &self.upcoming.at(position).frame;
            let channel = self.at.channel.filter(|_| self.at.is_timer())?;
            channel.outwaits(Hop::of(&frame.packet), fired, frame.time, self.at.run)
        };
        let mut unicast_failed = false;
        for (output, position) in branch.outputs.iter_mut().filter(|(output, _)| is_sent(output)) {
            match self.find(output, unsure) {
                // An unseen event explains only what follows in time. A later RERR has its own look at the entry.
                Found::At(found) if was_likely || late(found).is_none() => {
                    branch.assumes = late(found).or(branch.assumes);
                    unicast_failed |= matches!(output, Output::Reply(_))
                        && self.upcoming.at(found).arrived != Some(true);
                    *position = Some(found);
                }
                // Only a run of lost packets counts, which the caller looks for.
                _ if is_timed && matches!(output, Output::Data { .. }) => {}
                _ if !is_timed && unicast_failed => {}
                _ => {
                    branch.stands &=
                        !owes || self.obligation(output, branch.clock) != Obligation::Owed
                }
            }
        }
        if let Trigger::Own(position) = self.at.trigger
            && (!branch.outputs.is_empty() || branch.ignored.is_some())
        {
            branch.stands = branch.makes(position);
        }
    }

    pub fn find(&self, output: &Output, unsure: Unsure) -> Found {
        let mut best = Best(None);
        let fit = |sent: &Outgoing| compare(output, &sent.frame.packet, unsure, self.at.run);
        match (self.at.trigger, output) {
            (_, Output::Loss(loss)) => self.find_loss(loss, unsure, &mut best),
            (Trigger::Own(position), _) => {
                _ = best.offer(position, Match::None, fit(self.upcoming.at(position)))
            }
            (_, Output::Data { .. }) => {
                _ = self.onward_data().map(|position| {
                    best.offer(position, Match::None, fit(self.upcoming.at(position)))
                })
            }
            _ => {
                let sends = self.upcoming.control_until(self.at.window_end());
                let mut free = sends.filter(|(_, sent)| sent.explanation.matched != Match::Certain);
                free.find(|(index, sent)| {
                    // An earlier message that may have been lost has no claim to a frame that follows this input at once.
                    let fit = fit(sent);
                    let is_free = sent.explanation.is_guess
                        && fit == Fit::Same
                        && self.at.is_prompt(&sent.frame);
                    let matched = if is_free { Match::None } else { sent.explanation.matched };
                    best.offer(Position::Control(*index), matched, fit)
                });
            }
        }
        best.0.map_or(Found::Nothing, |(_, found)| found)
    }

    /// The transmission that passes on the data packet that has just arrived.
    pub fn onward_data(&self) -> Option<Position> {
        let Trigger::Input(event) = self.at.trigger else { return None };
        let EventKind::Heard(heard) = &event.kind else { return None };
        let Body::Data(id) = heard.body else { return None };
        let end = self.at.window_end();
        let index =
            self.upcoming.data.iter().take_while(|sent| sent.frame.time <= end).position(|sent| {
                let packet = &sent.frame.packet;
                // Without time a packet may circle for ever, and its place in the queue is what names it.
                (self.at.channel.is_none()
                    || matches!(packet.body, Body::Data(other) if other == id))
                    && (packet.source, packet.destination) == (heard.source, heard.destination)
                    && !sent.explanation.is_found()
            });
        index.map(Position::Data)
    }

    fn find_loss(&self, loss: &Loss, unsure: Unsure, best: &mut Best) {
        for (index, sent) in self.upcoming.control_until(self.at.window_end()) {
            if !matches!(sent.message(), Some(Message::Rerr(rerr)) if rerr.no_delete == loss.no_delete)
            {
                continue;
            }
            let Some(place) =
                sent.listed.iter().position(|it| it.is_printed && it.dest == loss.dest)
            else {
                // The first RERR with room for it is a better guess than a later one that prints it.
                let is_in_time = || self.at.run.sight.below_queue || self.at.is_prompt(&sent.frame);
                if sent.unprinted_found() < sent.unprinted() && is_in_time() {
                    best.offer(Position::Unprinted(index), Match::Possible, Fit::Same);
                    return;
                }
                continue;
            };
            let (listed, packet) = (&sent.listed[place], &sent.frame.packet);
            // Where invalid entries are listed too, several causes can call for the same RERR.
            if listed.explanation.matched == Match::Certain
                && !matches!(loss.audience, Audience::Reachable { .. })
            {
                continue;
            }
            let fit = match loss.audience {
                _ if unsure.entries => Fit::Same,
                _ if listed.sqn.is_some_and(|sqn| sqn != loss.sqn) => {
                    Fit::Differs(Rule::RerrSqn, 1)
                }
                Audience::One(to) | Audience::Later(to)
                    if packet.addressee != Addressee::Everyone
                        && !goes_to(packet, to, self.at.run) =>
                {
                    Fit::Differs(Rule::RerrRecipient, 1)
                }
                _ => Fit::Same,
            };
            // What explains a destination but not the addressee leaves the RERR to be explained.
            // Nor does a guess at its cause make a later RERR the better match: the guess can move on to that.
            let is_guess = listed.explanation.matched == Match::Possible
                && (listed.explanation.likely.is_none() || self.at.run.has_queues());
            let is_free = is_guess && fit == Fit::Same && self.at.is_prompt(&sent.frame);
            let is_taken = sent.addressee_fits && !is_free;
            let matched = if is_taken { listed.explanation.matched } else { Match::None };
            if best.offer(Position::Listed(index, place), matched, fit) {
                return;
            }
        }
    }

    /// Drops the branches that do not make a transmission which nothing else can have caused. Returns those transmissions.
    pub fn decide(&self, branches: &mut Branches) -> Positions {
        let mut decisive = Positions::new();
        for position in branches.standing().flat_map(Branch::positions) {
            if !decisive.contains(&position) {
                decisive.push(position);
            }
        }
        let is_remembered = branches.standing().all(|branch| branch.request.is_some());
        // A packet that leaves late may have been buffered.
        let may_buffer =
            branches.standing().any(|branch| branch.ignored == Some(Ignored::Buffered));
        let late = self.at.now + self.at.run.rules.settings.timer_tolerance;
        decisive.retain(|&mut position| {
            !(may_buffer && self.upcoming.at(position).frame.time > late)
                && self.has_no_other_cause(position, is_remembered)
        });
        let makes_all = |branch: &Branch| decisive.iter().all(|&position| branch.makes(position));
        if !branches.standing().any(makes_all) {
            return Positions::new();
        }
        // The timers of a stand-in are not run, so its silence proves nothing.
        let is_untested = |branch: &Branch| self.at.is_timer() && branch.unknown.is_some();
        branches.all_mut().iter_mut().for_each(|it| it.stands &= makes_all(it) || is_untested(it));
        decisive
    }

    /// `is_remembered` says that every branch remembers the request at hand, so that its later copies do nothing.
    fn has_no_other_cause(&self, position: Position, is_remembered: bool) -> bool {
        let sent = self.upcoming.at(position);
        let this = match self.at.trigger {
            _ if self.at.channel.is_none() => return true,
            _ if self.at.has_unseen_rivals => return false,
            _ if matches!(position, Position::Unprinted(_))
                || self.upcoming.matched(position) != Match::None =>
            {
                return false;
            }
            Trigger::Own(own) => return own == position,
            Trigger::Time { up_to_error } => {
                return up_to_error
                    && matches!(position, Position::Listed(0, _))
                    && sent.frame.time <= self.at.now;
            }
            Trigger::Input(event) => Input::of(event),
        };
        let competes = |input: Input| match (input, sent.message(), position) {
            (Input::Request { .. }, ..) if Some(input) == this => !is_remembered,
            (
                Input::Request { origin, dest, .. } | Input::Reply { origin, dest },
                Some(Message::Rrep(rrep)),
                _,
            ) => [(origin, dest), (dest, origin)].contains(&(rrep.origin, rrep.dest)),
            (Input::Reply { .. }, Some(Message::RrepAck), _)
            | (Input::Loss, _, Position::Listed(..)) => true,
            (Input::Data { dest }, _, Position::Listed(_, place)) => {
                dest == sent.listed[place].dest
            }
            _ => false,
        };
        // A data packet or a forwarded request names its cause; anything else may have been caused by a timer.
        let names_cause = matches!(sent.message(), None | Some(Message::Rreq(_)));
        let mut between =
            self.upcoming.inputs.iter().take_while(|(time, _)| *time < sent.frame.time);
        (names_cause || self.at.is_prompt(&sent.frame))
            && !between.any(|&(_, input)| competes(input))
    }

    /// Notes on each transmission that a standing branch makes it.
    pub fn explain(&mut self, branches: &Branches, mut certain: Positions) {
        // What every branch must send is spoken for, whatever else might have caused it.
        for position in branches.standing().take(1).flat_map(Branch::positions) {
            let owes = |branch: &Branch| {
                let output = branch.outputs.iter().find(|(_, found)| *found == Some(position));
                output.is_some_and(|(output, _)| {
                    self.obligation(output, branch.clock) == Obligation::Owed
                })
            };
            if !certain.contains(&position) && branches.standing().all(owes) {
                certain.push(position);
            }
        }
        for branch in branches.standing() {
            for (output, position) in &branch.outputs {
                let Some(mut position) = *position else { continue };
                let matched =
                    if certain.contains(&position) { Match::Certain } else { Match::Possible };
                let mut is_likely =
                    branch.is_likely() && self.at.is_prompt(&self.upcoming.at(position).frame);
                if let Output::Loss(loss) = output {
                    let addressee_fits;
                    (position, addressee_fits) =
                        self.offer_loss(position, loss, branch.unknown.is_some());
                    is_likely &= addressee_fits || self.upcoming.at(position).listed.len() > 1;
                }
                let is_guess = self.is_guess(output, position, branch.clock);
                let explanation = self.upcoming.explanation_mut(position);
                explanation.is_guess =
                    is_guess && (explanation.is_guess || !explanation.is_found());
                if matches!(self.at.trigger, Trigger::Input(_)) {
                    explanation.caused = explanation.caused.max(Some(self.at.now));
                }
                let assumes = branch.unknown.or(branch.assumes);
                if !explanation.is_found() || assumes.is_none() {
                    explanation.assumes = assumes;
                }
                explanation.matched = explanation.matched.max(matched);
                explanation.allowed = explanation.allowed | branch.allowed;
                if is_likely {
                    explanation.likely =
                        Some(explanation.likely.unwrap_or_default() | branch.allowed);
                }
                explanation.is_exact |= branch.unknown.is_none() && !branch.is_own_unsure;
            }
        }
    }

    /// Whether a unicast that need not show at all has only been found in a later frame, which may have another cause.
    pub fn is_guess(&self, output: &Output, position: Position, made: Deadline) -> bool {
        matches!(output, Output::Reply(_) | Output::Ack { .. })
            && !self.at.is_prompt(&self.upcoming.at(position).frame)
            && matches!(self.obligation(output, made), Obligation::Excused(_))
    }

    /// Notes what the model has for a destination of a RERR. Returns the position of that
    /// destination, and whether the loss concerns the RERR's addressee.
    fn offer_loss(&mut self, position: Position, loss: &Loss, is_unsure: bool) -> (Position, bool) {
        let (Position::Listed(index, _) | Position::Unprinted(index)) = position else {
            return (position, false);
        };
        let sent = &mut self.upcoming.control[index];
        let place = sent.listed.iter().position(|it| it.dest == loss.dest).unwrap_or_else(|| {
            sent.listed.push(Listed::new(loss.dest, None, false));
            sent.listed.len() - 1
        });
        let (offered, offer) = (&mut sent.listed[place].offered, (!is_unsure).then_some(loss.sqn));
        if !offered.contains(&offer) {
            offered.push(offer);
        }
        let precursors = match &loss.audience {
            Audience::Precursors(precursors) | Audience::Reachable { precursors, .. }
                if !is_unsure =>
            {
                precursors.as_slice()
            }
            _ => &[],
        };
        sent.listed[place]
            .to_tell
            .get_or_insert_with(|| precursors.into())
            .retain(|it| precursors.contains(it));
        let packet = &sent.frame.packet;
        let has_more = matches!(&loss.audience, Audience::Precursors(precursors) | Audience::Reachable { precursors, .. } if precursors.incomplete);
        let mut members = loss.audience.members().into_iter().flatten();
        let fits = is_unsure
            || has_more
            || packet.addressee == Addressee::Everyone
            || members.any(|&to| goes_to(packet, to, self.at.run));
        sent.addressee_fits |= fits;
        match (&mut sent.concerns, &loss.audience) {
            (Some(all), Audience::Precursors(_)) if !is_unsure && !has_more => all.extend(
                precursors
                    .iter()
                    .copied()
                    .filter(|it| !all.contains(it))
                    .collect::<SmallVec<[_; 2]>>(),
            ),
            (all, _) => *all = None,
        }
        (Position::Listed(index, place), fits)
    }
}

/// The best fit so far, with its rank: lower is better.
struct Best(Option<(usize, Found)>);

impl Best {
    /// Returns true when there can be no better one.
    fn offer(&mut self, position: Position, matched: Match, fit: Fit) -> bool {
        let (rank, found) = match (fit, matched) {
            (Fit::Same, _) => (usize::from(matched != Match::None), Found::At(position)),
            (Fit::Differs(rule, fields), Match::None) => {
                (1 + fields, Found::Unlike(position, rule, fields))
            }
            _ => return false,
        };
        if self.0.is_none_or(|(best, _)| rank < best) {
            self.0 = Some((rank, found));
        }
        rank == 0
    }
}
