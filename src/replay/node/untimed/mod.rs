//! Follows a node of the untimed model through its message queue.

mod queue;

pub(super) use queue::MessageQueue;

use super::judge::{charge, judge, settle};
use super::judgement::Judgement;
use super::turn::Turn;
use super::wording::accuse_of_omitting;
use crate::channel::BlindSpot;
use crate::model::RequestKey;
use crate::replay::state::Unknown;
use crate::replay::step::{Closeness, Effects, Explanation, Outgoing, Upcoming};
use crate::trace::{Addressee, Event, EventKind};
use crate::wire::Message;
use queue::{Action, LONGEST_STEP, Progress, Waiting, act, add, unprompted_step};

/// A message that lies further back in a node's queue than this is taken to have been handled.
const MAX_WAITING: usize = 256;

/// Returns false if the queue has grown too long to go on with.
pub(super) fn receive(turn: &mut Turn, queue: &mut MessageQueue) -> bool {
    let EventKind::Heard(packet) = &turn.event.kind else { return true };
    let is_new_request = matches!(packet.message(), Some(Message::Rreq(rreq)) if queue.requests.insert(RequestKey::of(rreq, &turn.run().rules)));
    queue.inbox.push_back(Waiting { event: turn.event.clone(), is_new_request, effects: None });
    if queue.inbox.len() > MAX_WAITING {
        drain(turn, queue, MAX_WAITING / 2);
    }
    queue.inbox.len() <= MAX_WAITING * 16
}

/// Takes the first `count` messages to have been handled, as far as that sends nothing.
pub(super) fn drain(turn: &mut Turn, queue: &mut MessageQueue, count: usize) {
    for mut progress in std::mem::take(&mut queue.possible) {
        while progress.made == 0
            && progress.handled < count
            && let Some(after) = queue.handle_silently(&progress, turn)
        {
            progress = after;
        }
        add(&mut queue.possible, progress, turn.run());
    }
    retire_handled(turn, queue);
}

pub(super) fn send(turn: &mut Turn, queue: &mut MessageQueue) -> Judgement {
    // A unicast that is not in its addressee's capture has failed.
    for sent in queue.coming.iter_mut().take(LONGEST_STEP + 1) {
        if matches!(sent.frame.packet.addressee, Addressee::One(to) if turn.cx.is_followed(to)) {
            sent.arrived.get_or_insert(false);
        }
    }
    if queue.coming.is_empty() {
        return Judgement::Unchecked;
    }
    let (mut possible, own_effects) = queue.explain_next(turn);
    let Some(sent) = queue.coming.pop_front() else { return Judgement::Unchecked };
    let (me, event, packet) = (turn.node.me, turn.event, &sent.frame.packet);
    if !queue.is_copy(packet) {
        let is_groupcast = !sent.listed.is_empty() && packet.addressee != Addressee::Everyone;
        queue.groupcast = is_groupcast.then(|| (packet.body.clone(), Vec::new()));
    }
    queue.groupcast.iter_mut().for_each(|(_, told)| told.push(packet.addressee));
    let Some(mut allowed) = possible.iter().map(|it| it.table.allowed).reduce(|a, b| a | b) else {
        return diverge(turn, queue, sent);
    };

    turn.cx.readings.share(&mut allowed, (me, event.time, event.frame));
    possible.retain_mut(|it| {
        it.table.allowed.meet(allowed).map(|both| it.table.allowed = both).is_some()
    });
    for Progress { table, made, .. } in &mut possible {
        *made -= 1;
        if let Some(sqn) = turn.run().own_sqn_in(packet, me).filter(|_| !table.own.is_exact()) {
            table.own.set(sqn, table.allowed, event.time);
        }
    }
    queue.possible = possible;
    retire_handled(turn, queue);
    own_effects.into_iter().for_each(|effects| book(turn, queue, event, effects));
    if let (Some(Message::Rreq(rreq)), true) =
        (packet.message(), turn.run().is_originated(packet, me))
    {
        turn.record_request(rreq.dest);
    }
    turn.may_predate(&sent.frame).map_or(Judgement::Explained, Judgement::Excused)
}

/// Books the effects of what the node did at `event`.
fn book(turn: &mut Turn, queue: &MessageQueue, event: &Event, effects: Effects) {
    let tables: Vec<_> = queue.tables().collect();
    turn.cx.effects = effects;
    settle(&mut Turn { node: turn.node, cx: turn.cx, event, tables: Some(&tables) }, true);
}

/// Books the messages that have been handled however far the node has got.
fn retire_handled(turn: &mut Turn, queue: &mut MessageQueue) {
    let handled = queue.possible.iter().map(|progress| progress.handled).min().unwrap_or(0);
    queue.possible.iter_mut().for_each(|progress| progress.handled -= handled);
    for Waiting { event, effects, .. } in queue.inbox.drain(..handled).collect::<Vec<_>>() {
        let mut effects = effects.unwrap_or_default();
        effects.changes.iter_mut().for_each(|change| change.time = event.time);
        book(turn, queue, &event, effects);
    }
}

/// No state makes this transmission. Finds the message that it is most like an answer to, reports
/// it, and goes on from there.
fn diverge(turn: &mut Turn, queue: &mut MessageQueue, sent: Outgoing) -> Judgement {
    let Some(start) = queue.possible.iter().min_by_key(|it| it.handled).cloned() else {
        return Judgement::Unchecked;
    };
    let (packet, mut upcoming) = (sent.frame.packet.clone(), Upcoming::default());
    let unprompted = unprompted_step(&packet, turn.node.me, turn.run());
    upcoming.queue_for(&packet).push_back(sent);

    let is_near = |it: &Explanation| {
        it.is_found() || it.nearest.as_ref().is_some_and(|it| it.closeness >= Closeness::Instead)
    };
    let is_placed = |sent: &Outgoing| {
        sent.listed.iter().map(|it| &it.explanation).chain([&sent.explanation]).any(is_near)
    };
    let (mut progress, mut omissions) = (start.clone(), Vec::new());
    while let Some(waiting) =
        queue.inbox.get(progress.handled).filter(|_| !is_placed(&upcoming.queue_for(&packet)[0]))
    {
        let mut after = progress.table.clone();
        let mut effects = act(&mut after, &Action::Handle(waiting), &mut upcoming, turn);
        // The answer to this message may still be to come, since an unprompted transmission can overtake it.
        if unprompted.is_some() && effects.failed {
            break;
        }
        omissions.append(&mut effects.omissions);
        queue.note(progress.handled, effects);
        (progress.table, progress.handled) = (after, progress.handled + 1);
    }
    if let Some(step) = unprompted {
        act(&mut progress.table, &Action::Unprompted(step), &mut upcoming, turn);
    }
    let Some(sent) = upcoming.queue_for(&packet).pop_front() else { return Judgement::Unchecked };
    // What may rest on an entry from before the capture does not show that the node has passed a message over.
    let is_unsure = sent.is_error() || !sent.is_explained();
    let is_guess = !omissions.is_empty() && is_unsure && turn.may_predate(&sent.frame).is_some();
    if !is_placed(&sent) || is_guess {
        (progress, omissions) = (start, Vec::new());
    }

    turn.node.table = progress.table;
    let judgement = judge(turn, &sent);
    if let (Addressee::One(neighbour), true) =
        (packet.addressee, sent.listed.is_empty() && sent.arrived != Some(true))
    {
        let mut fail = |followed_by: Option<&Outgoing>| {
            let mut upcoming = Upcoming::default();
            upcoming.control.extend(followed_by.cloned());
            act(&mut turn.node.table.clone(), &Action::Fail(neighbour), &mut upcoming, turn)
        };
        // A RERR that has all that it should may list more, from entries that are not known. It is judged in its turn.
        let is_reported = !fail(queue.coming.front().filter(|it| it.is_error())).failed;
        let failure = fail(None);
        let unknown =
            Unknown::likely(BlindSpot::Fault.excuse(), turn.event.time, &turn.run().rules);
        failure.changes.iter().for_each(|change| turn.node.table.doubt(change.dest, unknown));
        // If it is right in itself, what is wrong is the RERR that should follow its failure.
        omissions
            .extend(failure.omissions.into_iter().filter(|_| sent.is_explained() && !is_reported));
    }
    if let Some(omission) = omissions.first() {
        charge(turn, accuse_of_omitting(omission, turn.node.me, turn.event.frame));
    }
    queue.possible = vec![Progress { table: turn.node.table.clone(), made: 0, ..progress }];
    retire_handled(turn, queue);
    judgement
}
