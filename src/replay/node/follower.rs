//! A node whose table is rebuilt, from the beginning of its capture to the end.

use std::collections::VecDeque;

use super::apply::note_gap;
use super::context::Context;
use super::judgement::Judgement;
use super::listener::{Listener, Proof};
use super::timed::{self, Reception};
use super::turn::{Node, Turn, sure_next_hop};
use super::untimed::{self, MessageQueue};
use super::work::Debt;
use crate::address::Address;
use crate::channel::{Beginning, GapSign, Opening, Run};
use crate::interpretation::choices::HelloConfirmation;
use crate::interpretation::{Choice, ValueSet};
use crate::model::restart::Wait;
use crate::replay::state::{History, Table, Unknown};
use crate::replay::step::Outgoing;
use crate::rules::Frame;
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Event, EventKind, Packet, TransmissionId};
use crate::wire::Message;

/// In a monitor's capture, two nodes that exchange a packet are taken to be in range for this long.
const IN_RANGE: Duration = Duration::from_secs(10);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    /// Its capture has not begun.
    Before,
    Following,
    /// Its capture has ended. Its table stays of use until the node is seen to go on.
    Ended,
    Lost,
}

pub(crate) struct Follower {
    node: Node,
    phase: Phase,
    began: Time,
    /// Without time, the tables for each length of its queue take the place of the node's one.
    queue: Option<MessageQueue>,
    /// The transmissions that its capture has it hear, as far as has been read.
    will_hear: VecDeque<TransmissionId>,
    last_heard: Option<TransmissionId>,
    debt: Debt,
    /// Only for a node that is followed in a monitor's capture.
    listener: Option<Listener>,
}

impl Follower {
    pub fn new(me: Address, run: &Run) -> Self {
        let mut node = Node::new(me, Table::at_start(&run.rules));
        set_hello_confirmation(&mut node.table, HelloConfirmation::Off, run);
        node.channel.is_filtered = run.rules.is_timed() && run.sight.filtered.contains(&me);
        let queue = (!run.rules.is_timed()).then(MessageQueue::default);
        let (will_hear, debt) = Default::default();
        Self {
            node,
            phase: Phase::Before,
            began: Time::NEVER,
            queue,
            will_hear,
            last_heard: None,
            debt,
            listener: None,
        }
    }

    /// A node without a capture of its own, all of whose frames a monitor records.
    pub fn by_monitor(me: Address, run: &Run) -> Self {
        Self { listener: Some(Listener::default()), ..Self::new(me, run) }
    }

    pub fn neighbours(&self) -> impl Iterator<Item = Address> {
        self.node.neighbours.keys().copied()
    }

    /// Sees ahead of its time what the monitor has another node send.
    pub fn preview_other(&mut self, sent: &Event, packet: &Packet, run: &mut Run) {
        let is_for_it = self.is_addressed(packet, run);
        let kind = if is_for_it { EventKind::Heard(packet.clone()) } else { EventKind::Overheard };
        let event = &Event { node: self.node.me, kind, ..*sent };
        if is_for_it && packet.neighbour().is_some() {
            self.node.neighbours.insert(sent.node, sent.time);
        }
        self.listener.iter_mut().zip(Frame::of(event)).for_each(|(it, frame)| it.preview(frame));
        self.node.upcoming.preview(event, &run.rules);
        self.node.channel.preview(event, run);
    }

    fn is_addressed(&self, packet: &Packet, run: &Run) -> bool {
        packet.addressee == Addressee::Everyone
            || packet.neighbour().is_some_and(|to| run.names.node_of(to) == self.node.me)
    }

    /// Takes what the monitor has another node send.
    pub fn listen(&mut self, sent: &Frame, sender: Address, cx: &mut Context) {
        let is_for_it = self.is_addressed(&sent.packet, &cx.run);
        let Some(listener) = self.listener.as_mut().filter(|_| is_for_it) else { return };
        if sent.time < self.began {
            return;
        }
        let event = &heard(sent, self.node.me);
        self.node.upcoming.pass_input(event);
        let proof = listener.take(sent, &self.node.upcoming, &cx.run);
        let is_near =
            self.node.neighbours.get(&sender).is_some_and(|&last| sent.time - last < IN_RANGE);
        let reception = match &proof {
            Proof::None if is_near || sent.packet.neighbour().is_some() => Reception::Probable,
            Proof::None | Proof::NotFirst => return,
            Proof::Heard => Reception::Certain,
            Proof::HeardOneOf(copies, last) => Reception::OneOf(copies, *last),
        };
        if matches!(reception, Reception::Certain | Reception::OneOf([_], _)) {
            self.node
                .neighbours
                .entry(sender)
                .and_modify(|last| *last = sent.time.max(*last))
                .or_insert(sent.time);
        }
        let turn = &mut Turn { node: &mut self.node, cx, event, tables: None };
        timed::overhear(turn, &sent.packet, reception);
        // To keep all that it may have missed would soon fill each entry with candidates.
        self.node.table.forget_unlikely(sent.time, &cx.run.rules);
    }

    /// Sees an event of the node ahead of its time.
    pub fn preview(&mut self, event: &Event, run: &mut Run) {
        match (&mut self.queue, &event.kind) {
            _ if self.node.channel.leaves_out(event) => return,
            (Some(queue), EventKind::Sent(_)) => {
                return queue
                    .coming
                    .extend(Frame::of(event).map(|it| Outgoing::new(it, &run.rules)));
            }
            (Some(_), _) => return,
            (None, EventKind::Sent(packet)) => {
                let addressee = packet.neighbour().filter(|_| self.listener.is_some());
                self.node
                    .neighbours
                    .extend(addressee.map(|to| (run.names.node_of(to), event.time)));
                if matches!(packet.message(), Some(Message::Hello(hello)) if hello.confirms.is_some())
                {
                    set_hello_confirmation(&mut self.node.table, HelloConfirmation::On, run);
                }
            }
            (None, EventKind::Heard(packet)) if !run.is_trace() => {
                self.will_hear.push_back(packet.transmission);
                self.node
                    .neighbours
                    .extend(packet.sender.map(|sender| (run.names.node_of(sender), event.time)));
            }
            _ => {}
        }
        self.node.upcoming.preview(event, &run.rules);
        self.node.channel.preview(event, run);
    }

    /// The addressee's capture has this unicast of the node.
    pub fn note_arrival(&mut self, packet: &Packet) {
        let mut coming = self.coming(packet).iter_mut();
        let sent = coming.rfind(|sent| sent.frame.packet.transmission == packet.transmission);
        sent.into_iter().for_each(|sent| sent.arrived = Some(true));
    }

    fn coming(&mut self, packet: &Packet) -> &mut VecDeque<Outgoing> {
        self.queue.as_mut().map_or(self.node.upcoming.queue_for(packet), |queue| &mut queue.coming)
    }

    pub fn opening(&self) -> &Opening {
        &self.node.channel.opening
    }

    pub fn has_begun(&self) -> bool {
        self.phase != Phase::Before
    }

    pub fn begin(&mut self, now: Time, beginning: Beginning, run: &Run) {
        (self.phase, self.began) = (Phase::Following, now);
        self.node.table.wait = Wait::from(now, &run.rules);
        self.node.channel.opening.beginning = beginning;
        if let Some(cause) = beginning.excuse() {
            let is_likely = beginning == Beginning::MidRun;
            self.admit_unseen(
                Unknown { is_likely, ..Unknown::likely(cause, now, &run.rules) },
                now,
                run,
            );
        }
        self.queue.iter_mut().for_each(|queue| queue.begin(self.node.table.clone()));
    }

    /// Its capture has been interrupted, so the node may have received anything up to `now`.
    fn lose_track(&mut self, now: Time, run: &Run) {
        if let Some(cause) = run.may_have_dropped(GapSign::Interruption) {
            self.admit_unseen(Unknown::likely(cause, now, &run.rules), now, run);
        }
    }

    fn admit_unseen(&mut self, unseen: Unknown, now: Time, run: &Run) {
        self.node.channel.note_unseen(unseen.cause, now, run);
        let queued = self.queue.iter_mut().flat_map(MessageQueue::tables_mut);
        let tables = queued.chain([&mut self.node.table]);
        tables.for_each(|table| table.doubt_everything(unseen, now, &run.rules));
    }

    /// Takes the node's next event. Only a transmission has a judgement.
    pub fn take(&mut self, event: &Event, cx: &mut Context) -> Judgement {
        if self.node.channel.leaves_out(event) {
            return Judgement::Unchecked;
        }
        if !self.has_begun() {
            return Judgement::Unchecked;
        }
        self.node.upcoming.pass_input(event);
        if matches!(event.kind, EventKind::Heard(_)) {
            self.last_heard = self.will_hear.pop_front();
        }
        let turn = &mut Turn { node: &mut self.node, cx, event, tables: None };
        match (&event.kind, self.phase == Phase::Following, &mut self.queue) {
            (EventKind::Sent(_), true, Some(queue)) => return untimed::send(turn, queue),
            (EventKind::Sent(packet), true, None) => return timed::send(turn, packet),
            (EventKind::Sent(packet), false, _) => {
                self.coming(packet).pop_front();
                self.phase = Phase::Lost;
            }
            (EventKind::CaptureEnds, true, _) => self.phase = Phase::Ended,
            (EventKind::CaptureBegins, false, _) => {
                self.phase = Phase::Following;
                self.lose_track(event.time, &cx.run);
            }
            (EventKind::Unreadable, ..) => self.lose_track(event.time, &cx.run),
            // The other node's copy takes the place of the missing frame, so the table stays as it is.
            (EventKind::CaptureMissedFrame, ..) => {
                note_gap(turn, "another node heard a frame of it that its own capture lacks")
            }
            (EventKind::CaptureBegins | EventKind::Dropped { .. } | EventKind::Overheard, ..)
            | (_, false, _) => {}
            (_, true, Some(queue)) => {
                if !untimed::receive(turn, queue) {
                    self.phase = Phase::Lost;
                }
            }
            (_, true, None) => timed::receive(turn),
        }
        Judgement::Unchecked
    }

    /// Whether the packet can have reached the node, although its capture does not have it.
    pub fn may_have_missed(&self, frame: &Frame, sender: Address, run: &Run) -> bool {
        let (packet, now) = (&frame.packet, frame.time);
        let is_for_it = match packet.addressee {
            Addressee::One(to) => run.names.node_of(to) == self.node.me,
            Addressee::Everyone => self.node.is_in_range(sender, now, run),
            Addressee::Unknown => false,
        };
        is_for_it
            && !(self.node.channel.is_filtered && packet.message().is_none())
            && self.is_following()
            && self.queue.is_none()
            && !self.will_hear.contains(&packet.transmission)
            && self.last_heard != Some(packet.transmission)
    }

    /// Lets the node hear the transmission of `sent`, or not.
    pub fn perhaps_hear(&mut self, sent: &Frame, cx: &mut Context) {
        let event = &heard(sent, self.node.me);
        let turn = &mut Turn { node: &mut self.node, cx, event, tables: None };
        timed::overhear(turn, &sent.packet, Reception::Improbable);
    }

    /// What is still in its queue is taken to be handled in the end.
    pub fn finish(&mut self, event: &Event, cx: &mut Context) {
        if let Some(queue) = self.queue.as_mut().filter(|_| self.phase != Phase::Lost) {
            let turn = &mut Turn { node: &mut self.node, cx, event, tables: None };
            untimed::drain(turn, queue, usize::MAX);
        }
    }

    pub fn is_following(&self) -> bool {
        self.phase == Phase::Following
    }

    /// Its table, or one for each length that its queue may have.
    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        let queued = self.queue.iter().flat_map(MessageQueue::tables);
        queued.chain(self.queue.is_none().then_some(&self.node.table))
    }

    pub fn history(&self, dest: Address) -> Option<&History> {
        self.node.histories.get(&dest)
    }

    /// The neighbour to which the node is sure to send data for `dest` at `now`.
    pub fn sure_next_hop(&self, dest: Address, now: Time) -> Option<Address> {
        sure_next_hop(self.tables(), dest, now).filter(|_| self.phase != Phase::Lost)
    }

    /// How much the node holds, for the limit on memory.
    pub fn size(&self) -> usize {
        let queued = self.queue.as_ref().map_or(0, MessageQueue::size);
        self.tables().map(Table::size).sum::<usize>() + queued
    }

    /// Books an event for which so many ways were tried. Returns whether the node can go on.
    pub fn affords(&mut self, branches: usize) -> bool {
        let control = &self.node.upcoming.control;
        // Counting the destinations of RERRs would itself be the main cost of a cheap event.
        let listed =
            if branches > 64 { control.iter().map(|sent| sent.listed.len()).sum() } else { 0 };
        self.debt.affords(branches, self.size() + control.len() + listed)
    }
}

fn heard(sent: &Frame, by: Address) -> Event {
    Event {
        time: sent.time,
        frame: sent.place,
        node: by,
        kind: EventKind::Heard(sent.packet.clone()),
    }
}

/// This option shows in the hellos, and is off until it does.
fn set_hello_confirmation(table: &mut Table, value: HelloConfirmation, run: &Run) {
    if run.rules.values_at(HelloConfirmation::INDEX).len() > 1 {
        table.switch(HelloConfirmation::INDEX, ValueSet::only(value as usize));
    }
}
