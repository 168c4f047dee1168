//! Finds the outputs of each branch among the node's transmissions, and lets those decide which branches stand.

use smallvec::SmallVec;

use super::branch::Branch;
use super::compare::{Fit, Guessed, compare, goes_to};
use super::radio::{REACTION, Radio, Topic};
use super::sends::{Claim, Item, Send, Spot, Verdict};
use super::stepper::{Stepper, Trigger};
use crate::interpretation::choices::LinkWatch;
use crate::model::{Audience, Ignored, Loss, Output, Step};
use crate::rules::Rule;
use crate::time::Time;
use crate::trace::{Addressee, Body, EventKind};
use crate::wire::Message;

/// The result of looking for one output.
#[derive(Clone, Copy)]
pub(super) enum Found {
    At(Spot),
    /// The transmission that differs in the fewest fields.
    Unlike(Spot, Rule, usize),
    Nothing,
}

pub(super) fn guessed(branch: &Branch) -> Guessed {
    Guessed { entries: branch.guessed, own_number: branch.guessed_own }
}

pub(super) fn is_sent(output: &Output) -> bool {
    match output {
        Output::LinkBroken(_) | Output::GaveUp { .. } => false,
        Output::Loss(loss) => loss.audience.may_be_told(),
        _ => true,
    }
}

impl Stepper<'_> {
    /// Returns false if the step must not be committed: the node cannot have taken it.
    pub(super) fn match_outputs(&mut self, step: Step, owes: bool) -> bool {
        let mut branches = std::mem::take(self.branches);
        let all = branches.all();
        // Most steps have one way through and send nothing, as for each duplicate RREQ.
        if let [only] = all
            && only.outputs.is_empty()
            && !matches!(self.trigger, Trigger::Own(_))
            && !matches!(step, Step::Transit { .. })
        {
            if matches!(step, Step::Request(..) | Step::Reply(..)) {
                self.notes.ignored = only.ignored;
            }
            if only.ignored.is_some()
                && self
                    .sends
                    .control_until(self.nearby_end())
                    .any(|(_, send)| send.verdict.claim == Claim::None && send.may_follow(step))
            {
                self.diagnose(all, step);
            }
            *self.branches = branches;
            return true;
        }
        for branch in all.iter_mut() {
            self.locate(branch, owes);
        }
        let fails = all.iter().all(|branch| !branch.stands);
        // A link that is checked only now and then may break in the middle of another step, and be reported otherwise.
        if !fails
            && matches!(step, Step::Timers { .. })
            && self.scene.rules.get::<LinkWatch>() == LinkWatch::Use
        {
            all.iter_mut()
                .filter(|branch| !branch.stands)
                .for_each(|branch| (branch.stands, branch.remote) = (true, true));
        }
        let decisive = if fails { SmallVec::new() } else { self.decide(all) };
        let own_fails = fails && matches!(self.trigger, Trigger::Own(_));
        if fails {
            self.notes.failed = true;
            all.iter_mut().for_each(|branch| branch.stands = true);
        }
        self.claim(all, &decisive);
        let is_diagnosed = self.diagnose(all, step);
        if fails && !own_fails && !is_diagnosed {
            self.note_omission(all);
        }
        self.take_notes(all, step);
        *self.branches = branches;
        !own_fails
    }

    fn locate(&self, branch: &mut Branch, owes: bool) {
        let guessed = guessed(branch);
        let mut unicast_failed = false;
        for (output, spot) in branch.outputs.iter_mut().filter(|(output, _)| is_sent(output)) {
            match self.find(output, guessed) {
                Found::At(found) if !(branch.remote && self.is_too_late_for_chance(found)) => {
                    unicast_failed |= matches!(output, Output::Reply(_))
                        && self.sends.at(found).arrived != Some(true);
                    *spot = Some(found);
                }
                // A queue may overflow, so only a run of lost packets counts.
                _ if matches!(output, Output::Data { .. }) && self.radio.is_some() => {}
                _ if unicast_failed && self.radio.is_none() => {}
                _ => branch.stands &= !(owes && self.is_owed(output)),
            }
        }
        if let Trigger::Own(spot) = self.trigger
            && !branch.outputs.is_empty() | branch.ignored.is_some()
        {
            branch.stands = branch.outputs.iter().any(|(_, found)| *found == Some(spot));
        }
    }

    /// An unseen break gets its chance again at each event, so without queues it explains only what follows at once.
    fn is_too_late_for_chance(&self, spot: Spot) -> bool {
        matches!(self.trigger, Trigger::Time { .. })
            && self.radio.is_some_and(|(_, view)| !view.has_queues() && !view.below_queue)
            && !Radio::is_prompt(self.sends.at(spot), self.scene.now, self.scene.rules)
    }

    pub(super) fn is_owed(&self, output: &Output) -> bool {
        match (self.radio, output) {
            (Some((radio, view)), _) => {
                radio.is_owed(output, self.scene.now, self.sends, self.scene.rules, view)
            }
            (None, Output::Loss(loss)) => loss.audience.is_due(),
            (None, _) => true,
        }
    }

    pub(super) fn window_end(&self) -> Time {
        if self.radio.is_some() { self.scene.now + REACTION } else { Time::NEVER }
    }

    pub(super) fn find(&self, output: &Output, guessed: Guessed) -> Found {
        let mut best = Best::default();
        let fit = |send: &Send| {
            compare(output, &send.sighting.packet, guessed, self.scene.rules, self.scene.names)
        };
        match (self.trigger, output) {
            (_, Output::Loss(loss)) => self.find_loss(loss, guessed, &mut best),
            (Trigger::Own(spot), _) => _ = best.offer(spot, Claim::None, fit(self.sends.at(spot))),
            (_, Output::Data { .. }) => {
                if let Some(index) = self.onward_data() {
                    best.offer(Spot::Data(index), Claim::None, fit(&self.sends.data[index]));
                }
            }
            _ => {
                let mut unclaimed = self
                    .sends
                    .control_until(self.window_end())
                    .filter(|(_, send)| send.verdict.claim != Claim::Firm);
                unclaimed.find(|(index, send)| {
                    best.offer(Spot::Control(*index), send.verdict.claim, fit(send))
                });
            }
        }
        best.0.map_or(Found::Nothing, |(_, found)| found)
    }

    /// The transmission that passes on the data packet that has just arrived.
    pub(super) fn onward_data(&self) -> Option<usize> {
        let Trigger::Input(event) = self.trigger else { return None };
        let EventKind::Heard(heard) = &event.kind else { return None };
        let Body::Data(id) = heard.body else { return None };
        let end = self.window_end();
        self.sends.data.iter().take_while(|send| send.sighting.time <= end).position(|send| {
            let sent = &send.sighting.packet;
            // Without time a packet may circle for ever, and its place in the queue is what names it.
            (self.radio.is_none() || matches!(sent.body, Body::Data(other) if other == id))
                && (sent.source, sent.destination) == (heard.source, heard.destination)
                && send.verdict.claim == Claim::None
        })
    }

    fn find_loss(&self, loss: &Loss, guessed: Guessed, best: &mut Best) {
        for (index, send) in self.sends.control_until(self.window_end()) {
            if !matches!(send.message(), Some(Message::Rerr(rerr)) if rerr.no_delete == loss.no_delete)
            {
                continue;
            }
            let is_prompt = Radio::is_prompt(send, self.scene.now, self.scene.rules);
            match send
                .items
                .iter()
                .enumerate()
                .find(|(_, item)| item.is_printed && item.dest == loss.dest)
            {
                // Where invalid entries are listed too, several causes can call for the same RERR.
                Some((position, item))
                    if item.verdict.claim != Claim::Firm
                        || matches!(loss.audience, Audience::Reachable { .. }) =>
                {
                    let goes_elsewhere = matches!(loss.audience, Audience::One(to) | Audience::Later(to)
                        if send.sighting.packet.addressee != Addressee::Everyone && !guessed.entries && !goes_to(&send.sighting.packet, to, self.scene.names));
                    let fit = match guessed.entries || item.sqn.is_none_or(|sqn| sqn == loss.sqn) {
                        true if goes_elsewhere => Fit::Differs(Rule::RerrRecipient, 1),
                        true => Fit::Same,
                        false => Fit::Differs(Rule::RerrSqn, 1),
                    };
                    // What explains a destination but not the addressee leaves the RERR to be explained.
                    let claim = if send.addressee_fits { item.verdict.claim } else { Claim::None };
                    if best.offer(Spot::Item(index, position), claim, fit) {
                        return;
                    }
                }
                // The first RERR with room for it is a better guess than a later one that prints it.
                None if send.has_room()
                    && (is_prompt || self.radio.is_some_and(|(_, view)| view.below_queue)) =>
                {
                    best.offer(Spot::Unprinted(index), Claim::Tentative, Fit::Same);
                    return;
                }
                _ => {}
            }
        }
    }

    /// Drops the branches that do not make a transmission which nothing else can have caused.
    fn decide(&mut self, branches: &mut [Branch]) -> SmallVec<[Spot; 2]> {
        let mut decisive: SmallVec<[Spot; 2]> = SmallVec::new();
        let standing = || branches.iter().filter(|branch| branch.stands);
        let all_saw = standing().all(|branch| branch.seen.is_some());
        for spot in standing().flat_map(spots) {
            if !decisive.contains(&spot) {
                decisive.push(spot);
            }
        }
        // A packet that leaves late may have been buffered.
        let may_buffer = standing().any(|branch| branch.ignored == Some(Ignored::Buffered));
        let is_late = |spot: Spot| {
            may_buffer
                && self.sends.at(spot).sighting.time
                    > self.scene.now + self.scene.rules.settings.timer_tolerance
        };
        decisive.retain(|spot| !is_late(*spot) && self.has_no_other_cause(*spot, all_saw));
        let makes_all =
            |branch: &Branch| decisive.iter().all(|spot| spots(branch).any(|found| found == *spot));
        if !standing().any(makes_all) {
            return SmallVec::new();
        }
        if let Some(&spot) = decisive.first() {
            self.notes.decided_by = Some(self.sends.at(spot).sighting.frame);
            branches.iter_mut().for_each(|branch| branch.stands &= makes_all(branch));
        }
        decisive
    }

    fn has_no_other_cause(&self, spot: Spot, all_saw: bool) -> bool {
        let Some((radio, _)) = self.radio else { return true };
        let send = self.sends.at(spot);
        if matches!(spot, Spot::Unprinted(_)) || self.sends.claim_on(spot) != Claim::None {
            return false;
        }
        let event = match self.trigger {
            Trigger::Own(own) => return own == spot,
            Trigger::Time { at_send } => {
                return at_send
                    && matches!(spot, Spot::Item(0, _))
                    && send.sighting.time <= self.scene.now;
            }
            Trigger::Input(event) => event,
        };
        let this = Topic::of(event);
        let competes = |topic: Topic| match (topic, send.message(), spot) {
            // Later copies of a request that is now remembered do nothing.
            (Topic::Request { .. }, ..) if Some(topic) == this => !all_saw,
            (
                Topic::Request { origin, dest, .. } | Topic::Reply { origin, dest },
                Some(Message::Rrep(rrep)),
                _,
            ) => [(origin, dest), (dest, origin)].contains(&(rrep.origin, rrep.dest)),
            (Topic::Reply { .. }, Some(Message::RrepAck), _) => true,
            (Topic::Data { dest }, _, Spot::Item(_, item)) => dest == send.items[item].dest,
            (Topic::Loss, _, Spot::Item(..)) => true,
            _ => false,
        };
        // A data packet or a forwarded request names its cause; anything else may have been caused by a timer.
        let names_cause = matches!(send.message(), None | Some(Message::Rreq(_)));
        (names_cause || Radio::is_prompt(send, self.scene.now, self.scene.rules))
            && !radio
                .inputs
                .iter()
                .take_while(|(time, _)| *time < send.sighting.time)
                .any(|&(_, topic)| competes(topic))
    }

    fn claim(&mut self, branches: &[Branch], decisive: &[Spot]) {
        let standing = || branches.iter().filter(|branch| branch.stands);
        // What every branch must send is spoken for, whatever else might have caused it.
        let is_needed = |(output, spot): &&(Output, Option<Spot>)| {
            spot.is_some_and(|spot| {
                !decisive.contains(&spot)
                    && standing().all(|other| spots(other).any(|found| found == spot))
            }) && self.is_owed(output)
        };
        let needed: SmallVec<[Spot; 2]> = standing()
            .take(1)
            .flat_map(|first| &first.outputs)
            .filter(is_needed)
            .filter_map(|(_, spot)| *spot)
            .collect();
        for branch in standing() {
            for (output, spot) in &branch.outputs {
                let Some(mut spot) = *spot else { continue };
                let claim = if decisive.contains(&spot) || needed.contains(&spot) {
                    Claim::Firm
                } else {
                    Claim::Tentative
                };
                let mut is_likely = !branch.remote
                    && Radio::is_prompt(self.sends.at(spot), self.scene.now, self.scene.rules);
                if let Output::Loss(loss) = output {
                    let addressee_fits;
                    (spot, addressee_fits) = self.offer_loss(spot, loss, branch.guessed);
                    is_likely &= addressee_fits || self.sends.at(spot).items.len() > 1;
                }
                let verdict = self.sends.verdict_mut(spot);
                verdict.claim = verdict.claim.max(claim);
                verdict.allowed = verdict.allowed | branch.allowed;
                if is_likely {
                    verdict.likely = Some(verdict.likely.unwrap_or_default() | branch.allowed);
                }
                verdict.is_exact |= !branch.guessed && !branch.guessed_own;
            }
        }
    }

    /// Notes what the model has for a destination of a RERR. Returns the spot of that destination,
    /// and whether the loss concerns the RERR's addressee.
    fn offer_loss(&mut self, spot: Spot, loss: &Loss, is_guess: bool) -> (Spot, bool) {
        let (Spot::Item(index, _) | Spot::Unprinted(index)) = spot else { return (spot, false) };
        let send = &mut self.sends.control[index];
        let position =
            send.items.iter().position(|item| item.dest == loss.dest).unwrap_or_else(|| {
                send.items.push(Item {
                    dest: loss.dest,
                    sqn: None,
                    is_printed: false,
                    offered: SmallVec::new(),
                    verdict: Verdict::default(),
                });
                send.items.len() - 1
            });
        let offer = (!is_guess).then_some(loss.sqn);
        if !send.items[position].offered.contains(&offer) {
            send.items[position].offered.push(offer);
        }
        let packet = &send.sighting.packet;
        let has_more = matches!(&loss.audience, Audience::Precursors(precursors) | Audience::Reachable { precursors, .. } if precursors.incomplete);
        let fits = is_guess
            || has_more
            || packet.addressee == Addressee::Everyone
            || loss.audience.members().is_some_and(|members| {
                members.iter().any(|&member| goes_to(packet, member, self.scene.names))
            });
        send.addressee_fits |= fits;
        (Spot::Item(index, position), fits)
    }
}

pub(super) fn spots(branch: &Branch) -> impl Iterator<Item = Spot> {
    branch.outputs.iter().filter_map(|(_, spot)| *spot)
}

pub(super) fn likeliest(branches: &[Branch]) -> Option<&Branch> {
    branches
        .iter()
        .filter(|branch| branch.stands)
        .min_by_key(|branch| (branch.remote, branch.guessed))
}

/// The best fit so far, with its rank: lower is better.
#[derive(Default)]
struct Best(Option<(usize, Found)>);

impl Best {
    /// Returns true when there can be no better one.
    fn offer(&mut self, spot: Spot, claim: Claim, fit: Fit) -> bool {
        let (rank, found) = match fit {
            Fit::Same => (usize::from(claim != Claim::None), Found::At(spot)),
            Fit::Differs(rule, fields) if claim == Claim::None => {
                (1 + fields, Found::Unlike(spot, rule, fields))
            }
            _ => return false,
        };
        if self.0.is_none_or(|(best, _)| rank < best) {
            self.0 = Some((rank, found));
        }
        rank == 0
    }
}
