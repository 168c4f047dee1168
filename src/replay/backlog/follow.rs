//! Feeds the events of a node to its backlog, and reports the transmission that no world makes.

use super::{Action, MAX_BACKLOG, Waiting, World, add, own_step, run};
use crate::model::RequestKey;
use crate::replay::context::Context;
use crate::replay::follower::{Follower, Phase};
use crate::replay::sends::{Send, Sends};
use crate::replay::stepper::Notes;
use crate::replay::verdict::{Checked, own_number_shown};
use crate::time::Time;
use crate::trace::{Addressee, Body, Event, EventKind};
use crate::wire::Message;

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
                verdict.claim != crate::replay::sends::Claim::None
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
            self.accuse(crate::replay::wording::accuse_of_omitting(omission, me, event.frame), cx);
        }
        if let Some(backlog) = &mut self.backlog {
            backlog.worlds =
                vec![World { belief: self.belief.clone(), handled: world.handled, made: 0 }];
        }
        self.retire_handled(cx);
        checked
    }
}
