//! Works out what an implementation is: the closest profile, then its constants, then its choice points.
//!
//! One description is fitted to all nodes, so that a faulty node still stands out, and with the fewest changes.

use std::collections::BTreeSet;

use super::causes::single_changes;
use super::constants::{Constant, Shown};
use super::sample::{Extent, Sample, Trial};
use crate::address::Address;
use crate::interpretation::{BUILT_IN, Difference, Interpretation};
use crate::replay::outcome::Fitted;
use crate::rules::Finding;

/// The search for further changes stops once it has cost this many events and branches.
const EFFORT: usize = 3_000_000;
/// A change is judged on the events up to so many divergences, and a little beyond.
const DIVERGENCES_TRIED: usize = 16;
const EVENTS_BEYOND: usize = 1000;
/// With this many divergences, a trial need not go on.
pub(super) const CLEARLY_WRONG: usize = 200;

/// A description, and what it leaves unexplained in the sample.
pub(super) struct Fit {
    base: Interpretation,
    constants: Vec<Constant>,
    pub trial: Trial,
}

fn changed<'a>(
    base: &Interpretation,
    constants: impl IntoIterator<Item = &'a Constant>,
) -> Interpretation {
    let changes = constants.into_iter().flat_map(|it| &it.changes);
    changes.fold(base.clone(), |rules, &change| rules.changed(change).unwrap_or(rules))
}

pub(super) fn accused(divergences: &[Finding]) -> BTreeSet<Address> {
    divergences.iter().map(|finding| finding.node).collect()
}

impl Fit {
    /// The best description that starts from `given` or from a built-in interpretation.
    pub fn of(sample: &Sample, given: Option<&Interpretation>) -> Self {
        // What is known from the report alone, or allows everything, says nothing of an implementation.
        let built_in = BUILT_IN.iter().filter_map(|(name, _)| Interpretation::built_in(name));
        let mut bases: Vec<_> =
            built_in.filter(|it| !it.rests_on_report && !it.fits_settings).collect();
        bases.sort_by_key(|rules| rules.name == "default");
        let given = given.filter(|given| {
            !given.fits_settings && bases.iter().all(|base| !base.differences_to(given).is_empty())
        });
        bases.splice(0..0, given.cloned());
        Self::among(sample, bases, true)
    }

    /// `base` with the constants that the sample shows.
    pub fn of_settings(sample: &Sample, base: &Interpretation) -> Self {
        Self::among(sample, vec![base.clone()], false)
    }

    fn among(sample: &Sample, bases: Vec<Interpretation>, with_choices: bool) -> Self {
        let shown = Shown::by(&sample.events);
        let tuned = |base: &Interpretation| {
            let mut constants = shown.constants(&base.settings);
            constants.retain(|it| changed(base, [it]) != *base);
            (base.clone(), constants)
        };
        let mut starts: Vec<_> = bases.iter().map(tuned).collect();
        // Without the guesses too, and then without any constant, since one may be misread.
        for is_kept in [|it: &Constant| it.is_measured, |_: &Constant| false] {
            for index in 0..bases.len() {
                let start = (
                    bases[index].clone(),
                    starts[index].1.iter().filter(|it| is_kept(it)).cloned().collect(),
                );
                starts.extend((!starts.contains(&start)).then_some(start));
            }
        }
        let weight = |constants: &[Constant], base: &Interpretation| {
            let measured = tuned(base).1.iter().filter(|it| it.is_measured).count();
            (
                measured,
                measured + constants.iter().filter(|it| !it.is_measured).count()
                    - constants.iter().filter(|it| it.is_measured).count(),
            )
        };
        starts.sort_by_cached_key(|(base, constants)| weight(constants, base));
        let mut best: Option<Self> = None;
        let limit = sample.effort() + EFFORT;
        // With several constants changed, another profile may seem the closer until they are found.
        for mut fit in Self::closest_first(sample, starts) {
            if !fit.trial.is_whole {
                fit.trial = sample.trial(&fit.rules(), Extent::WHOLE);
            }
            fit.drop_needless(sample);
            let share = limit.midpoint(sample.effort());
            fit.refine(sample, &shown, with_choices, share);
            let is_last = accused(&fit.trial.divergences).len() < 2 || sample.effort() >= limit;
            best = best.into_iter().chain([fit]).min_by_key(|fit| fit.trial.shortfall());
            if is_last {
                break;
            }
        }
        best.expect("there is a base")
    }

    /// The best start of each base, the closest first. Equals stay in their order.
    fn closest_first(sample: &Sample, starts: Vec<(Interpretation, Vec<Constant>)>) -> Vec<Self> {
        let all: Vec<_> = starts.iter().map(|(base, constants)| changed(base, constants)).collect();
        // A wrong interpretation is slow to replay, but soon shows itself. So all are stopped early.
        let trials = sample.trials(&all, Extent::up_to(DIVERGENCES_TRIED), usize::MAX);
        let mut fits = Vec::new();
        for ((base, constants), trial) in starts.into_iter().zip(trials) {
            let is_exact = trial.is_whole && trial.divergences.is_empty();
            fits.push(Self { base, constants, trial });
            if is_exact {
                break;
            }
        }
        // One faulty node may have stopped the trial of the right description.
        let distance = |Self { trial, .. }: &Self| {
            let is_widespread = !trial.is_whole && accused(&trial.divergences).len() > 1;
            (is_widespread, trial.shortfall())
        };
        fits.sort_by_key(distance);
        let mut seen = BTreeSet::new();
        fits.retain(|fit| seen.insert(fit.base.name.clone()));
        if distance(&fits[0]).0 {
            let all: Vec<_> = fits.iter().map(Self::rules).collect();
            let trials = sample.trials(&all, Extent::up_to(CLEARLY_WRONG), usize::MAX);
            fits.iter_mut().zip(trials).for_each(|(fit, trial)| fit.trial = trial);
            fits.sort_by_key(distance);
        }
        fits
    }

    /// Takes back each guess that explains nothing.
    fn drop_needless(&mut self, sample: &Sample) {
        for index in (0..self.constants.len()).rev() {
            if self.constants[index].is_measured {
                continue;
            }
            let others =
                self.constants.iter().enumerate().filter(|it| it.0 != index).map(|it| it.1);
            let trial = sample
                .trial(&changed(&self.base, others), Extent::up_to(self.trial.divergences.len()));
            if trial.is_whole {
                self.constants.remove(index);
                self.trial = trial;
            }
        }
    }

    /// Makes further changes while they explain something. Guesses end when the sample has cost `limit`.
    fn refine(&mut self, sample: &Sample, shown: &Shown, with_choices: bool, limit: usize) {
        loop {
            // A constant that explained nothing before may do so now, and there are few of them.
            let rules = self.rules();
            if self.improve(sample, shown.constants(&rules.settings), usize::MAX) {
                continue;
            }
            let choices = single_changes(&rules).filter(|_| with_choices);
            let choices =
                choices.map(|(choice, _)| Constant { changes: vec![choice], is_measured: false });
            let guesses = shown.guesses(&rules.settings).into_iter().chain(choices).collect();
            if sample.effort() >= limit || !self.improve(sample, guesses, limit) {
                return;
            }
        }
    }

    /// Makes the one of `changes` that explains most. Returns false if none explains anything.
    fn improve(&mut self, sample: &Sample, mut changes: Vec<Constant>, limit: usize) -> bool {
        let (rules, divergences) = (self.rules(), &self.trial.divergences);
        changes.retain(|it| changed(&rules, [it]) != rules);
        // What one node alone does is its own fault.
        if changes.is_empty() || accused(divergences).len() < 2 {
            return false;
        }
        let last = divergences[divergences.len().min(DIVERGENCES_TRIED) - 1].time;
        let events = sample.events.partition_point(|event| event.time <= last) + EVENTS_BEYOND;
        let before = sample.trial(&rules, Extent { events, ..Extent::WHOLE }).divergences;
        let Some(most) = before.len().checked_sub(2) else { return false };

        let all: Vec<_> = changes.iter().map(|it| changed(&rules, [it])).collect();
        let helps_several = |trial: &Trial| {
            let count = |all: &[Finding], node| all.iter().filter(|it| it.node == node).count();
            let helped = accused(&before)
                .into_iter()
                .filter(|&node| count(&trial.divergences, node) < count(&before, node));
            trial.is_whole && helped.count() >= 2
        };
        let mut best: Option<(usize, usize)> = None;
        let effort = limit.saturating_sub(sample.effort());
        for (index, trial) in sample
            .trials(&all, Extent { events, most }, effort)
            .enumerate()
            .filter(|it| helps_several(&it.1))
        {
            let left = trial.divergences.len();
            best = best.into_iter().chain([(left, index)]).min();
            if left == 0 {
                break;
            }
        }
        let Some((_, index)) = best else { return false };
        let trial = sample.trial(&all[index], Extent::WHOLE);
        let is_better = trial.shortfall() < self.trial.shortfall();
        if is_better {
            self.constants.push(changes.swap_remove(index));
            self.trial = trial;
        }
        is_better
    }

    /// Its name is the SPEC that makes it.
    pub fn rules(&self) -> Interpretation {
        let mut rules = changed(&self.base, &self.constants);
        for change in self.base.differences_to(&rules) {
            rules.name = format!("{},{change}", rules.name);
        }
        rules
    }

    /// Whether what it leaves unexplained can be the fault of a few nodes. A description that had to be changed to come
    /// this close may be of another implementation altogether, so it may accuse only one.
    pub fn fits(&self) -> bool {
        let accused = accused(&self.trial.divergences).len();
        let are_few = match self.trial.nodes_rebuilt {
            0 => accused < 3,
            nodes => accused * 2 <= nodes,
        };
        accused < 2 || self.trial.is_whole && self.constants.is_empty() && are_few
    }

    pub fn summary(&self) -> Fitted {
        let changes: Vec<Difference> = self.base.differences_to(&self.rules());
        Fitted {
            closest: self.base.name.clone(),
            changes,
            fits: self.fits(),
            divergences: self.trial.divergences.len(),
        }
    }
}
