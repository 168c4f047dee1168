//! Fits a description to a probed node.
//!
//! Its one node is the implementation, so no second has to agree. And probes are short and independent, so that one
//! divergence hides no other, and their number is a good guide. The ambiguities are left open until the end.

use super::causes::single_changes;
use super::constants::{Constant, Shown};
use super::replay::open_up;
use super::sample::{Extent, Sample, Trial};
use super::search::{Fit, changed};
use super::timers::{MEASUREMENTS, Probed};
use crate::interpretation::{AMBIGUITIES, Difference, Interpretation, ValueSet};

/// So many of the closest bases are changed further, and `default`.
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
    let mut fits: Vec<_> = bases.into_iter().map(|base| search.start(base)).collect();
    fits.sort_by_key(distance);
    let mut best: Option<Fit> = None;
    for (rank, mut fit) in fits.into_iter().enumerate() {
        let is_exact = fit.trial.divergences.is_empty();
        let is_settled = best.as_ref().is_some_and(|best| best.trial.divergences.is_empty());
        if is_exact || !is_settled && (rank < BASES_REFINED || fit.base.name == "default") {
            search.refine(&mut fit);
            search.narrow(&mut fit);
            best = best.into_iter().chain([fit]).min_by_key(distance);
        }
    }
    best.expect("there is a base")
}

fn distance(fit: &Fit) -> (usize, usize) {
    (fit.trial.divergences.len(), fit.base.differences_to(&fit.rules()).len())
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

    /// `base` with each constant that the frames show, unless it makes matters worse.
    fn start(&self, base: Interpretation) -> Fit {
        let mut fit = Fit {
            trial: self.sample.trial(&self.opened(&base, []), Extent::WHOLE),
            base,
            constants: Vec::new(),
        };
        for constant in
            self.shown.constants(&fit.base.settings).into_iter().filter(|it| it.is_measured)
        {
            self.take_up(&mut fit, constant);
        }
        for measure in MEASUREMENTS {
            if let Some(constant) = measure(&self.probed, &fit.rules().settings) {
                self.take_up(&mut fit, constant);
            }
        }
        fit
    }

    fn take_up(&self, fit: &mut Fit, constant: Constant) {
        let rules = changed(&fit.base, &fit.constants);
        if changed(&rules, [&constant]) == rules {
            return;
        }
        let trial = self.sample.trial(&self.opened(&rules, [&constant]), Extent::WHOLE);
        if trial.divergences.len() <= fit.trial.divergences.len() {
            fit.constants.push(constant);
            fit.trial = trial;
        }
    }

    /// Adds the change that explains most, for as long as one explains anything.
    fn refine(&self, fit: &mut Fit) {
        let limit = self.sample.effort() + EFFORT;
        while let Some(most) = fit.trial.divergences.len().checked_sub(1) {
            let rules = self.opened(&fit.base, &fit.constants);
            let choices = single_changes(&rules).filter(|_| self.with_choices);
            let changes: Vec<_> = (self.shown.constants(&rules.settings).into_iter())
                .chain(self.shown.guesses(&rules.settings))
                .chain(choices.map(Constant::guess))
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
            let mut best: Option<(Constant, Trial)> = None;
            for (change, trial) in changes.into_iter().zip(trials).filter(|it| it.1.is_whole) {
                if best
                    .as_ref()
                    .is_none_or(|best| trial.divergences.len() < best.1.divergences.len())
                {
                    best = Some((change, trial));
                }
                if best.as_ref().is_some_and(|best| best.1.divergences.is_empty()) {
                    break;
                }
            }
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
