//! A followed node, and what is done with it at each of its events whether or not there is time.

use std::collections::VecDeque;

use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;

use super::context::{Context, Reaction, Update};
use super::obligations::LateOutputs;
use super::relay::Relayed;
use super::unprinted::UnprintedErrors;
use crate::address::Address;
use crate::channel::{BlindSpot, Channel, Excuse, Hop, Run};
use crate::interpretation::choices::Restart;
use crate::model::{Arrival, Ignored, Link, Output, Step, Why, restart};
use crate::replay::outcome::RouteChange;
use crate::replay::state::{Candidate, Change, History, Table, Unknown};
use crate::replay::step::{
    Condition, Effects, Input, Omission, Situation, Stepper, Trigger, Upcoming, hop_of,
};
use crate::rules::{Finding, Frame, RouteState, Rule};
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body, Event, EventKind, Packet, TransmissionId};
use crate::wire::Message;

/// Past this many, a lost packet's cause is taken from the frames alone.
const MAX_HOLDUPS: usize = 400_000;
/// Copies of one message leave on a node's links, or for its precursors, within this time.
const COPIES_WITHIN: Duration = Duration::from_millis(200);

/// All that is kept about a node with a capture of its own.
pub(super) struct Node {
    pub me: Address,
    pub table: Table,
    pub histories: FxHashMap<Address, History>,
    pub channel: Channel,
    pub upcoming: Upcoming,
    pub late: LateOutputs,
    /// When it last heard each neighbour, as far as has been read.
    pub neighbours: FxHashMap<Address, Time>,
    /// Counts its events.
    pub turn: u64,
    pub past: Past,
}

/// What a node has lately done, as far as that bears on what it may do next.
#[derive(Default)]
pub(super) struct Past {
    /// The last few control messages sent, of which copies may follow on other links.
    pub recent: VecDeque<Frame>,
    /// The last RREQs and RREPs that it heard.
    pub heard: VecDeque<TransmissionId>,
    /// Until then, RREQs that the capture does not show may go on raising its sequence number.
    pub number_hidden_until: Option<Time>,
    /// When it last sent data or a RREQ of its own for each destination.
    pub wanted: FxHashMap<Address, Time>,
    /// The last RREP with the A flag to each neighbour that has not acknowledged it.
    pub unacknowledged: FxHashMap<Address, Frame>,
    /// The address from which it has sent messages to each neighbour, if it has several.
    pub interfaces: FxHashMap<Address, Address>,
    /// When the wait ends after its last RREQ for each destination, if that was a ring.
    pub rings: FxHashMap<Address, Time>,
    /// Its last RERR with all whom that can concern, where they are known.
    pub last_error: Option<(Body, SmallVec<[Address; 2]>)>,
    /// The destinations of which it has had news between building a RREQ for them and sending it.
    pub overtaken: FxHashSet<Address>,
    /// How many routes in a row it has found without then sending data that had waited.
    pub unflushed: u8,
    pub relayed: Relayed,
    /// The rules that it has once seemed to break, where a dropped frame would explain that.
    pub suspected: FxHashSet<Rule>,
    /// A divergence that is put down to a restart, and the first moment at which the wait after that can be over.
    pub presumed_restart: Option<(Finding, Time)>,
    /// When a gap in its capture was last reported.
    pub last_gap: Option<Time>,
}

impl Past {
    /// The recent transmissions with the same content.
    pub fn twins<'a>(&'a self, frame: &'a Frame) -> impl Iterator<Item = &'a Frame> {
        let is_twin = |it: &&Frame| {
            frame.time - it.time <= COPIES_WITHIN && it.packet.body == frame.packet.body
        };
        self.recent.iter().filter(is_twin)
    }

    /// A restart would explain `finding`. It cannot have come before the node last passed a RREQ on.
    pub fn presume_restart(&mut self, finding: Finding, run: &Run) {
        if run.rules.get::<Restart>() == Restart::WithholdsForwarding {
            let is_relayed = |it: &&Frame| matches!(it.packet.message(), Some(Message::Rreq(rreq)) if rreq.origin != it.packet.source);
            let last = self.recent.iter().rfind(is_relayed).map_or(Time::LONG_AGO, |it| it.time);
            self.presumed_restart = Some((finding, last + restart::wait_time(&run.rules)));
        }
    }

    /// The node has sent a message to this neighbour.
    pub fn note_unicast(&mut self, to: Address, sent: &Frame, run: &Run) {
        const MAX_NEIGHBOURS: usize = 1024;
        if matches!(sent.packet.message(), Some(Message::Rrep(rrep)) if rrep.ack_required)
            && self.unacknowledged.len() < MAX_NEIGHBOURS
        {
            self.unacknowledged.insert(to, sent.clone());
        }
        if !run.sight.aliases.is_empty() && self.interfaces.len() < MAX_NEIGHBOURS {
            self.interfaces.insert(to, sent.packet.source);
        }
    }
}

impl Node {
    pub fn new(me: Address, table: Table) -> Self {
        let (histories, channel, upcoming, late, neighbours, turn, past) = Default::default();
        Self { me, table, histories, channel, upcoming, late, neighbours, turn, past }
    }

    /// Whether the node's capture shows that it can hear `sender` at `now`.
    pub fn is_in_range(&self, sender: Address, now: Time, run: &Run) -> bool {
        // Without hellos, silence says nothing of a neighbour's range.
        let is_near =
            |&last: &Time| !run.shows.hellos || now - last < run.rules.settings.link_timeout;
        self.neighbours.get(&sender).is_some_and(is_near)
    }
}

/// The neighbour to which each of these tables is sure to send data for `dest` at `now`.
pub(super) fn sure_next_hop<'a>(
    tables: impl Iterator<Item = &'a Table>,
    dest: Address,
    now: Time,
) -> Option<Address> {
    let may_break =
        |it: &Candidate| matches!(it.record.link, Link::Watched(timer) if timer.earliest < now);
    let mut next_hops = tables.map(|table| {
        let next_hop = table.entries.get(&dest)?.sure_next_hop(now)?;
        let link = table.entries.get(&next_hop).filter(|held| held.updated.0 < now);
        link.is_none_or(|held| !held.likely().any(may_break)).then_some(next_hop)
    });
    next_hops.next()?.filter(|&first| next_hops.all(|other| other == Some(first)))
}

/// Takes the steps for a packet that has reached the node under this `condition`.
pub(super) fn receive(
    stepper: &mut Stepper,
    packet: &Packet,
    condition: Condition,
    errors: &UnprintedErrors,
) {
    let Situation { run, me, now, .. } = stepper.at;
    let Packet { source, sender: from, ttl, .. } = *packet;
    let step = match (&packet.body, packet.destination) {
        (Body::Control(_), _) if run.names.node_of(source) == me => return,
        (Body::Control(message), _) => Step::receiving(
            message,
            Arrival { from: source, ttl, unicast: packet.addressee != Addressee::Everyone },
        ),
        (Body::Data(_), Some(dest)) if run.names.node_of(dest) == me => {
            Step::Delivered { source, from }
        }
        (Body::Data(_), Some(dest)) => {
            if let Some(rrep) = run.read_by_relay(packet) {
                let arrival = Arrival { from: source, ttl, unicast: true };
                stepper.take_one_of(&[Step::Reply(rrep, arrival)], condition);
            }
            Step::Transit { source, dest, from, ttl }
        }
        (Body::Data(_), None) => return,
        // What a node makes of a malformed message is anyone's guess.
        (Body::Malformed(_), _) => {
            let unseen = Unknown::likely(BlindSpot::Fault.excuse(), now, &run.rules);
            return stepper.table.doubt_everything(unseen, now, &run.rules);
        }
    };
    stepper.take_one_of(&[step], condition);
    if let Some(Message::Rerr(rerr)) = packet.message() {
        errors.deliver(stepper, rerr, packet, condition);
    }
}

/// A node at one of its events.
pub(super) struct Turn<'a> {
    pub node: &'a mut Node,
    pub cx: &'a mut Context,
    pub event: &'a Event,
    /// Without time, the tables that the node can have take the place of its one.
    pub tables: Option<&'a [&'a Table]>,
}

impl Turn<'_> {
    pub fn run(&self) -> &Run {
        &self.cx.run
    }

    /// Why the frame's cause may have come before the capture began, if it may.
    pub fn may_predate(&self, frame: &Frame) -> Option<Excuse> {
        self.node.channel.may_predate(Hop::of(&frame.packet), frame.time, self.run())
    }

    /// Lets `act` take steps on the node's table. Their effects wait for `settle`.
    pub fn step(&mut self, trigger: Trigger, act: impl FnOnce(&mut Stepper, &UnprintedErrors)) {
        let (node, cx, now) = (&mut *self.node, &mut *self.cx, self.event.time);
        // A host may deliver data for the node itself without showing it to AODV.
        let reaches_aodv =
            |input| !matches!(input, Input::Data { dest } if cx.run.names.same_node(dest, node.me));
        let next_arrival = match self.event.kind {
            EventKind::Heard(_) if Input::of(self.event).is_some_and(reaches_aodv) => now,
            _ => node
                .upcoming
                .inputs
                .iter()
                .find(|it| reaches_aodv(it.1))
                .map_or(Time::NEVER, |it| it.0),
        };
        let (channel, turn) = (Some(&node.channel), node.turn);
        let at = Situation::untimed(&cx.run, node.me, now, trigger);
        let at = Situation { channel, turn, next_arrival, ..at };
        let (table, upcoming) = (&mut node.table, &mut node.upcoming);
        let (branches, effects) = (&mut cx.branches, &mut cx.effects);
        act(&mut Stepper { at, table, upcoming, branches, effects }, &cx.errors);
    }

    /// The entry for `dest` may be something unforeseen.
    pub fn doubt(&mut self, dest: Address, cause: Excuse) {
        self.node.table.doubt(dest, Unknown::unlikely(cause, self.event.time, &self.cx.run.rules));
    }

    /// The node may have begun to look for `dest` with a RREQ that has not been seen.
    pub fn allow_discovery(&mut self, dest: Address) {
        self.node.table.doubt(dest, Unknown::sought(self.event.time, &self.cx.run.rules));
    }

    /// Books the effects of the steps just taken, and returns what the node left undone.
    /// `by_frame` says that the event's frame is what set the steps off.
    pub fn settle(&mut self, by_frame: bool) -> Option<Omission> {
        let (me, now) = (self.node.me, self.event.time);
        for index in 0..self.cx.effects.changes.len() {
            let change = self.cx.effects.changes[index];
            self.record(Change { by_frame: change.by_frame && by_frame, ..change });
        }
        let Context { effects, run, excuses, readings, reactions, holdups, .. } = &mut *self.cx;
        if let Some(holdup) = effects.holdup.filter(|_| holdups.len() < MAX_HOLDUPS) {
            holdups.insert(self.event.frame, holdup);
        }
        effects.owed.iter().for_each(|&(message, excuse)| excuses.note_owed(me, message, excuse));
        if self.tables.is_none() {
            for (output, unsure) in effects.late.drain(..) {
                if let (Addressee::One(to), false) =
                    (hop_of(&output).to, matches!(output, Output::Loss(_)))
                {
                    self.node.channel.note_missing(to, now);
                }
                self.node.late.add(output, unsure, now, run);
            }
            let frame = effects.decided_by.unwrap_or(self.event.frame);
            readings.share(&mut self.node.table.allowed, (me, now, frame));
        }
        if let Some(reaction) = reaction(effects).filter(|_| by_frame) {
            reactions.extend(Frame::of(self.event).map(|frame| (frame, reaction)));
        }
        // One RERR that did not come is one finding, however many routes it should have listed.
        let omission = effects.omissions.drain(..).next();
        effects.clear();
        omission
    }

    /// Enters a change in the entry's history, and passes it on to the checks.
    pub fn record(&mut self, change: Change) {
        let (node, dest, time) = (&mut *self.node, change.dest, change.time);
        let own = [&node.table];
        let next_hop = sure_next_hop(self.tables.unwrap_or(&own).iter().copied(), dest, time);
        let history = node.histories.entry(dest).or_default();
        let frame = Some(self.event).filter(|_| change.by_frame);
        history.note(&change, frame.and_then(Frame::of), self.cx.run.is_trace());
        let next_hops = [std::mem::replace(&mut history.next_hop, next_hop), next_hop];
        if change.decreased || next_hops[0] != next_hops[1] || self.tables.is_some() {
            self.cx.updates.push(Update { change, frame: self.event.frame, next_hops });
        }

        let Some(route_changes) = &mut self.cx.route_changes else { return };
        let held = node.table.entries.get(&dest).filter(|_| self.tables.is_none());
        let routes = held
            .map_or(vec![change.after], |held| held.likely().map(|it| it.record.route()).collect());
        let mut candidates = Vec::new();
        for state in routes.into_iter().map(|route| route.map(RouteState::from)) {
            candidates.extend((!candidates.contains(&state)).then_some(state));
        }
        let open = held.is_some_and(|held| held.is_open());
        let (frame, why) =
            (frame.map(|event| event.frame), change.why.unwrap_or(Why::Shown).name());
        let is_presumed = self.cx.is_monitor && !change.by_frame;
        let row =
            RouteChange { time, frame, node: node.me, dest, candidates, open, is_presumed, why };
        let Some(last) = history.reported.replace(row.clone()) else {
            return route_changes.push(row);
        };
        if (&last.candidates, last.open) == (&row.candidates, open) {
            return;
        }
        // A timer has run out, at some moment of its window. Throughout that, both states are candidates.
        let mut either = RouteChange { time: change.earliest.max(last.time), ..row.clone() };
        if change.why.is_some() && time - either.time > self.cx.run.tolerance() {
            let new = row.candidates.iter().filter(|it| !last.candidates.contains(it));
            either.candidates = last.candidates.iter().chain(new).copied().collect();
            route_changes.extend((either.candidates != last.candidates).then_some(either));
        }
        route_changes.push(row);
    }

    /// Enters a RREQ of the node in the history of its destination.
    pub fn record_request(&mut self, dest: Address) {
        let (route, history) =
            (self.node.table.route(dest), self.node.histories.entry(dest).or_default());
        Frame::of(self.event).into_iter().for_each(|frame| history.note_request(frame, route));
    }
}

fn reaction(effects: &Effects) -> Option<Reaction> {
    match effects.ignored {
        _ if effects.sender_untold => Some(Reaction::SenderUntold),
        Some(Ignored::TtlSpent | Ignored::Arrived) => None,
        Some(reason) => Some(Reaction::Ignored(reason)),
        None => effects.answered.then_some(Reaction::Answered),
    }
}
