//! Follows a node of the untimed model, whose queue may hold a message for any time (TR 5513, section 6.6).
//!
//! Messages are handled in order, but the capture does not show when. So there is a belief for each
//! number of messages that the node can have handled by now, and each transmission prunes them.

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::belief::Belief;
use super::branch::Scene;
use super::context::Context;
use super::follower::{Follower, Phase, take_input};
use super::sends::{Send, Sends, Sighting};
use super::stepper::{Notes, Stepper, Trigger};
use super::verdict::{Checked, own_number_shown};
use crate::address::Address;
use crate::model::{RequestKey, Step};
use crate::time::Time;
use crate::trace::{Addressee, Body, Event, EventKind};
use crate::wire::Message;

/// A message that lies further back in a node's queue than this is taken to have been handled.
pub(crate) const MAX_BACKLOG: usize = 256;
/// A step sends at most a reply and a request, before its failure sends a RERR.
const LONGEST_STEP: usize = 2;

#[derive(Clone)]
struct World {
    belief: Belief,
    /// How many messages of the inbox it has handled.
    handled: usize,
    /// How many of the coming transmissions it has made already.
    made: usize,
}

struct Waiting {
    event: Event,
    is_new_request: bool,
    /// What handling it was found to do.
    notes: Option<Notes>,
}

#[derive(Default)]
pub(super) struct Backlog {
    worlds: Vec<World>,
    inbox: VecDeque<Waiting>,
    pub coming: VecDeque<Send>,
    requests: FxHashSet<RequestKey>,
    /// The last RERR, and those that it has gone to.
    groupcast: Option<(Body, Vec<Addressee>)>,
}

enum Action<'a> {
    Handle(&'a Event, bool),
    Own(Step),
    Fail(Address),
}

impl Backlog {
    pub fn begin(&mut self, belief: Belief) {
        self.worlds = vec![World { belief, handled: 0, made: 0 }];
    }

    pub fn worlds(&self) -> impl Iterator<Item = &Belief> {
        self.worlds.iter().map(|world| &world.belief)
    }

    pub fn beliefs(&mut self) -> impl Iterator<Item = &mut Belief> {
        self.worlds.iter_mut().map(|world| &mut world.belief)
    }

    pub fn size(&self) -> usize {
        self.inbox.len() + self.requests.len() / 8
    }

    pub fn expect(&mut self, sighting: Sighting) {
        self.coming.push_back(Send::new(sighting));
    }

    /// A unicast that is not in its addressee's capture has failed.
    pub fn settle_arrivals(&mut self, is_followed: impl Fn(Address) -> bool) {
        for send in self.coming.iter_mut().take(LONGEST_STEP + 1) {
            if matches!(send.sighting.packet.addressee, Addressee::One(to) if is_followed(to)) {
                send.arrived.get_or_insert(false);
            }
        }
    }

    fn window(&self, first: usize, count: usize) -> Option<Sends> {
        let mut sends = Sends::default();
        for index in first..first + count {
            let send = self.coming.get(index)?;
            sends.queue_for(&send.sighting.packet).push_back(send.clone());
        }
        Some(sends)
    }

    fn is_error(&self, index: usize) -> bool {
        self.coming.get(index).is_some_and(|send| matches!(send.message(), Some(Message::Rerr(_))))
    }

    /// The world after an action that makes exactly the next `count` transmissions, if it can.
    fn attempt(
        &self,
        world: &World,
        action: &Action,
        count: usize,
        me: Address,
        now: Time,
        cx: &mut Context,
    ) -> Option<(World, Notes)> {
        let mut sends = self.window(world.made, count)?;
        let mut world = World { made: world.made + count, ..world.clone() };
        let notes = run(&mut world.belief, action, &mut sends, me, now, cx);
        let fits =
            |send: &Send| send.is_explained() && (send.items.is_empty() || send.addressee_fits);
        world.handled += usize::from(matches!(action, Action::Handle(..)));
        (!notes.failed && sends.control.iter().chain(&sends.data).all(fits))
            .then_some((world, notes))
    }

    /// The worlds after an action that sends something, and after the failure of its unicast where that may have failed.
    fn outcomes(
        &self,
        world: &World,
        action: &Action,
        me: Address,
        now: Time,
        cx: &mut Context,
    ) -> Vec<(World, Notes)> {
        let mut outcomes = Vec::new();
        let may_send_two =
            matches!(self.coming.front().and_then(Send::message), Some(Message::Rrep(_)))
                && self.coming[0].arrived != Some(false);
        for count in 1..=if may_send_two { LONGEST_STEP } else { 1 } {
            let Some((after, notes)) = self.attempt(world, action, count, me, now, cx) else {
                continue;
            };
            let last = &self.coming[count - 1];
            let is_unicast =
                last.sighting.packet.addressee != Addressee::Everyone && last.items.is_empty();
            if is_unicast && last.arrived != Some(true) {
                let addressee = if let Addressee::One(to) = last.sighting.packet.addressee {
                    vec![to]
                } else {
                    notes.unicasts.to_vec()
                };
                for (neighbour, errors) in
                    addressee.into_iter().flat_map(|neighbour| [(neighbour, 0), (neighbour, 1)])
                {
                    if (errors == 0 || self.is_error(count))
                        && let Some((failed, more)) =
                            self.attempt(&after, &Action::Fail(neighbour), errors, me, now, cx)
                    {
                        let mut notes = notes.clone();
                        notes.changes.extend(
                            more.changes
                                .into_iter()
                                .map(|change| super::stepper::Change { by_timer: true, ..change }),
                        );
                        outcomes.push((failed, notes));
                    }
                }
            }
            if !is_unicast || last.arrived != Some(false) {
                outcomes.push((after, notes));
            }
        }
        outcomes
    }

    /// A hazard counts only if every way of handling the message has it.
    fn note(&mut self, position: usize, mut notes: Notes) {
        if let Some(earlier) = &self.inbox[position].notes {
            for change in &mut notes.changes {
                change.decreased &= earlier
                    .changes
                    .iter()
                    .any(|other| other.dest == change.dest && other.decreased);
            }
        }
        self.inbox[position].notes = Some(notes);
    }

    /// Handles the next message of `world`, if it can do so without sending anything.
    fn handle_silently(
        &mut self,
        world: &World,
        me: Address,
        now: Time,
        cx: &mut Context,
    ) -> Option<World> {
        let waiting = self.inbox.get(world.handled)?;
        let (after, notes) = self.attempt(
            world,
            &Action::Handle(&waiting.event, waiting.is_new_request),
            0,
            me,
            now,
            cx,
        )?;
        self.note(world.handled, notes);
        Some(after)
    }

    /// The worlds in which the node makes the next transmission, and what it did if that was of its own accord.
    fn explain_next(
        &mut self,
        me: Address,
        now: Time,
        cx: &mut Context,
    ) -> (Vec<World>, Option<Notes>) {
        let packet = self.coming[0].sighting.packet.clone();
        let own = own_step(&packet, me, cx).map(Action::Own);
        let is_copy = self
            .groupcast
            .as_ref()
            .is_some_and(|(body, told)| *body == packet.body && !told.contains(&packet.addressee));
        let (mut next, mut own_notes) = (Vec::new(), None);
        let mut pending = Vec::new();
        for world in self.worlds.clone() {
            if world.made > 0 {
                add(&mut next, world);
            } else {
                if is_copy {
                    add(&mut next, World { made: 1, ..world.clone() });
                }
                add(&mut pending, world);
            }
        }
        while let Some(first) = (0..pending.len()).min_by_key(|&index| pending[index].handled) {
            let world = pending.swap_remove(first);
            for (after, notes) in own.iter().flat_map(|own| self.outcomes(&world, own, me, now, cx))
            {
                own_notes = Some(notes);
                add(&mut next, after);
            }
            let Some(waiting) = self.inbox.get(world.handled) else { continue };
            if can_cause(&waiting.event, &packet) {
                for (after, notes) in self.outcomes(
                    &world,
                    &Action::Handle(&waiting.event, waiting.is_new_request),
                    me,
                    now,
                    cx,
                ) {
                    self.note(world.handled, notes);
                    add(&mut next, after);
                }
            }
            if let Some(after) = self.handle_silently(&world, me, now, cx) {
                add(&mut pending, after);
            }
        }
        (next, own_notes)
    }
}

/// The step by which a node would send this packet unprompted.
fn own_step(packet: &crate::trace::Packet, me: Address, cx: &Context) -> Option<Step> {
    match (&packet.body, packet.destination) {
        (Body::Control(Message::Rreq(rreq)), _) if cx.names.node_of(rreq.origin) == me => {
            Some(Step::Discover { dest: rreq.dest, flags: rreq.flags, ttl: None })
        }
        (Body::Control(Message::Hello(_)), _) => Some(Step::SendHello),
        (Body::Data(_), Some(dest)) if cx.names.node_of(packet.source) == me => {
            Some(Step::SendData { dest })
        }
        _ => None,
    }
}

/// Saves trying a message as the cause of a packet of a kind that it never leads to.
fn can_cause(heard: &Event, sent: &crate::trace::Packet) -> bool {
    let EventKind::Heard(heard) = &heard.kind else { return false };
    match (&heard.body, &sent.body) {
        (Body::Control(Message::Rreq(_)), Body::Control(Message::Rreq(_)))
        | (Body::Data(_), Body::Data(_)) => true,
        (Body::Control(Message::Rreq(_) | Message::Rrep(_)), Body::Control(Message::Rrep(_))) => {
            true
        }
        (Body::Control(Message::Rerr(_)) | Body::Data(_), Body::Control(Message::Rerr(_))) => true,
        _ => false,
    }
}

fn add(worlds: &mut Vec<World>, mut new: World) {
    new.belief.seal();
    match worlds.iter_mut().find(|world| (world.handled, world.made) == (new.handled, new.made)) {
        Some(world) => world.belief.join(&new.belief),
        None => worlds.push(new),
    }
}

fn run(
    belief: &mut Belief,
    action: &Action,
    sends: &mut Sends,
    me: Address,
    now: Time,
    cx: &mut Context,
) -> Notes {
    let mut notes = Notes::default();
    let (trigger, first_sight) = match action {
        Action::Handle(event, is_new) => (Trigger::Input(event), *is_new),
        Action::Own(Step::SendData { .. }) => (Trigger::Own(super::sends::Spot::Data(0)), false),
        Action::Own(_) => (Trigger::Own(super::sends::Spot::Control(0)), false),
        Action::Fail(_) => (Trigger::Time { at_send: true }, false),
    };
    let scene = Scene {
        rules: &cx.rules,
        names: &cx.names,
        me,
        now,
        next_arrival: now,
        own_in_flux: false,
        first_sight: Some(first_sight),
    };
    let mut stepper = Stepper {
        scene,
        trigger,
        belief,
        sends,
        radio: None,
        branches: &mut cx.branches,
        notes: &mut notes,
    };
    match *action {
        Action::Handle(event, _) => take_input(&mut stepper, event, &cx.told),
        Action::Own(step) => stepper.take(step),
        Action::Fail(neighbour) => stepper.take(Step::LinkFailed { neighbour }),
    }
    notes
}

impl Follower {
    pub fn enqueue(&mut self, event: &Event, cx: &mut Context) {
        let (Some(backlog), EventKind::Heard(packet), Phase::Following) =
            (&mut self.backlog, &event.kind, self.phase)
        else {
            return;
        };
        let is_new_request = matches!(&packet.body, Body::Control(Message::Rreq(rreq)) if backlog.requests.insert(RequestKey::of(rreq, &cx.rules)));
        backlog.inbox.push_back(Waiting { event: event.clone(), is_new_request, notes: None });
        if backlog.inbox.len() > MAX_BACKLOG {
            self.drain(MAX_BACKLOG / 2, event.time, cx);
            if self.backlog.as_ref().is_some_and(|backlog| backlog.inbox.len() > MAX_BACKLOG * 16) {
                self.phase = Phase::Lost;
            }
        }
    }

    /// Takes the first `count` messages to have been handled, as far as that sends nothing.
    pub fn drain(&mut self, count: usize, now: Time, cx: &mut Context) {
        let Some(backlog) = &mut self.backlog else { return };
        let mut drained = Vec::new();
        for mut world in std::mem::take(&mut backlog.worlds) {
            while world.made == 0
                && world.handled < count
                && let Some(after) = backlog.handle_silently(&world, self.me, now, cx)
            {
                world = after;
            }
            add(&mut drained, world);
        }
        backlog.worlds = drained;
        self.retire_handled(cx);
    }

    pub fn send_in_order(&mut self, event: &Event, cx: &mut Context) -> Checked {
        let Some(backlog) = self.backlog.as_mut().filter(|backlog| !backlog.coming.is_empty())
        else {
            return Checked::Loosely;
        };
        if self.phase != Phase::Following {
            backlog.coming.pop_front();
            return Checked::Loosely;
        }
        let (mut worlds, own_notes) = backlog.explain_next(self.me, event.time, cx);
        let Some(send) = backlog.coming.pop_front() else { return Checked::Loosely };
        let packet = &send.sighting.packet;
        match &mut backlog.groupcast {
            Some((body, told)) if *body == packet.body && !told.contains(&packet.addressee) => {
                told.push(packet.addressee)
            }
            groupcast => {
                *groupcast = (!send.items.is_empty() && packet.addressee != Addressee::Everyone)
                    .then(|| (packet.body.clone(), vec![packet.addressee]))
            }
        }
        if worlds.is_empty() {
            return self.diverge(event, send, cx);
        }

        let mut allowed = worlds
            .iter()
            .fold(worlds[0].belief.allowed, |allowed, world| allowed | world.belief.allowed);
        cx.narrow_readings(&mut allowed, event.frame, self.me, event.time);
        worlds.retain_mut(|world| {
            world.belief.allowed.meet(allowed).map(|both| world.belief.allowed = both).is_some()
        });
        for world in &mut worlds {
            world.made -= 1;
            if let Some(sqn) =
                own_number_shown(packet, self.me, cx).filter(|_| !world.belief.own.is_exact())
            {
                world.belief.own.set(sqn, world.belief.allowed, event.time);
            }
        }
        backlog.worlds = worlds;
        self.retire_handled(cx);
        if let Some(notes) = own_notes {
            cx.notes = notes;
            self.settle(event, Some(event), cx);
        }
        match &packet.body {
            Body::Control(Message::Rreq(rreq)) if cx.names.node_of(rreq.origin) == self.me => {
                self.note_request(event, rreq.dest)
            }
            Body::Data(_) => cx.rerouted.extend(packet.destination),
            _ => {}
        }
        if self.began == Time::LONG_AGO { Checked::Fully } else { Checked::Loosely }
    }

    /// Enters in the ledger the messages that every world has handled.
    fn retire_handled(&mut self, cx: &mut Context) {
        let Some(backlog) = &mut self.backlog else { return };
        let handled = backlog.worlds.iter().map(|world| world.handled).min().unwrap_or(0);
        backlog.worlds.iter_mut().for_each(|world| world.handled -= handled);
        for waiting in backlog.inbox.drain(..handled).collect::<Vec<_>>() {
            cx.notes = waiting.notes.unwrap_or_default();
            cx.notes.changes.iter_mut().for_each(|change| change.time = waiting.event.time);
            cx.rerouted.extend(cx.notes.changes.iter().map(|change| change.dest));
            self.settle(&waiting.event, Some(&waiting.event), cx);
        }
    }

    /// No world makes this transmission. Finds the message that it is most like an answer to, reports
    /// it, and goes on from there.
    fn diverge(&mut self, event: &Event, send: Send, cx: &mut Context) -> Checked {
        let (me, now) = (self.me, event.time);
        let Some(backlog) = &mut self.backlog else { return Checked::Loosely };
        let Some(start) = backlog.worlds.iter().min_by_key(|world| world.handled).cloned() else {
            return Checked::Loosely;
        };
        let packet = send.sighting.packet.clone();
        let own = own_step(&packet, me, cx);
        let mut sends = Sends::default();
        sends.queue_for(&packet).push_back(send);

        let (mut world, mut omissions) = (start.clone(), Vec::new());
        let is_placed = |send: &Send| {
            let mut verdicts = send.items.iter().map(|item| &item.verdict).chain([&send.verdict]);
            verdicts.any(|verdict| {
                verdict.claim != super::sends::Claim::None
                    || verdict.miss.as_ref().is_some_and(|miss| miss.rank >= 4)
            })
        };
        while let Some(waiting) =
            backlog.inbox.get(world.handled).filter(|_| !is_placed(&sends.queue_for(&packet)[0]))
        {
            let mut after = world.belief.clone();
            let notes = run(
                &mut after,
                &Action::Handle(&waiting.event, waiting.is_new_request),
                &mut sends,
                me,
                now,
                cx,
            );
            // The answer to this message may still be to come, since an own transmission can overtake it.
            if own.is_some() && notes.failed {
                break;
            }
            omissions.extend(notes.omissions.iter().cloned());
            backlog.note(world.handled, Notes { omissions: Vec::new(), ..notes });
            (world.belief, world.handled) = (after, world.handled + 1);
        }
        if let Some(step) = own {
            run(&mut world.belief, &Action::Own(step), &mut sends, me, now, cx);
        }
        let Some(send) = sends.queue_for(&packet).pop_front() else { return Checked::Loosely };
        if !is_placed(&send) {
            (world, omissions) = (start, Vec::new());
        }

        let may_have_failed = send.items.is_empty() && send.arrived != Some(true);
        let was_explained = send.is_explained();
        backlog.worlds.clear();
        self.belief = world.belief;
        let checked = self.judge(event, &send, cx);
        if let Addressee::One(neighbour) = packet.addressee
            && may_have_failed
        {
            // It is right in itself, so what is wrong is the RERR that should follow its failure.
            let notes = run(
                &mut self.belief.clone(),
                &Action::Fail(neighbour),
                &mut Sends::default(),
                me,
                now,
                cx,
            );
            omissions.extend(
                notes
                    .omissions
                    .into_iter()
                    .filter(|_| was_explained && omissions.is_empty())
                    .collect::<Vec<_>>(),
            );
            for change in notes.changes {
                self.belief.doubt(change.dest, Time::NEVER, false);
            }
        }
        if let Some(omission) = omissions.first() {
            self.accuse(super::wording::accuse_of_omitting(omission, me, event.frame), cx);
        }
        if let Some(backlog) = &mut self.backlog {
            backlog.worlds =
                vec![World { belief: self.belief.clone(), handled: world.handled, made: 0 }];
        }
        self.retire_handled(cx);
        checked
    }
}
