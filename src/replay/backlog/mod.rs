//! Follows a node of the untimed model, whose queue may hold a message for any time (TR 5513, section 6.6).
//!
//! Messages are handled in order, but the capture does not show when. So there is a belief for each
//! number of messages that the node can have handled by now, and each transmission prunes them.

mod follow;

use std::collections::VecDeque;

use rustc_hash::FxHashSet;

use super::belief::Belief;
use super::branch::Scene;
use super::context::Context;
use super::follower::take_input;
use super::sends::{Send, Sends, Sighting};
use super::stepper::{Notes, Stepper, Trigger};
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
    let (heard, sent) = (&heard.body, &sent.body);
    match sent {
        Body::Data(_) => matches!(heard, Body::Data(_)),
        Body::Control(Message::Rreq(_)) => matches!(heard, Body::Control(Message::Rreq(_))),
        Body::Control(Message::Rrep(_)) => {
            matches!(heard, Body::Control(Message::Rreq(_) | Message::Rrep(_)))
        }
        Body::Control(Message::Rerr(_)) => {
            matches!(heard, Body::Control(Message::Rerr(_)) | Body::Data(_))
        }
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
