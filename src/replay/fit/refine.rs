//! Changes a description one step at a time, so that it follows the nodes further into the run.
//!
//! The number of divergences is a poor guide: each leaves an entry unknown and so hides others, which a right change brings
//! to light. But a right change does put off the first divergences of some nodes.

use std::collections::BTreeMap;

use super::causes::single_changes;
use super::constants::{Constant, Shown};
use super::sample::{Extent, Sample, Trial};
use super::search::changed;
use crate::address::Address;
use crate::channel::READ_AHEAD;
use crate::interpretation::{Difference, Interpretation};
use crate::time::Time;

/// So many divergences of each node count, so that one which nothing explains does not end the search.
const FIRST: usize = 3;
/// The changes are compared on as much of the sample as the description gets through with this many branches.
const BRANCHES: usize = 80_000;
/// Every change is tried on one node, and so many of the best on all.
const PROMISING: usize = 4;

/// When each accused node first diverges.
struct Progress(BTreeMap<Address, Vec<Time>>);

impl Progress {
    fn of(trial: &Trial) -> Self {
        let mut times = BTreeMap::<_, Vec<_>>::new();
        trial.divergences.iter().for_each(|it| times.entry(it.node).or_default().push(it.time));
        times.values_mut().for_each(|times| times.truncate(FIRST));
        Self(times)
    }

    /// For each node, how many events of the sample its divergences have moved on from those `before`.
    fn gains(&self, before: &Self, sample: &Sample, horizon: usize) -> Vec<i64> {
        let reach = |progress: &Self, node| {
            let times =
                progress.0.get(node).into_iter().flatten().copied().chain([Time::NEVER; FIRST]);
            times.take(FIRST).map(|time| sample.events_until(time).min(horizon) as i64).sum::<i64>()
        };
        let nodes =
            before.0.keys().chain(self.0.keys().filter(|node| !before.0.contains_key(node)));
        nodes.map(|node| reach(self, node) - reach(before, node)).collect()
    }
}

struct Search<'a> {
    sample: &'a Sample,
    rules: Interpretation,
    extent: Extent,
    progress: Progress,
    /// How many nodes a setting must help. A choice must always help two.
    quorum: usize,
}

/// The changes to `rules` that explain something. Guesses end when the sample has cost `limit`.
pub(super) fn refine(
    sample: &Sample,
    shown: &Shown,
    rules: Interpretation,
    with_choices: bool,
    limit: usize,
) -> Vec<Constant> {
    let (mut search, mut made) = (Search::from(sample, rules), Vec::new());
    // What one node alone does is its own fault.
    while search.progress.0.len() >= search.quorum && sample.effort() < limit {
        // A constant that explained nothing before may do so now, and there are few of them.
        let best = search.best(&shown.constants(&search.rules.settings)).or_else(|| {
            let choices = single_changes(&search.rules)
                .filter(|_| with_choices && search.progress.0.len() > 1);
            let choices = choices.map(Constant::guess);
            search.best_guess(
                shown.guesses(&search.rules.settings).into_iter().chain(choices).collect(),
                limit,
            )
        });
        let Some(change) = best else { break };
        search = Search::from(sample, changed(&search.rules, [&change]));
        made.push(change);
    }
    made
}

impl<'a> Search<'a> {
    fn from(sample: &'a Sample, rules: Interpretation) -> Self {
        let extent = Extent { at_a_node: FIRST, branches: BRANCHES, ..Extent::WHOLE };
        let trial = sample.trial(&rules, extent);
        let extent = Extent { events: trial.reach, branches: BRANCHES * 3, ..extent };
        let quorum = trial.quorum();
        let progress =
            Progress::of(&if trial.is_whole { trial } else { sample.trial(&rules, extent) });
        Self { sample, rules, extent, progress, quorum }
    }

    fn best_guess(&self, mut guesses: Vec<Constant>, limit: usize) -> Option<Constant> {
        let mut nodes: Vec<_> =
            self.progress.0.iter().map(|(&node, times)| (times[0], node)).collect();
        nodes.sort();
        nodes.into_iter().take_while(|_| self.sample.effort() < limit).find_map(|(_, node)| {
            let promising = self.promising(&guesses, node);
            // One that has failed on all nodes would fail again.
            guesses.retain(|it| !promising.contains(it));
            self.best(&promising)
        })
    }

    /// Each of `changes` that makes a difference, with its trial.
    fn tried(&self, changes: &[Constant], extent: Extent) -> Vec<(Constant, Progress)> {
        let all = changes.iter().map(|it| (it.clone(), changed(&self.rules, [it])));
        let (changes, all): (Vec<_>, Vec<_>) =
            all.filter(|(_, rules)| *rules != self.rules).unzip();
        let trials = changes.into_iter().zip(self.sample.trials(&all, extent, usize::MAX));
        trials
            .filter(|(_, trial)| trial.is_whole)
            .map(|(change, trial)| (change, Progress::of(&trial)))
            .collect()
    }

    /// Those of `changes` that do most for one node. Its events alone are cheap to replay.
    fn promising(&self, changes: &[Constant], node: Address) -> Vec<Constant> {
        let last = self.progress.0[&node].last().copied().unwrap_or_default();
        let extent = Extent {
            events: self.sample.events_until(last + READ_AHEAD),
            node: Some(node),
            ..self.extent
        };
        let before = Progress::of(&self.sample.trial(&self.rules, extent));
        // Its divergences need the other captures too. The likeliest guesses come first.
        if before.0.is_empty() {
            return changes.iter().take(PROMISING).cloned().collect();
        }
        let gain = |progress: Progress| {
            progress.gains(&before, self.sample, extent.events).into_iter().sum::<i64>()
        };
        let mut better: Vec<_> = self
            .tried(changes, extent)
            .into_iter()
            .map(|(change, it)| (change, gain(it)))
            .collect();
        better.retain(|&(_, gain)| gain > 0);
        better.sort_by_key(|&(_, gain)| -gain);
        better.into_iter().take(PROMISING).map(|(change, _)| change).collect()
    }

    /// The one of `changes` that gains most, of those that help enough nodes and harm far fewer than they help.
    fn best(&self, changes: &[Constant]) -> Option<Constant> {
        let gain = |change: &Constant, progress: &Progress| {
            let quorum = if matches!(change.changes[..], [Difference::Choice { .. }]) {
                2
            } else {
                self.quorum
            };
            let gains = progress.gains(&self.progress, self.sample, self.extent.events);
            let count = |sign| gains.iter().filter(|gain| gain.signum() == sign).count();
            if count(1) >= quorum && count(1) > 2 * count(-1) { gains.iter().sum() } else { 0 }
        };
        let tried = self
            .tried(changes, self.extent)
            .into_iter()
            .map(|(change, progress)| (gain(&change, &progress), change));
        tried.filter(|&(gain, _)| gain > 0).min_by_key(|&(gain, _)| -gain).map(|(_, change)| change)
    }
}
