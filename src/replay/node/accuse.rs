//! The third step in judging a transmission: words the finding, with the frames behind it.

use super::excuse::{Caveat, rests_on_entry};
use super::explain::Unexplained;
use super::judgement::Judgement;
use super::parting::name_fault;
use super::recover::{after_fault, after_wrong_loss, doubt_ends, shown_route, take_at_its_word};
use super::turn::Turn;
use super::verdict::{Consequence, Verdict};
use super::wording::accuse_of;
use crate::channel::Excuse;
use crate::replay::step::Outgoing;
use crate::rules::{Finding, Kind, Rule};

pub(super) fn accuse(
    turn: &Turn,
    sent: &Outgoing,
    part: &Unexplained,
    caveat: Option<Caveat>,
) -> Verdict {
    let Some(finding) = word(turn, sent, part) else { return Verdict::new(Judgement::Unchecked) };
    let (rule, diverged) = (finding.rule, Verdict::new(Judgement::Diverged));
    let reported = report(turn, finding, caveat);
    match (part, caveat) {
        (Unexplained::Whole(_), Some(Caveat::Gap(excuse))) => amid_gaps(turn, sent, rule, excuse)
            .with(reported)
            .with(take_at_its_word(turn, sent, rule)),
        (Unexplained::Whole(_), _) => (diverged.with(after_fault(turn, sent, rule)))
            .with(reported)
            .with(take_at_its_word(turn, sent, rule)),
        (Unexplained::Loss(listed), _) => {
            diverged.with(reported).with([after_wrong_loss(turn, sent, listed)])
        }
        _ => diverged.with(reported),
    }
}

fn amid_gaps(turn: &Turn, sent: &Outgoing, rule: Rule, excuse: Excuse) -> Verdict {
    let doubts = doubt_ends(turn, &sent.frame.packet, excuse);
    Verdict::excused(excuse).with(doubts).with([Consequence::Suspect(rule)])
}

fn word(turn: &Turn, sent: &Outgoing, part: &Unexplained) -> Option<Finding> {
    let (node, frame, rule, dest) = (&*turn.node, &sent.frame, part.rule(sent)?, part.dest(sent));
    let expecting = |expected: &str| frame.accuse(rule, node.me, dest, expected);
    let mut finding = match (part.nearest(sent), *part) {
        (Some(nearest), _) => accuse_of(nearest, node.me, frame),
        (_, Unexplained::Whole(Some(Rule::UnsolicitedRrep))) => {
            expecting("nothing: no RREQ or RREP that it received calls for it")
        }
        (_, Unexplained::Whole(_)) => expecting("nothing: it has received no such RREQ"),
        (_, Unexplained::Loss(listed)) => {
            expecting("no RERR for it: no link break, RERR or unroutable packet calls for one")
                .changing(node.table.route(listed.dest), None)
        }
        (_, Unexplained::Recipient) => expecting("the same RERR, to a precursor or to all"),
        (_, Unexplained::Untold { dest, precursor }) => expecting(&format!(
            "a broadcast, or the same RERR to {precursor} too, which is a precursor for {dest}"
        )),
        (_, Unexplained::Wait(wait)) => {
            let (jitter, took) = (turn.run().rules.settings.jitter, wait.latest - wait.earliest);
            expecting(&format!("the same RREQ, after at most {} ms of jitter", jitter.millis()))
                .seeing(format!("{} ms after it arrived, on an idle medium", took.millis()))
        }
    };
    if rule == Rule::DuplicateForwarded {
        let first = node.past.recent.iter().rev().find(|it| it.packet.subject() == finding.dest);
        finding.evidence.extend(first.map(|first| first.evidence("its answer to the first copy")));
    }
    if let Unexplained::Whole(_) = part {
        finding.after = shown_route(turn, sent, rule).map(|(_, route)| route.into());
    }
    Some(finding)
}

/// Adds the fault and the frames behind the entry to a divergence. A `caveat` makes a notice of it.
pub(super) fn report(turn: &Turn, finding: Finding, caveat: Option<Caveat>) -> Vec<Consequence> {
    // A table that is rebuilt from a monitor's frames is only the likeliest, and proves nothing.
    if turn.cx.is_monitor {
        return Vec::new();
    }
    let (node, mut finding) = (&*turn.node, name_fault(finding, turn.node, turn.run()));
    let is_restart = matches!(caveat, Some(Caveat::Restart(_)));
    if let Some(dest) = finding.dest.filter(|_| rests_on_entry(finding.rule) && !is_restart)
        && let Some(history) = node.histories.get(&dest)
    {
        finding.evidence.extend(history.evidence(node.me, dest, 2, finding.time));
    }
    let notice = |finding| Finding { kind: Kind::Notice, ..finding };
    let report = |finding| Consequence::Report(Box::new(finding));
    match caveat {
        None => vec![report(finding)],
        // The transmission is counted, as one that is excused.
        Some(Caveat::Gap(_)) => vec![report(notice(finding))],
        Some(Caveat::Restart(excuse)) => {
            let cause = "a restart, since it has fallen silent (RFC 3561, section 6.13)";
            let restart = Consequence::Restart(Box::new(finding.clone()));
            vec![restart, Consequence::Count(excuse), report(notice(finding).caused_by(cause))]
        }
        Some(Caveat::UnprintedNumber(excuse)) => {
            let cause = "this node, or a wrong sequence number in a RERR to it, which the trace does not print";
            vec![Consequence::Count(excuse), report(notice(finding).caused_by(cause))]
        }
    }
}
