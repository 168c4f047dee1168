//! The message queue of the untimed model, which may hold a message for any time (TR 5513, section 6.6).
//!
//! Messages are handled in order, but the capture does not show when. So there is a table for each
//! number of messages that the node can have handled by now, and each transmission prunes them.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use crate::address::Address;
use crate::channel::Run;
use crate::model::{RequestKey, Step};
use crate::replay::node::turn::{Turn, receive};
use crate::replay::state::{Change, Table};
use crate::replay::step::{Effects, Outgoing, Position, Situation, Stepper, Trigger, Upcoming};
use crate::trace::{Addressee, Body, Event, EventKind, Packet};
use crate::wire::Message;

/// A step sends at most a reply and a request, before its failure sends a RERR.
pub(super) const LONGEST_STEP: usize = 2;

/// How far the node may have got.
#[derive(Clone)]
pub(super) struct Progress {
    pub table: Table,
    /// How many messages of the inbox it has handled.
    pub handled: usize,
    /// How many of the coming transmissions it has made already.
    pub made: usize,
}

pub(super) struct Waiting {
    pub event: Event,
    pub is_new_request: bool,
    /// What handling it was found to do.
    pub effects: Option<Effects>,
}

pub(super) enum Action<'a> {
    Handle(&'a Waiting),
    Unprompted(Step),
    Fail(Address),
}

#[derive(Default)]
pub(crate) struct MessageQueue {
    pub(super) possible: Vec<Progress>,
    pub(super) inbox: VecDeque<Waiting>,
    pub(super) requests: FxHashSet<RequestKey>,
    /// The last RERR, and those that it has gone to.
    pub(super) groupcast: Option<(Body, Vec<Addressee>)>,
    pub coming: VecDeque<Outgoing>,
}

impl MessageQueue {
    pub fn begin(&mut self, table: Table) {
        self.possible = vec![Progress { table, handled: 0, made: 0 }];
    }

    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.possible.iter().map(|progress| &progress.table)
    }

    pub fn tables_mut(&mut self) -> impl Iterator<Item = &mut Table> {
        self.possible.iter_mut().map(|progress| &mut progress.table)
    }

    pub fn size(&self) -> usize {
        self.inbox.len() + self.requests.len() / 8
    }

    /// Whether the packet takes the last RERR to one more precursor.
    pub(super) fn is_copy(&self, packet: &Packet) -> bool {
        self.groupcast
            .as_ref()
            .is_some_and(|(body, told)| *body == packet.body && !told.contains(&packet.addressee))
    }

    /// The state after an action that makes exactly the next `count` transmissions, if it can.
    fn attempt(
        &self,
        from: &Progress,
        action: &Action,
        count: usize,
        turn: &mut Turn,
    ) -> Option<(Progress, Effects)> {
        let mut upcoming = Upcoming::default();
        for index in from.made..from.made + count {
            let sent = self.coming.get(index)?;
            upcoming.queue_for(&sent.frame.packet).push_back(sent.clone());
        }
        let handled = from.handled + usize::from(matches!(action, Action::Handle(_)));
        let mut after = Progress { table: from.table.clone(), handled, made: from.made + count };
        let effects = act(&mut after.table, action, &mut upcoming, turn);
        let fits = |sent: &Outgoing| {
            sent.is_explained() && (sent.listed.is_empty() || sent.addressee_fits)
        };
        (!effects.failed && upcoming.control.iter().chain(&upcoming.data).all(fits))
            .then_some((after, effects))
    }

    /// The states after an action that sends something, and after the failure of its unicast where that may have failed.
    fn outcomes(
        &self,
        from: &Progress,
        action: &Action,
        turn: &mut Turn,
    ) -> Vec<(Progress, Effects)> {
        let mut outcomes = Vec::new();
        let may_send_two = matches!(self.coming[0].message(), Some(Message::Rrep(_)))
            && self.coming[0].arrived != Some(false);
        for count in 1..=if may_send_two { LONGEST_STEP } else { 1 } {
            let Some((after, effects)) = self.attempt(from, action, count, turn) else { continue };
            let last = &self.coming[count - 1];
            let addressees = match last.frame.packet.addressee {
                _ if !last.listed.is_empty() => None,
                Addressee::Everyone => None,
                Addressee::One(to) => Some(vec![to]),
                Addressee::Unknown => Some(effects.unicasts.to_vec()),
            };
            let most_errors = usize::from(self.coming.get(count).is_some_and(Outgoing::is_error));
            for &neighbour in addressees.iter().flatten().filter(|_| last.arrived != Some(true)) {
                for errors in 0..=most_errors {
                    let Some((failed, more)) =
                        self.attempt(&after, &Action::Fail(neighbour), errors, turn)
                    else {
                        continue;
                    };
                    let mut effects = effects.clone();
                    effects.changes.extend(
                        more.changes.into_iter().map(|it| Change { by_frame: false, ..it }),
                    );
                    outcomes.push((failed, effects));
                }
            }
            if addressees.is_none() || last.arrived != Some(false) {
                outcomes.push((after, effects));
            }
        }
        outcomes
    }

    /// Keeps what handling a message does. A hazard counts only if every way of handling it has it.
    pub(super) fn note(&mut self, position: usize, mut effects: Effects) {
        if let Some(earlier) = &self.inbox[position].effects {
            for change in &mut effects.changes {
                change.decreased &=
                    earlier.changes.iter().any(|it| it.dest == change.dest && it.decreased);
            }
        }
        self.inbox[position].effects = Some(effects);
    }

    /// Handles the next message, if that can be done without sending anything.
    pub(super) fn handle_silently(&mut self, from: &Progress, turn: &mut Turn) -> Option<Progress> {
        let (after, effects) =
            self.attempt(from, &Action::Handle(self.inbox.get(from.handled)?), 0, turn)?;
        self.note(from.handled, effects);
        Some(after)
    }

    /// The states in which the node makes the next transmission, and what it did if that was unprompted.
    pub(super) fn explain_next(&mut self, turn: &mut Turn) -> (Vec<Progress>, Option<Effects>) {
        let packet = self.coming[0].frame.packet.clone();
        let unprompted = unprompted_step(&packet, turn.node.me, turn.run()).map(Action::Unprompted);
        let (mut next, mut pending, mut own_effects) = (Vec::new(), Vec::new(), None);
        for progress in self.possible.clone() {
            if progress.made == 0 && self.is_copy(&packet) {
                add(&mut next, Progress { made: 1, ..progress.clone() }, turn.run());
            }
            add(if progress.made > 0 { &mut next } else { &mut pending }, progress, turn.run());
        }
        while let Some(first) = (0..pending.len()).min_by_key(|&index| pending[index].handled) {
            let from = pending.swap_remove(first);
            for (after, effects) in
                unprompted.as_ref().map_or(Vec::new(), |it| self.outcomes(&from, it, turn))
            {
                own_effects = Some(effects);
                add(&mut next, after, turn.run());
            }
            if let Some(waiting) =
                self.inbox.get(from.handled).filter(|it| can_cause(&it.event, &packet))
            {
                for (after, effects) in self.outcomes(&from, &Action::Handle(waiting), turn) {
                    self.note(from.handled, effects);
                    add(&mut next, after, turn.run());
                }
            }
            if let Some(after) = self.handle_silently(&from, turn) {
                add(&mut pending, after, turn.run());
            }
        }
        (next, own_effects)
    }
}

/// The step by which `me` would send this packet unprompted.
pub(super) fn unprompted_step(packet: &Packet, me: Address, run: &Run) -> Option<Step> {
    match packet.message() {
        Some(Message::Hello(_)) => Some(Step::SendHello),
        _ if !run.is_originated(packet, me) => None,
        Some(Message::Rreq(rreq)) => {
            Some(Step::Discover { dest: rreq.dest, flags: rreq.flags, ttl: None })
        }
        _ => Some(Step::SendData { dest: packet.destination?, buffered: false }),
    }
}

/// Saves trying a message as the cause of a packet of a kind that it never leads to.
fn can_cause(heard: &Event, sent: &Packet) -> bool {
    use Message::{Rerr, Rrep, Rreq};
    let EventKind::Heard(heard) = &heard.kind else { return false };
    matches!(
        (heard.message(), sent.message()),
        (None, None | Some(Rerr(_)))
            | (Some(Rreq(_)), Some(Rreq(_) | Rrep(_)))
            | (Some(Rrep(_)), Some(Rrep(_)))
            | (Some(Rerr(_)), Some(Rerr(_)))
    )
}

pub(super) fn add(possible: &mut Vec<Progress>, mut new: Progress, run: &Run) {
    new.table.seal();
    match possible.iter_mut().find(|it| (it.handled, it.made) == (new.handled, new.made)) {
        Some(same) => same.table.join(&new.table, &run.rules),
        None => possible.push(new),
    }
}

/// Takes the action on `table`. It must make exactly the `upcoming` transmissions.
pub(super) fn act(
    table: &mut Table,
    action: &Action,
    upcoming: &mut Upcoming,
    turn: &mut Turn,
) -> Effects {
    let (trigger, first_sight) = match action {
        Action::Handle(waiting) => (Trigger::Input(&waiting.event), Some(waiting.is_new_request)),
        Action::Unprompted(Step::SendData { .. }) => (Trigger::Own(Position::Data(0)), Some(false)),
        Action::Unprompted(_) => (Trigger::Own(Position::Control(0)), Some(false)),
        Action::Fail(_) => (Trigger::Time { up_to_error: true }, Some(false)),
    };
    let (cx, mut found) = (&mut *turn.cx, Effects::default());
    let at = Situation {
        first_sight,
        ..Situation::untimed(&cx.run, turn.node.me, turn.event.time, trigger)
    };
    let stepper =
        &mut Stepper { at, table, upcoming, branches: &mut cx.branches, effects: &mut found };
    match *action {
        Action::Handle(Waiting { event: Event { kind: EventKind::Heard(packet), .. }, .. }) => {
            receive(stepper, packet, stepper.certain(), &cx.errors);
        }
        Action::Handle(_) => {}
        Action::Unprompted(step) => stepper.take(step),
        Action::Fail(neighbour) => stepper.take(Step::LinkFailed { neighbour }),
    }
    found
}
