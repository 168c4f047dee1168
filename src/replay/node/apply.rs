//! Carries out a verdict. This is the only place in which judging changes a node or the report.

use super::excuse::is_about_copy;
use super::precursors::note_needless_broadcast;
use super::turn::Turn;
use super::verdict::Consequence;
use crate::address::Address;
use crate::channel::{BlindSpot, gone_by};
use crate::model::{Deadline, Entry, Route, Why};
use crate::replay::state::{Candidate, Change};
use crate::replay::step::Outgoing;
use crate::rules::{Finding, Frame, Kind, Rule};
use crate::time::{Duration, Time};
use crate::trace::EventKind;

/// Gaps in one capture that are closer than this are one notice.
const SAME_GAP: Duration = Duration::from_secs(60);

/// `sent` is the transmission that has been judged, if it was one.
pub(super) fn apply(turn: &mut Turn, sent: Option<&Outgoing>, consequences: Vec<Consequence>) {
    for consequence in consequences {
        let (node, cx, now) = (&mut *turn.node, &mut *turn.cx, turn.event.time);
        match (consequence, sent) {
            (Consequence::Count(excuse), _) => cx.excuses.note_sent(node.me, excuse),
            (Consequence::Report(finding), _) => log(turn, *finding),
            (Consequence::Gap(proof), _) => note_gap(turn, proof),
            (Consequence::Suspect(rule), _) => _ = node.past.suspected.insert(rule),
            (Consequence::Restart(finding), _) => {
                node.table.allow_restart(None, finding.time, &cx.run.rules);
                node.past.presume_restart(*finding, &cx.run);
            }
            (Consequence::Forgery, _) => {
                node.table.forges_until = Some(gone_by(now, &cx.run.rules))
            }
            (Consequence::Doubt(dest, unknown), _) => node.table.doubt(dest, unknown),
            (Consequence::Adopt(dest, route), _) => adopt(turn, dest, route),
            (Consequence::OwnNumber(sqn), _) => node.table.own.set(sqn, node.table.allowed, now),
            (Consequence::LeftLate, Some(sent)) => {
                _ = node.late.take(&sent.frame.packet, now, &cx.run)
            }
            (Consequence::CheckAudience, Some(sent)) => note_needless_broadcast(turn, sent),
            (Consequence::LeftLate | Consequence::CheckAudience, None) => {}
        }
    }
}

fn log(turn: &mut Turn, finding: Finding) {
    let may_be_gap = turn.run().may_lack_frames() && !is_about_copy(finding.rule);
    match finding.kind == Kind::Divergence && may_be_gap {
        true => turn.cx.log.add_amid_gaps(finding),
        false => _ = turn.cx.log.add(finding),
    }
}

/// Says that the node's capture misses a frame.
pub(super) fn note_gap(turn: &mut Turn, proof: &str) {
    if turn.cx.is_monitor {
        return;
    }
    let (me, event) = (turn.node.me, turn.event);
    turn.cx.run.gaps.missed += u64::from(matches!(event.kind, EventKind::Sent(_)));
    if turn.node.past.last_gap.replace(event.time).is_none_or(|last| event.time - last > SAME_GAP) {
        let message = format!("the capture of {me} misses frames");
        let gap = Finding::new(Rule::CaptureGap, (event.time, event.frame), me, None, message);
        turn.cx.log.add(gap.seeing(proof).with(Frame::of(event).map(|it| it.evidence(proof))));
    }
}

/// Makes `route` the likely entry for `dest`. Nothing else is ruled out.
fn adopt(turn: &mut Turn, dest: Address, route: Route) {
    let (now, rules, table) = (turn.event.time, &turn.cx.run.rules, &mut turn.node.table);
    let (settings, allowed) = (&rules.settings, table.allowed);
    let lifetime = match route.is_valid() {
        true if rules.is_timed() => Deadline::at(now + settings.active_route_timeout)
            .or_later_by(settings.longest_lifetime()),
        false if gone_by(now, rules) != Time::NEVER => {
            Deadline::at(now).or_later_by(settings.delete_period)
        }
        _ => Deadline::NEVER,
    };
    let held = table.candidates(dest);
    let (before, mut adopted) =
        (held.route(), Candidate { since: now, ..Candidate::empty(allowed, None) });
    held.likely().take(1).for_each(|likeliest| adopted.record.clone_from(&likeliest.record));
    adopted.record.entry.insert(Entry::new(route, lifetime)).precursors.incomplete = true;
    adopted.record.search = None;
    held.all.iter_mut().for_each(|candidate| candidate.assumes = Some(BlindSpot::Fault.excuse()));
    held.add(adopted);
    held.settle(now, rules);
    table.next_due = table.next_due.min(now);
    turn.doubt(dest, BlindSpot::Fault.excuse());
    turn.record(Change { why: Some(Why::Shown), ..Change::shown(dest, now, before, Some(route)) });
}
