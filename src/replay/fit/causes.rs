//! Asks which departure, or which single choice, would have explained each divergence.

use rustc_hash::{FxHashMap, FxHashSet};

use super::sample::{Extent, Sample, Trial};
use crate::address::Address;
use crate::interpretation::choices::{POINTS, Timing};
use crate::interpretation::{
    AMBIGUITIES, Choice, Difference, IMPROVEMENTS, Interpretation, Point, RESOLUTIONS, ValueSet,
};
use crate::rules::{Finding, Kind, Rule};
use crate::trace::FrameRef;

/// Single choices are tried until they have cost this many events and branches.
const EFFORT: usize = 1_000_000;
/// How far each departure is traced. There are dozens, and each costs a replay.
const TRACED: Extent = Extent { events: 6000, most: 60, branches: 20_000, ..Extent::WHOLE };

/// A node and the frame at which it diverged.
pub(super) type Place = (FrameRef, Address);
type Divergences = FxHashSet<(Place, Rule)>;

pub(super) fn place(finding: &Finding) -> Place {
    (finding.frame, finding.node)
}

fn places(trial: &Trial) -> Divergences {
    trial.divergences.iter().map(|finding| (place(finding), finding.rule)).collect()
}

fn divergences(findings: &mut [Finding]) -> impl Iterator<Item = &mut Finding> {
    findings.iter_mut().filter(|finding| finding.kind == Kind::Divergence)
}

/// Gives its cause to each divergence under `rules` that the `fitted` description does not have too, as those `unexplained` are.
/// A departure is the cause if the description has the divergence again without that departure.
pub(super) fn blame_departures(
    sample: &Sample,
    [rules, fitted]: [&Interpretation; 2],
    unexplained: &FxHashSet<Place>,
    findings: &mut [Finding],
) {
    let departures = fitted.differences_to(rules).into_iter().zip(rules.differences_to(fitted));
    // Where `rules` allows all that the description does, nothing departs.
    let departs = |&(undone, departure): &(Difference, Difference)| match (undone, departure) {
        (Difference::Choice { values: allowed, .. }, Difference::Choice { values, .. }) => {
            values.iter().any(|it| !allowed.contains(it))
        }
        _ => true,
    };
    let (undone, departures): (Vec<_>, Vec<_>) = departures.filter(departs).unzip();
    let without = |undone| {
        let mut without = fitted.clone();
        without.apply(undone);
        without
    };
    let all: Vec<_> = undone.into_iter().map(without).collect();
    // A description that leaves much unexplained is slow to replay even with all its departures.
    let extent = Extent { branches: TRACED.branches * (1 + unexplained.len()).min(10), ..TRACED };
    let mut needed: Vec<_> = departures
        .into_iter()
        .zip(sample.trials(&all, extent, usize::MAX).map(|it| places(&it)))
        .collect();
    // The narrowest explanation is the best.
    needed.sort_by_key(|(_, again)| again.len());
    let base = fitted.name.split(',').next().filter(|&base| base != "default");
    let name = base.unwrap_or("the fitted description");
    for finding in divergences(findings).filter(|it| !unexplained.contains(&place(it))) {
        let has_place = |again: &Divergences| again.iter().any(|(at, _)| *at == place(finding));
        let exact =
            needed.iter().find(|(_, again)| again.contains(&(place(finding), finding.rule)));
        let departure =
            exact.or_else(|| needed.iter().find(|(_, again)| has_place(again))).map(|it| it.0);
        finding.cause = Some(match departure {
            Some(departure) => format!("{departure}, as in {name} ({})", departure.reference()),
            None => format!("departures of {name}, not traced to one"),
        });
    }
}

/// A single choice explains a divergence if it leaves fewer in all, none at that frame, and none of that rule at that node.
/// `own` is the trial of `rules`: only what the sample alone shows can be compared from one interpretation to the next.
pub(super) fn blame_single_choices(
    sample: &Sample,
    rules: &Interpretation,
    own: &Trial,
    findings: &mut [Finding],
) {
    let Some(most) = own.divergences.len().checked_sub(1).filter(|_| own.is_whole) else { return };
    let (differences, all): (Vec<_>, Vec<_>) =
        single_changes(rules).filter_map(|it| Some((it, rules.changed(it)?))).unzip();
    let mut better: Vec<(Difference, Divergences)> = Vec::new();
    let trials = differences.into_iter().zip(sample.trials(&all, Extent::up_to(most), EFFORT));
    for (difference, trial) in trials.filter(|(_, trial)| trial.is_whole) {
        better.push((difference, places(&trial)));
        if trial.divergences.is_empty() {
            break;
        }
    }
    better.sort_by_key(|(_, left)| left.len());
    let own: FxHashMap<_, _> = places(own).into_iter().collect();
    for finding in divergences(findings).filter(|it| it.cause.is_none()) {
        let Some((at, rule)) = own.get_key_value(&place(finding)) else { continue };
        let recurs =
            |(other, broken): &(Place, Rule)| other == at || (other.1, broken) == (at.1, rule);
        let found = better.iter().find(|(_, left)| !left.iter().any(recurs));
        finding.cause =
            found.map(|(difference, _)| format!("{difference} ({})", difference.reference()));
    }
}

/// The other resolutions and the improvements, then the departures that some known implementation has.
pub(super) fn single_changes(rules: &Interpretation) -> impl Iterator<Item = Difference> {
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
    values.into_iter().map(|(point, value)| Difference::Choice {
        point: point.index,
        values: ValueSet::only(value),
    })
}
