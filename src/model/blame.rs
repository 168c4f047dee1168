//! Which choice point lets a node break an invariant of the proof of loop freedom (TR 5513, section 7).

use super::entry::{Route, Status};
use super::output::Why;
use crate::interpretation::choices::*;
use crate::interpretation::{Choice, Difference, Interpretation, ValueSet};
use crate::wire::Sqn;

/// The choice point that lets this change to an entry break an invariant of the report's proof, if it does.
pub(crate) fn choice_behind(
    why: Why,
    before: Route,
    after: Route,
    rules: &Interpretation,
) -> Option<String> {
    let falls = before.sqn.is_newer_than(after.sqn);
    let lacks_increment = before.is_active()
        && !after.is_active()
        && before.sqn == after.sqn
        && after.sqn != Sqn::ZERO;
    let is_redirected =
        before.is_valid() && before.next_hop != after.next_hop && before.sqn == after.sqn;
    let overwrites_unknown =
        !before.known && rules.get::<StoredUnknown>() == StoredUnknown::Overwritten;
    let points: &[usize] = match why {
        Why::Error if falls && !before.is_active() && rules.allows(ErrorForInvalid::Copied) => {
            &[ErrorForInvalid::INDEX]
        }
        Why::Error if falls && after.sqn == Sqn::ZERO => &[ErrorNumber::INDEX, NoEntry::INDEX],
        Why::Error if falls || lacks_increment => &[ErrorNumber::INDEX],
        Why::Hello if falls => {
            let copied = Difference::Choice {
                point: HelloNumber::INDEX,
                values: ValueSet::only(HelloNumber::Copied as usize),
            };
            return Some(format!("{copied} ({})", copied.reference()));
        }
        Why::Request | Why::Redirected
            if falls && rules.get::<PreviousHop>() == PreviousHop::UnlessKnown =>
        {
            &[PreviousHop::INDEX]
        }
        Why::Request | Why::Reply
            if falls && !before.is_valid() && rules.allows(EqualNumber::AnyNumber) =>
        {
            &[EqualNumber::INDEX]
        }
        Why::Reply if falls && before.known && rules.allows(SearchedEntry::Overwritten) => {
            &[SearchedEntry::INDEX]
        }
        Why::Request | Why::Reply if falls && before.known && before.is_valid() => {
            &[SqnOrder::INDEX]
        }
        Why::PreviousHop | Why::Request if falls => &[IncomingUnknown::INDEX],
        Why::Reply
            if falls && before.known && rules.get::<SearchedEntry>() == SearchedEntry::Marked =>
        {
            &[SearchedEntry::INDEX]
        }
        Why::Reply if overwrites_unknown && (falls || before.is_valid()) => &[StoredUnknown::INDEX],
        Why::Redirected if is_redirected => &[ReverseRoute::INDEX],
        Why::LinkBreak if lacks_increment => &[BreakIncrements::INDEX],
        Why::Expiry if lacks_increment => &[ExpiryNumber::INDEX],
        Why::Repair if lacks_increment || after.status == Status::Repairing => {
            &[LocalRepair::INDEX]
        }
        _ => return None,
    };
    Some(name_choices(points, rules))
}

/// The interpretation's values at these choice points, with the reference of the last.
pub(crate) fn name_choices(points: &[usize], rules: &Interpretation) -> String {
    let value = |&point: &usize| Difference::Choice { point, values: rules.values_at(point) };
    let names: Vec<_> = points.iter().map(|point| value(point).to_string()).collect();
    format!(
        "{} ({})",
        names.join(" with "),
        points.last().map_or("", |last| value(last).reference())
    )
}

/// Whether a stored sequence number falls only if a hello or a RERR with a lower one says so, or the entry is deleted.
/// Then a valid route, too, always has the number, length and next hop of some message (TR 5513, section 7.3).
pub(crate) fn keeps_numbers(rules: &Interpretation) -> bool {
    let has_flag = rules.get::<UnknownFlag>() != UnknownFlag::Absent;
    !(rules.allows(IncomingUnknown::Overwrites)
        || rules.allows(IncomingUnknown::UndoesIncrement)
        || rules.allows(StoredUnknown::Overwritten) && has_flag
        || rules.allows(IncomingUnknown::TakesAnyNumber)
        || rules.allows(EqualNumber::AnyNumber)
        || rules.allows(ErrorNumber::CopiedAndIncremented)
        || rules.allows(ErrorForInvalid::Copied)
        || rules.allows(LostNeighbour::Deleted)
        || rules.allows(ReportedNumber::Former)
        || rules.allows(ForwardedNumber::Received)
        || rules.allows(SearchedEntry::Overwritten)
        || rules.allows(PreviousHop::LikeHello)
        || rules.allows(PreviousHop::UnlessKnown)
        || rules.allows(ReverseRoute::Redirected)
        || rules.allows(SearchedEntry::Marked)
        || rules.allows(UnknownFlag::WithZero))
}
