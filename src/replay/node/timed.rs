//! Follows a node that handles each message as it arrives, and whose timers run.

use super::blacklist::check_blacklist;
use super::buffer::check_release;
use super::judge::{charge, judge, settle};
use super::judgement::Judgement;
use super::learn::{learn, narrow_readings};
use super::originated::{allow_unseen_raises, try_unprompted};
use super::relay::Relayed;
use super::turn::{self, Turn};
use crate::address::Address;
use crate::channel::{Delay, GapSign, Hop};
use crate::interpretation::choices::{LinkFeedback, SearchedEntry, Stranger};
use crate::model::{self, Deadline, Output, Step};
use crate::replay::state::Candidates;
use crate::replay::step::{Condition, Omission, Trigger};
use crate::rules::{Finding, Frame, Rule};
use crate::time::Time;
use crate::trace::{Addressee, EventKind, MessageType, Packet};
use crate::wire::Message;

const HEARD_KEPT: usize = 1024;

/// Brings the table up to the moment of the event.
fn catch_up(turn: &mut Turn) {
    let (node, run, now) = (&mut *turn.node, &turn.cx.run, turn.event.time);
    node.turn += 1;
    node.channel.advance(now, run);
    if let Some(assumes) = node.channel.may_have_restarted(now, run) {
        node.table.allow_restart(assumes, now, &run.rules);
    }
    if node.channel.note_congestion(now, run) {
        allow_dropped_requests(turn);
    }
    let lost = if let EventKind::Sent(packet) = &turn.event.kind { packet.lost() } else { &[] };
    if turn.node.table.next_due <= now || !lost.is_empty() {
        turn.step(Trigger::Time { up_to_error: !lost.is_empty() }, |stepper, _| {
            stepper.pass_time();
            lost.iter().for_each(|lost| stepper.update(lost.dest));
        });
        settle(turn, false);
    }
}

/// An interface queue may drop the node's own RREQs, which have had their effects all the same.
fn allow_dropped_requests(turn: &mut Turn) {
    let (node, run, now) = (&mut *turn.node, &turn.cx.run, turn.event.time);
    let Delay { longest, .. } = node.channel.delay(Hop::BROADCAST, now, run);
    (node.table.own.is_open, node.past.number_hidden_until) = (true, Some(now + longest));
    let wait = model::longest_wait(&run.rules);
    if run.rules.get::<SearchedEntry>() == SearchedEntry::Marked {
        node.past.wanted.retain(|_, &mut last| now - last < wait);
        let wanted: Vec<_> = node.past.wanted.keys().copied().collect();
        wanted.into_iter().for_each(|dest| turn.allow_discovery(dest));
    }
}

/// Takes any event but a transmission.
pub(super) fn receive(turn: &mut Turn) {
    let event = turn.event;
    catch_up(turn);
    let last_try = turn.node.channel.note(event, &turn.cx.run);
    let feedback = turn.run().rules.get::<LinkFeedback>();
    let (neighbour, is_certain, until) = match (&event.kind, last_try) {
        (EventKind::Heard(packet), _) => return hear(turn, packet, Reception::Certain),
        (&EventKind::LinkFailed { neighbour }, _) => (
            neighbour,
            feedback != LinkFeedback::UnlessHellos || !turn.node.channel.sends_hellos(),
            event.time,
        ),
        // The last try is as likely to fail as to get through.
        (_, Some(neighbour)) => {
            (neighbour, false, event.time + Delay::anywhere(Hop::BROADCAST, turn.run()).usual)
        }
        _ => return,
    };
    turn.step(Trigger::Input(event), |stepper, _| {
        let condition = if is_certain { stepper.certain() } else { stepper.perhaps(None) };
        let clock = Deadline { earliest: event.time, latest: until };
        stepper.take_one_of(&[Step::LinkFailed { neighbour }], Condition { clock, ..condition });
    });
    settle(turn, false);
}

/// What is known of whether a node heard a packet.
#[derive(Clone, Copy)]
pub(super) enum Reception<'a> {
    Certain,
    /// It heard one of these copies of a RREQ first, the last of which was sent at that time.
    OneOf(&'a [Step], Time),
    /// It has heard the packet unless its transmissions say otherwise.
    Probable,
    /// It has not, unless its capture dropped the frame.
    Improbable,
}

/// Takes a neighbour's packet that no capture of the node shows arriving.
pub(super) fn overhear(turn: &mut Turn, packet: &Packet, reception: Reception) {
    catch_up(turn);
    hear(turn, packet, reception);
}

fn hear(turn: &mut Turn, packet: &Packet, reception: Reception) {
    let ends = packet.message().and_then(Message::ends);
    let is_certain = matches!(reception, Reception::Certain | Reception::OneOf(..));
    if ends.is_some() && is_certain && !turn.run().is_trace() {
        if turn.node.past.heard.len() == HEARD_KEPT {
            turn.node.past.heard.pop_front();
        }
        turn.node.past.heard.push_back(packet.transmission);
    }
    if matches!(packet.message(), Some(Message::Rreq(rreq)) if turn.run().names.node_of(rreq.dest) == turn.node.me)
    {
        allow_unseen_raises(turn);
    }
    allow_subnet_routes(turn, packet);
    allow_earlier_hello(turn, packet.source);
    let own_may_be_ahead = ends
        .is_some_and(|[origin, dest]| allow_built_requests(turn, [origin, dest, packet.source]));
    turn.step(Trigger::Input(turn.event), |stepper, errors| {
        stepper.at.own_may_be_ahead = own_may_be_ahead;
        let gap = stepper.at.run.may_have_dropped(GapSign::HeardByOthers);
        match reception {
            Reception::Certain => turn::receive(stepper, packet, stepper.certain(), errors),
            Reception::OneOf(copies, latest) => {
                let clock = Deadline { earliest: stepper.at.now, latest };
                stepper.take_one_of(copies, Condition { clock, ..stepper.certain() })
            }
            Reception::Probable => turn::receive(stepper, packet, stepper.probably(gap), errors),
            Reception::Improbable => {
                stepper.at.has_unseen_rivals = true;
                // The stamp is the sender's, from before the frame was on the air.
                let clock = Deadline::at(stepper.at.now)
                    .or_later_by(Delay::anywhere(Hop::BROADCAST, stepper.at.run).usual);
                turn::receive(stepper, packet, Condition { clock, ..stepper.perhaps(gap) }, errors)
            }
        }
    });
    if !is_certain {
        return settle(turn, false);
    }
    check_release(turn, packet);
    check_blacklist(turn, packet);

    // A timer from before the capture may break the link to a neighbour, and this new route with it.
    let (table, run) = (&turn.node.table, turn.run());
    if let Some([learnt, _]) = ends
        && table.unseen.is_some()
        && table.entries.get(&packet.source).is_some_and(Candidates::is_open)
        && let Some(excuse) = turn.node.channel.may_have_older_timer(run)
    {
        turn.doubt(learnt, excuse);
    }
    match turn.cx.effects.data_forwarded {
        Some(true) => {
            turn.node.channel.losses.end();
            // A RERR in its place also counts as having dealt with it.
            if turn.cx.effects.owed.contains(&(MessageType::Data, None)) {
                turn.node.past.relayed.note_owed();
            }
        }
        Some(false) if !turn.cx.effects.sender_untold => {
            check_loss_rate(turn, packet);
            note_lost_data(turn, packet);
        }
        _ => {}
    }
    settle(turn, true);
}

/// Leaves the entries open that the packet is about, where a subnet route may stand in for them.
fn allow_subnet_routes(turn: &mut Turn, packet: &Packet) {
    let (node, rules) = (&mut *turn.node, &turn.cx.run.rules);
    let covered = node.channel.subnets.note(packet, node.me, turn.event.time, rules);
    covered.into_iter().for_each(|(dest, excuse)| turn.doubt(dest, excuse));
}

/// A node that heeds only announced neighbours may have had the hello of this one just before its capture began.
fn allow_earlier_hello(turn: &mut Turn, sender: Address) {
    let (node, run) = (&*turn.node, turn.run());
    if run.rules.get::<Stranger>() == Stranger::Ignored
        && node.table.route(sender).is_none()
        && let Some(excuse) = node.channel.opening.may_know(sender, turn.event.time, run)
    {
        turn.doubt(sender, excuse);
    }
}

/// A RREQ of the node that is about to leave may have been built already. Returns whether there is one.
fn allow_built_requests(turn: &mut Turn, touched: [Address; 3]) -> bool {
    let (node, run, now) = (&*turn.node, turn.run(), turn.event.time);
    let end = now + Delay::anywhere(Hop::BROADCAST, run).bound;
    let sends = node.upcoming.control_until(end).map(|(_, sent)| &sent.frame);
    let is_built =
        |it: &&Frame| it.time - node.channel.delay(Hop::BROADCAST, it.time, run).longest <= now;
    let own = sends.filter(|it| run.is_originated(&it.packet, node.me)).filter(is_built);
    let sought: Vec<_> = own.filter_map(|it| it.packet.subject()).collect();
    if run.rules.get::<SearchedEntry>() == SearchedEntry::Marked {
        for &dest in sought.iter().filter(|it| touched.contains(it)) {
            turn.allow_discovery(dest);
            turn.node.past.overtaken.insert(dest);
        }
    }
    !sought.is_empty()
}

/// A run of lost packets is left to `note_lost_data`.
fn check_loss_rate(turn: &mut Turn, packet: &Packet) {
    let (node, run) = (&mut *turn.node, &turn.cx.run);
    if node.channel.losses.are_many() {
        return;
    }
    node.past.relayed.note_owed();
    let coming =
        node.upcoming.data.iter().filter(|it| !run.is_originated(&it.frame.packet, node.me));
    if node.past.relayed.falls_short(coming.count(), run.gaps.share()) {
        let Relayed { owed, sent, .. } = node.past.relayed;
        let at = (turn.event.time, turn.event.frame);
        let finding = Finding::divergence(Rule::DataLossRate, at, node.me, packet.destination);
        let finding = Finding {
            expected: Some(format!("nearly all of {owed} packets passed on")),
            ..finding
        };
        let last = Frame::of(turn.event).map(|frame| frame.evidence("the last that it dropped"));
        charge(turn, finding.seeing(format!("{sent} of them")).with(last));
    }
}

/// One lost packet proves nothing, but a run of them does.
fn note_lost_data(turn: &mut Turn, packet: &Packet) {
    let (now, effects) = (turn.event.time, &mut turn.cx.effects);
    let losses = &mut turn.node.channel.losses;
    let entry = packet.destination.and_then(|dest| turn.node.table.route(dest));
    if let excused @ Some(_) = losses.note(now) {
        let owed = effects.owed.iter_mut().filter(|(message, _)| *message == MessageType::Data);
        owed.for_each(|(_, excuse)| *excuse = excused);
    } else if let Some(route) = entry.filter(|_| losses.report()) {
        let output = Output::Data { next_hop: route.next_hop };
        effects.omissions.push(Omission { output, time: now, cause: Frame::of(turn.event), entry });
    }
}

pub(super) fn send(turn: &mut Turn, packet: &Packet) -> Judgement {
    catch_up(turn);
    allow_subnet_routes(turn, packet);
    if turn.run().own_sqn_in(packet, turn.node.me).is_some() {
        allow_unseen_raises(turn);
    }
    let now = turn.event.time;
    let built = now - turn.node.channel.delay(Hop::of(packet), now, turn.run()).longest;
    let judgement = try_unprompted(turn, packet, built);
    let Some(mut sent) = turn.node.upcoming.queue_for(packet).pop_front() else {
        return Judgement::Unchecked;
    };
    if matches!(packet.addressee, Addressee::One(to) if turn.cx.is_followed(to)) {
        sent.arrived.get_or_insert(false);
    }
    let judgement = judgement.unwrap_or_else(|| judge(turn, &sent));
    if turn.cx.readings.are_open && judgement.is_against_table() {
        narrow_readings(turn, &sent);
    }
    turn.node.channel.note(turn.event, &turn.cx.run);
    learn(turn, &sent, built);
    judgement
}
