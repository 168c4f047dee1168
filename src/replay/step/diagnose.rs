//! Notes, on transmissions that a step did not explain, what the model would have done instead.
//! A later step may still explain them; if none does, the nearest attempt becomes the finding.

use super::branch::{Branch, Branches};
use super::matching::{Found, Matcher};
use super::obligation::is_sent;
use super::situation::Trigger;
use super::upcoming::{Closeness, Nearest, Outgoing, Position};
use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::model::{Ignored, Output, RequestKey, Step};
use crate::rules::Rule;
use crate::time::{Duration, Time};
use crate::wire::Message;

/// A wrong reaction is looked for only this long after its cause, which saves a long search for each duplicate.
const NEARBY: Duration = Duration::from_millis(500);
/// A few branches are enough to name a fault.
const BRANCHES_TRIED: usize = 8;

type Expected<'a> = Result<&'a Output, Ignored>;

/// Returns whether some transmission looks like a faulty version of this step.
pub(super) fn diagnose(matcher: &mut Matcher, branches: &Branches, step: Step) -> bool {
    let Some(branch) = branches.likeliest() else { return false };
    // That a neighbour may be on the blacklist does not say what the node should have done with its RREQ.
    let is_open = |it: &&Branch| it.ignored != Some(Ignored::Blacklisted);
    let branch = Some(branch)
        .filter(is_open)
        .or_else(|| branches.all().iter().filter(is_open).min_by_key(|it| !it.is_likely()))
        .unwrap_or(branch);
    let is_diagnosed = note_wrong_fields(matcher, branches, step);
    let last_output = || branch.outputs.last().map(|(output, _)| Ok(output));
    let Some(expected) = branch.ignored.map(Err).or_else(last_output) else { return is_diagnosed };
    let note = |matcher: &mut Matcher, (position, rule, closeness)| {
        note(matcher, position, (rule, closeness), expected, branch, step.subject())
    };
    let undue = match (matcher.at.trigger, step, branch.ignored) {
        (Trigger::Own(own), _, Some(Ignored::HasRoute)) => Some((own, Rule::NeedlessRreq)),
        (Trigger::Own(own), _, Some(Ignored::RequestPending)) => Some((own, Rule::RreqTooSoon)),
        (Trigger::Own(own), _, Some(Ignored::NoValidRoute)) => Some((own, Rule::DataWithoutRoute)),
        (Trigger::Own(_), ..) | (_, Step::Transit { .. }, None) => None,
        (_, Step::Transit { .. }, Some(Ignored::NoValidRoute)) => {
            matcher.onward_data().zip(Some(Rule::DataWithoutRoute))
        }
        (_, Step::Transit { .. }, Some(_)) => {
            matcher.onward_data().zip(Some(Rule::UnexpectedForward))
        }
        (_, Step::Request(..) | Step::Reply(..) | Step::Unreachable { .. }, _) => {
            let end =
                if matcher.at.channel.is_some() { matcher.at.now + NEARBY } else { Time::NEVER };
            let free =
                matcher.upcoming.control_until(end).filter(|it| !it.1.explanation.is_found());
            let wrong = |(index, sent)| {
                wrong_reaction(index, sent, &step, branch, expected, &matcher.at.run.rules)
            };
            let wrong: Vec<_> = free.filter_map(wrong).collect();
            return wrong.into_iter().fold(is_diagnosed, |any, it| note(matcher, it) | any);
        }
        _ => None,
    };
    undue.is_some_and(|(position, rule)| note(matcher, (position, rule, Closeness::nearly(2))))
        | is_diagnosed
}

/// Looks for transmissions that are an output of the step but for some fields.
fn note_wrong_fields(matcher: &mut Matcher, branches: &Branches, step: Step) -> bool {
    let (all, is_timer) = (branches.all().iter(), matcher.at.is_timer());
    let likely = all.clone().filter(|branch| branch.is_likely());
    let unlikely = all.filter(|branch| !branch.is_likely() && (branch.stands || is_timer));
    let mut is_diagnosed = false;
    for branch in
        likely.chain(unlikely).filter(|branch| branch.unknown.is_none()).take(BRANCHES_TRIED)
    {
        for (output, _) in branch.outputs.iter().filter(|(_, position)| position.is_none()) {
            let (position, rule, fields) = match (matcher.find(output, branch.unsure()), output) {
                (Found::Unlike(position, rule, fields), _) => (position, rule, fields),
                (Found::At(position), Output::Loss(_)) if !is_sent(output) => {
                    (position, Rule::RerrRecipient, 1)
                }
                _ => continue,
            };
            let about = match output {
                Output::Reply(reply) if rule == Rule::RrepNextHop => Some(reply.rrep.origin),
                _ => output.subject().or(step.subject()),
            };
            let how = (rule, Closeness::nearly(fields));
            is_diagnosed |= note(matcher, position, how, Ok(output), branch, about);
        }
    }
    is_diagnosed
}

/// The rule that `sent` breaks if it is the node's reaction to the message of `step`.
fn wrong_reaction(
    index: usize,
    sent: &Outgoing,
    step: &Step,
    branch: &Branch,
    expected: Expected,
    rules: &Interpretation,
) -> Option<(Position, Rule, Closeness)> {
    let instead =
        if branch.positions().next().is_some() { Closeness::Besides } else { Closeness::Instead };
    let unless_copy = |is_copy| if is_copy { Closeness::nearly(0) } else { Closeness::Instead };
    let (rule, closeness) = match (step, sent.message()?) {
        (Step::Request(heard, _), Message::Rreq(sent))
            if RequestKey::of(heard, rules) == RequestKey::of(sent, rules) =>
        {
            match expected {
                Err(Ignored::Duplicate) => (Rule::DuplicateForwarded, Closeness::Repeated),
                Err(Ignored::TtlSpent) => (Rule::SpentRreqForwarded, Closeness::Instead),
                Ok(Output::Request { .. }) => return None,
                Ok(Output::Reply(_)) if instead == Closeness::Instead => {
                    (Rule::MissingRrep, instead)
                }
                _ => (Rule::UnexpectedForward, instead),
            }
        }
        (Step::Request(heard, _), Message::Rrep(sent))
            if (heard.dest, heard.origin) == (sent.dest, sent.origin) =>
        {
            match expected {
                Err(Ignored::Duplicate) => (Rule::DuplicateForwarded, Closeness::Repeated),
                Ok(Output::Reply(_)) => return None,
                _ if heard.flags.destination_only => (Rule::ReplyDespiteDFlag, instead),
                _ => (Rule::ReplyWithoutFreshRoute, instead),
            }
        }
        (Step::Reply(heard, _), Message::Rrep(sent))
            if (heard.dest, heard.origin) == (sent.dest, sent.origin) =>
        {
            let rule = match expected.err()? {
                Ignored::NothingNew => Rule::StaleRrepForwarded,
                Ignored::AboutItself => Rule::SelfRrepForwarded,
                _ => Rule::UnexpectedForward,
            };
            let is_copy =
                (heard.dest_sqn, heard.hops.wrapping_add(1)) == (sent.dest_sqn, sent.hops);
            (rule, unless_copy(is_copy))
        }
        (&Step::Unreachable { dest, sqn, .. }, Message::Rerr(_)) if expected.is_err() => {
            let place = sent.listed.iter().position(|listed| listed.dest == dest)?;
            let closeness = unless_copy(sent.listed[place].sqn == Some(sqn));
            return Some((Position::Listed(index, place), Rule::UnfoundedRerr, closeness));
        }
        _ => return None,
    };
    Some((Position::Control(index), rule, closeness))
}

/// Returns whether the transmission is close enough to take the place of what the step should have sent.
fn note(
    matcher: &mut Matcher,
    position: Position,
    (rule, closeness): (Rule, Closeness),
    expected: Expected,
    branch: &Branch,
    about: Option<Address>,
) -> bool {
    // An unlikely state may explain a transmission, but is a poor guide to what is wrong with one.
    let closeness = if branch.is_likely() { closeness } else { closeness.min(Closeness::Unlikely) };
    let is_nearer = |held: &Nearest| {
        closeness > held.closeness || (closeness == held.closeness && branch.is_likely())
    };
    let explanation = matcher.upcoming.explanation_mut(position);
    if explanation.is_found() || matches!(position, Position::Unprinted(_)) {
        return false;
    }
    if explanation.nearest.as_deref().is_none_or(is_nearer) {
        let entry = about.map(|dest| (dest, branch.access(dest).and_then(|access| access.before)));
        let (cause, expected) = (matcher.at.cause(), expected.cloned());
        explanation.nearest = Some(Box::new(Nearest { rule, closeness, cause, expected, entry }));
    }
    closeness >= Closeness::Instead
}
