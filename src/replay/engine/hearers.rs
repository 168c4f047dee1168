//! Hands a transmission to the nodes that may have heard it, although no capture shows it arriving.

use super::Engine;
use crate::address::Address;
use crate::channel::Beginning;
use crate::evidence::MAX_NODES;
use crate::replay::node::Follower;
use crate::rules::Frame;
use crate::time::Time;
use crate::trace::{Ahead, Event, EventKind};

/// Whose tables to rebuild from a monitor's capture.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Monitored {
    #[default]
    Nobody,
    Only(Address),
    All,
}

impl Engine {
    /// Begins to follow the wanted nodes that a monitor's first frames show.
    pub(super) fn follow_in_monitor(&mut self, prelude: &Ahead) {
        if !self.cx.is_monitor || !self.cx.run.rules.is_timed() {
            self.monitored = Monitored::Nobody;
        }
        let Some(first) = prelude.first().filter(|_| self.monitored != Monitored::Nobody) else {
            return;
        };
        let beginning =
            if self.outcome.coverage.from_start { Beginning::PowerOn } else { Beginning::MidRun };
        prelude.iter().for_each(|event| self.admit_monitored(event.node, first.time, beginning));
        prelude.iter().for_each(|event| self.preview_in_monitor(event));
    }

    fn admit_monitored(&mut self, node: Address, now: Time, beginning: Beginning) {
        let is_wanted = [Monitored::All, Monitored::Only(node)].contains(&self.monitored);
        if is_wanted && self.cx.monitored.len() < MAX_NODES && self.cx.monitored.insert(node) {
            let mut follower = Follower::by_monitor(node, &self.cx.run);
            follower.begin(now, beginning, &self.cx.run);
            self.followers.insert(node, follower);
        }
    }

    pub(super) fn preview_in_monitor(&mut self, event: &Event) {
        self.admit_monitored(event.node, event.time, Beginning::MidRun);
        for (&node, follower) in &mut self.followers {
            match &event.kind {
                _ if node == event.node => follower.preview(event, &mut self.cx.run),
                EventKind::Sent(packet) => follower.preview_other(event, packet, &mut self.cx.run),
                _ => {}
            }
        }
    }

    /// A unicast that its addressee's capture lacks may have arrived with any of its tries.
    pub(super) fn offer_retry(&mut self, retry: &Event, to: Address) {
        let is_retried =
            |frame: &Frame| frame.packet.neighbour() == Some(to) && !self.cx.is_monitor;
        if let Some(frame) = self.last_unicasts.remove(&retry.node).filter(is_retried) {
            self.offer_to_hearers(retry.node, &Frame { time: retry.time, ..frame });
        }
    }

    /// Any node of a monitor may have heard the frame. Where captures miss frames, so may a neighbour whose own lacks it.
    pub(super) fn offer_to_hearers(&mut self, sender: Address, frame: &Frame) {
        let is_monitor = self.cx.is_monitor;
        if self.followers.is_empty() || !is_monitor && !self.cx.run.misses_frames() {
            return;
        }
        if frame.packet.neighbour().is_some()
            && self.cx.run.shows.retries
            && self.followers.contains_key(&sender)
        {
            self.last_unicasts.insert(sender, frame.clone());
        }
        self.check_table(sender);
        let others = self.followers.iter().filter(|&(&node, it)| {
            node != sender && (is_monitor || it.may_have_missed(frame, sender, &self.cx.run))
        });
        let mut others: Vec<_> = others.map(|(&node, _)| node).collect();
        others.sort();
        for node in others {
            match self.followers.get_mut(&node) {
                Some(follower) if is_monitor => follower.listen(frame, sender, &mut self.cx),
                Some(follower) => follower.perhaps_hear(frame, &mut self.cx),
                None => {}
            }
            self.check_table(node);
        }
    }
}
