//! Fits a description to a probed node.
//!
//! Its one node is the implementation, so no second has to agree. And probes are short and independent, so that one
//! divergence hides no other, and their number is a good guide. The ambiguities are left open until the end.

use super::causes::single_changes;
use super::constants::{Constant, Shown};
use super::replay::open_up;
use super::sample::{Extent, Sample};
use super::search::{Fit, changed};
use super::timers::{MEASUREMENTS, Probed};
use crate::interpretation::{AMBIGUITIES, Difference, Interpretation, ValueSet};

/// So many of the closest bases are changed further.
const BASES_REFINED: usize = 2;
/// The search for changes to one base stops once it has cost this many events and branches.
const EFFORT: usize = 6_000_000;

pub(super) fn fit(sample: &Sample, bases: Vec<Interpretation>, with_choices: bool) -> Fit {
    let search = Search {
        sample,
        shown: Shown::by(&sample.events),
        probed: Probed::of(&sample.events),
        with_choices,
    };
    let mut starts: Vec<_> = bases.into_iter().map(|base| (search.measured(&base), base)).collect();
    starts.sort_by_key(|(constants, base)| changes(base, constants));
    let (mut fits, mut done) = (Vec::<Fit>::new(), Vec::<Fit>::new());
    for (constants, base) in starts {
        if done.iter().any(|fit| distance(fit) <= (0, changes(&base, &constants))) {
            break;
        }
        // A wrong base is slow to replay, so it is stopped once it is far behind.
        let fewest = fits.iter().chain(&done).map(|fit| fit.trial.divergences.len()).min();
        let extent = fewest.map_or(Extent::WHOLE, |fewest| Extent::up_to(fewest * 2));
        let mut fit =
            Fit { trial: sample.trial(&search.opened(&base, &constants), extent), base, constants };
        if fit.trial.divergences.is_empty() {
            search.narrow(&mut fit);
            done.push(fit);
        } else if fit.trial.is_whole {
            fits.push(fit);
        }
    }
    fits.sort_by_key(distance);
    for mut fit in fits.into_iter().take(BASES_REFINED) {
        if done.iter().all(|fit| !fit.trial.divergences.is_empty()) {
            search.refine(&mut fit);
            search.narrow(&mut fit);
            done.push(fit);
        }
    }
    done.into_iter().min_by_key(distance).expect("there is a base")
}

fn changes(base: &Interpretation, constants: &[Constant]) -> usize {
    base.differences_to(&changed(base, constants)).len()
}

fn distance(fit: &Fit) -> (usize, usize) {
    (fit.trial.divergences.len(), changes(&fit.base, &fit.constants))
}

struct Search<'a> {
    sample: &'a Sample,
    shown: Shown,
    probed: Probed,
    with_choices: bool,
}

impl Search<'_> {
    fn opened<'a>(
        &self,
        base: &Interpretation,
        constants: impl IntoIterator<Item = &'a Constant>,
    ) -> Interpretation {
        let rules = changed(base, constants);
        if self.with_choices { open_up(&rules) } else { rules }
    }

    /// The constants that the frames show, and that `base` does not have.
    fn measured(&self, base: &Interpretation) -> Vec<Constant> {
        let mut constants = self.shown.constants(&base.settings);
        constants.retain(|it| it.is_measured);
        for measure in MEASUREMENTS {
            constants.extend(measure(&self.probed, &changed(base, &constants).settings));
        }
        constants.retain(|it| changed(base, [it]) != *base);
        constants
    }

    /// Takes back each constant without which more is explained: it was misread.
    fn drop_misread(&self, fit: &mut Fit) {
        for index in (0..fit.constants.len()).rev() {
            let Some(most) = fit.trial.divergences.len().checked_sub(1) else { return };
            let others = fit.constants[..index].iter().chain(&fit.constants[index + 1..]);
            let trial = self.sample.trial(&self.opened(&fit.base, others), Extent::up_to(most));
            if trial.is_whole {
                fit.constants.remove(index);
                fit.trial = trial;
            }
        }
    }

    /// Adds the change that explains most, for as long as one explains anything.
    fn refine(&self, fit: &mut Fit) {
        self.drop_misread(fit);
        // Where only the constants are open, a guess at one would pass a fault off as a setting.
        if !self.with_choices {
            return;
        }
        let limit = self.sample.effort() + EFFORT;
        while let Some(most) = fit.trial.divergences.len().checked_sub(1) {
            let rules = self.opened(&fit.base, &fit.constants);
            let changes: Vec<_> = (self.shown.constants(&rules.settings).into_iter())
                .chain(self.shown.guesses(&rules.settings))
                .chain(single_changes(&rules).map(Constant::guess))
                .filter(|it| changed(&rules, [it]) != rules)
                .collect();
            let all: Vec<_> = changes
                .iter()
                .map(|it| self.opened(&fit.base, fit.constants.iter().chain([it])))
                .collect();
            let trials = self.sample.trials(
                &all,
                Extent::up_to(most),
                limit.saturating_sub(self.sample.effort()),
            );
            let better = changes.into_iter().zip(trials).filter(|(_, trial)| trial.is_whole);
            let best = better.min_by_key(|(_, trial)| (trial.divergences.len(), trial.excused));
            let Some((change, trial)) = best else { break };
            fit.constants.push(change);
            fit.trial = trial;
        }
        fit.drop_needless(self.sample, |rules| self.opened(&rules, []));
    }

    /// Gives each ambiguity a value that remains: that of the base if it can.
    fn narrow(&self, fit: &mut Fit) {
        let wanted = changed(&fit.base, &fit.constants);
        let mut rules = self.opened(&fit.base, &fit.constants);
        for point in (0..AMBIGUITIES).filter(|_| self.with_choices) {
            let left = fit.trial.readings.with_third_fitting().at(point);
            let kept = left.iter().find(|&value| wanted.values_at(point).contains(value));
            let Some(values) = kept.or(left.iter().next()).map(ValueSet::only) else { continue };
            rules = rules.with_allowed(rules.allowed().with(point, values));
            if kept.is_none() {
                fit.constants.push(Constant::guess(Difference::Choice { point, values }));
            }
            if left.len() > 1 {
                fit.trial = self.sample.trial(&rules, Extent::WHOLE);
            }
        }
        fit.trial = self.sample.trial(&fit.rules(), Extent::WHOLE);
    }
}
