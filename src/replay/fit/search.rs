//! Works out what an implementation is: the closest profile, then its constants, then its choice points.
//!
//! One description is fitted to all nodes, so that a faulty node still stands out, and with the fewest changes.

use std::collections::BTreeSet;
use std::convert::identity;

use super::constants::{Constant, Shown};
use super::probed;
use super::refine::refine;
use super::sample::{Extent, Sample, Trial};
use crate::address::Address;
use crate::interpretation::{Difference, Interpretation};
use crate::replay::outcome::Fitted;
use crate::rules::Finding;

/// The search for further changes stops once it has cost this many events and branches.
const EFFORT: usize = 9_000_000;
/// A description that has more divergences than this is stopped early. Each makes the replay slower.
pub(super) const DIVERGENCES_TRIED: usize = 16;
/// Where no profile is close, each is ranked by how far it gets with this many branches.
const RANKING_BRANCHES: usize = 200_000;
/// A fitted change is taken to be right if the run has this many RREQs, RREPs and RERRs for each.
const MESSAGES_A_CHOICE: usize = 100;
const MESSAGES_A_SETTING: usize = 10;
/// A description fits a probed node if it leaves no more divergences than a slip or two would cause.
const PROBES_UNEXPLAINED: usize = 5;
/// With this many divergences, a trial need not go on.
pub(super) const CLEARLY_WRONG: usize = 200;

/// A description, and what it leaves unexplained in the sample.
pub(super) struct Fit {
    pub base: Interpretation,
    pub constants: Vec<Constant>,
    pub trial: Trial,
}

pub(super) fn changed<'a>(
    base: &Interpretation,
    constants: impl IntoIterator<Item = &'a Constant>,
) -> Interpretation {
    let changes = constants.into_iter().flat_map(|it| &it.changes);
    changes.fold(base.clone(), |rules, &change| rules.changed(change).unwrap_or(rules))
}

pub(super) fn accused(divergences: &[Finding]) -> BTreeSet<Address> {
    divergences.iter().map(|finding| finding.node).collect()
}

/// Each base with the constants that the frames show, the least changed first. Since one may be misread,
/// it is also tried without the guesses, and without any.
fn starts(shown: &Shown, bases: Vec<Interpretation>) -> Vec<(Interpretation, Vec<Constant>)> {
    let mut starts = Vec::new();
    for base in bases {
        let mut all = shown.constants(&base.settings);
        all.retain(|it| changed(&base, [it]) != base);
        let measured: Vec<_> = all.iter().filter(|it| it.is_measured).cloned().collect();
        let (misfits, guesses) = (measured.len(), all.len() - measured.len());
        let mut ways = vec![(guesses, all), (0, measured), (misfits, Vec::new())];
        ways.dedup_by(|a, b| a.1 == b.1);
        starts.extend(
            ways.into_iter().map(|(doubt, constants)| ((misfits, doubt), base.clone(), constants)),
        );
    }
    starts.sort_by_key(|&(distance, ..)| distance);
    starts.into_iter().map(|(_, base, constants)| (base, constants)).collect()
}

impl Fit {
    /// The best description that starts from `given` or from a built-in interpretation.
    pub fn of(sample: &Sample, given: Option<&Interpretation>) -> Self {
        let mut bases: Vec<_> = sample.profiles().collect();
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
        if sample.sight.probed.is_some() {
            return probed::fit(sample, bases, with_choices);
        }
        let shown = Shown::by(&sample.events);
        let starts = starts(&shown, bases);
        // With several constants changed, another profile may seem the closer until they are found. Where none is
        // the right one, the changes to `default` say most about the implementation.
        let mut fits = Self::closest_first(sample, starts);
        let standard = fits.iter().position(Self::is_standard).filter(|&index| index > 1);
        standard.into_iter().for_each(|index| fits[1..=index].rotate_right(1));
        let (limit, mut tried) = (sample.effort() + EFFORT, Vec::new());
        for mut fit in fits {
            if !fit.trial.is_whole {
                fit.trial = sample.trial(&fit.rules(), Extent::WHOLE);
            }
            fit.drop_needless(sample, identity);
            if accused(&fit.trial.divergences).len() >= fit.trial.quorum() {
                let share = if fit.is_standard() { limit } else { limit.midpoint(sample.effort()) };
                fit.take_up(sample, refine(sample, &shown, fit.rules(), with_choices, share));
            }
            let is_last = accused(&fit.trial.divergences).len() < 2 || sample.effort() >= limit;
            tried.push(fit);
            if is_last {
                break;
            }
        }
        // A profile that does not fit misleads, unless it comes much closer.
        let weight = |fit: &Self| if fit.fits() || fit.is_standard() { 1 } else { 4 };
        let rank = |fit: &Self| (!fit.fits(), fit.trial.shortfall() * weight(fit));
        tried.into_iter().min_by_key(rank).expect("there is a base")
    }

    pub fn is_unchanged(&self) -> bool {
        self.constants.is_empty()
    }

    fn is_standard(&self) -> bool {
        self.base.name == "default"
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
            let trials = sample.trials(
                &all,
                Extent { branches: RANKING_BRANCHES, ..Extent::up_to(CLEARLY_WRONG / 4) },
                usize::MAX,
            );
            fits.iter_mut().zip(trials).for_each(|(fit, trial)| fit.trial = trial);
            fits.sort_by_key(distance);
        }
        fits
    }

    /// Takes back each guess that explains nothing. `as_tried` gives what to replay for a description.
    pub fn drop_needless(
        &mut self,
        sample: &Sample,
        as_tried: impl Fn(Interpretation) -> Interpretation,
    ) {
        for index in (0..self.constants.len()).rev() {
            if self.constants[index].is_measured {
                continue;
            }
            let others =
                self.constants.iter().enumerate().filter(|it| it.0 != index).map(|it| it.1);
            let trial = sample.trial(
                &as_tried(changed(&self.base, others)),
                Extent::up_to(
                    self.trial.divergences.len()
                        - usize::from(!self.trial.is_whole && !self.trial.divergences.is_empty()),
                ),
            );
            if trial.is_whole {
                self.constants.remove(index);
                self.trial = trial;
            }
        }
    }

    /// Makes further changes, if the whole sample bears them out.
    fn take_up(&mut self, sample: &Sample, more: Vec<Constant>) {
        if more.is_empty() {
            return;
        }
        let trial = sample.trial(&changed(&self.rules(), &more), Extent::WHOLE);
        if trial.shortfall() < self.trial.shortfall() {
            self.constants.extend(more);
            self.trial = trial;
            if self.fits() {
                self.drop_needless(sample, identity);
            }
        }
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
        if self.trial.is_probed {
            return self.trial.divergences.len() <= PROBES_UNEXPLAINED;
        }
        let accused = accused(&self.trial.divergences).len();
        let are_few = match self.trial.nodes_rebuilt {
            0 => accused < 3,
            nodes => accused * 2 <= nodes,
        };
        accused < 2 || self.trial.is_whole && self.is_unchanged() && are_few
    }

    /// Whether its tables can be trusted. A short run fits the wrong profile easily, once that is changed here and there.
    pub fn is_established(&self, sample: &Sample) -> bool {
        // Probes put each change to the test.
        if self.trial.is_probed {
            return self.fits();
        }
        let rules = self.rules();
        let support = |change| {
            if matches!(change, Difference::Choice { .. }) {
                MESSAGES_A_CHOICE
            } else {
                MESSAGES_A_SETTING
            }
        };
        let needed: usize = self.base.differences_to(&rules).into_iter().map(support).sum();
        let is_contradicted =
            Shown::by(&sample.events).constants(&rules.settings).iter().any(|it| it.is_measured);
        (self.trial.divergences.is_empty() || self.is_unchanged() && self.fits())
            && sample.routing_messages >= needed
            && !is_contradicted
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
