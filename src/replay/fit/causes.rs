//! Asks which other interpretation, and which single choice, would have explained each divergence.

use rustc_hash::{FxHashMap, FxHashSet};

use super::sample::Sample;
use crate::address::Address;
use crate::interpretation::choices::{POINTS, Timing};
use crate::interpretation::{
    AMBIGUITIES, BUILT_IN, Choice, Difference, IMPROVEMENTS, Interpretation, Point, RESOLUTIONS,
    ValueSet,
};
use crate::replay::outcome::{Advice, Outcome};
use crate::rules::{Finding, Kind, Rule};
use crate::trace::FrameRef;

/// Departures are tried until they have cost this many events and branches, and other choices a quarter of that.
/// Nothing is tried on a sample of which one replay costs half.
const EFFORT: usize = 4_000_000;

/// A node and the frame at which it diverged.
type Place = (FrameRef, Address);
type Divergences = FxHashSet<(Place, Rule)>;
type Causes = FxHashMap<Place, String>;

fn place(finding: &Finding) -> Place {
    (finding.frame, finding.node)
}

fn places(sample: &Sample, rules: &Interpretation, most: usize) -> Option<Divergences> {
    let findings = sample.divergences(rules, most)?;
    Some(findings.iter().map(|finding| (place(finding), finding.rule)).collect())
}

/// Gives the divergences in the sample their causes, and the outcome its advice.
pub(super) fn explain(sample: &Sample, rules: &Interpretation, outcome: &mut Outcome) {
    let is_sampled = |finding: &Finding| {
        finding.kind == Kind::Divergence
            && sample.events.last().is_some_and(|last| finding.time <= last.time)
    };
    if !outcome.findings.iter().any(is_sampled) {
        return;
    }
    sample.effort.set(0);
    // Only what the sample alone shows can be compared from one interpretation to the next.
    let Some(own) = places(sample, rules, usize::MAX).filter(|own| !own.is_empty()) else {
        return;
    };
    if sample.effort.take() > EFFORT / 2 {
        return;
    }
    let mut causes = Causes::default();
    if rules.is_timed()
            && let (closest, count) = sample.closest()
            && count * 4 <= own.len()
            // One slip of a known implementation is no sign of another.
            && (own.len() > 1 || rules.name == "default")
    {
        let name = BUILT_IN.iter().map(|(name, _)| *name).find(|name| *name == closest.name);
        outcome.better = name.map(|interpretation| Advice { interpretation, divergences: count });
        blame_departures(sample, rules, &closest, &own, &mut causes);
    }
    if own.iter().any(|(at, _)| !causes.contains_key(at)) {
        blame_single_choices(sample, rules, &own, &mut causes);
    }
    for finding in outcome.findings.iter_mut().filter(|finding| finding.kind == Kind::Divergence) {
        finding.cause = causes.get(&place(finding)).cloned();
    }
}

/// A departure explains a divergence if the closest interpretation has it again without that departure.
fn blame_departures(
    sample: &Sample,
    rules: &Interpretation,
    closest: &Interpretation,
    own: &Divergences,
    causes: &mut Causes,
) {
    let remaining = places(sample, closest, usize::MAX).unwrap_or_default();
    sample.effort.set(0);
    let mut needed = Vec::new();
    for (undone, departure) in
        closest.differences_to(rules).into_iter().zip(rules.differences_to(closest))
    {
        if sample.effort.get() < EFFORT {
            let mut without = closest.clone();
            without.apply(undone);
            needed.extend(places(sample, &without, usize::MAX).map(|again| (departure, again)));
        }
    }
    // The narrowest explanation is the best.
    needed.sort_by_key(|(_, again)| again.len());
    for divergence in own.difference(&remaining) {
        let has_place = |again: &Divergences| again.iter().any(|(at, _)| *at == divergence.0);
        let exact = needed.iter().find(|(_, again)| again.contains(divergence));
        let cause = match exact.or_else(|| needed.iter().find(|(_, again)| has_place(again))) {
            Some((departure, _)) => {
                format!("{departure}, as in {} ({})", closest.name, departure.reference())
            }
            None => format!("several departures of {} together", closest.name),
        };
        causes.insert(divergence.0, cause);
    }
}

/// A single choice explains a divergence if it leaves fewer in all, none at that frame, and none of that rule at that node.
fn blame_single_choices(
    sample: &Sample,
    rules: &Interpretation,
    own: &Divergences,
    causes: &mut Causes,
) {
    sample.effort.set(0);
    let mut better: Vec<(Difference, Divergences)> = Vec::new();
    for (difference, changed) in
        single_changes(rules).take_while(|_| sample.effort.get() < EFFORT / 4)
    {
        let Some(left) =
            places(sample, &changed, own.len() - 1).filter(|left| left.len() < own.len())
        else {
            continue;
        };
        let explains_all = left.is_empty();
        better.push((difference, left));
        if explains_all {
            break;
        }
    }
    better.sort_by_key(|(_, left)| left.len());
    for (at, rule) in own {
        let recurs =
            |(other, broken): &(Place, Rule)| other == at || (other.1, broken) == (at.1, rule);
        if let Some((difference, _)) = better.iter().find(|(_, left)| !left.iter().any(recurs)) {
            causes
                .entry(*at)
                .or_insert_with(|| format!("{difference} ({})", difference.reference()));
        }
    }
}

/// The other resolutions and the improvements, then the departures that some known implementation has.
fn single_changes(rules: &Interpretation) -> impl Iterator<Item = (Difference, Interpretation)> {
    let is_reports = |&(point, value): &(&Point, usize)| {
        (point.index < AMBIGUITIES && value < RESOLUTIONS[point.index])
            || IMPROVEMENTS.contains(&point.values[value].name)
    };
    let mut values: Vec<_> =
        (POINTS.iter().flat_map(|point| (0..point.values.len()).map(move |value| (point, value))))
            .filter(|&(point, value)| {
                !rules.values_at(point.index).contains(value) && point.index != Timing::INDEX
            })
            .filter(|value| rules.is_timed() || is_reports(value))
            .collect();
    values.sort_by_key(|value| !is_reports(value));
    values.into_iter().filter_map(|(point, value)| {
        let difference = Difference::Choice { point: point.index, values: ValueSet::only(value) };
        Some((difference, rules.changed(difference)?))
    })
}
