//! Looks for a loop and a handicap under each reading: in the scenarios, then at random.
//!
//! All of it runs without time, since that is the model which the report's verdicts are about.

use std::ops::ControlFlow;

use super::handicap::HandicapWatch;
use super::{
    Counterexample, Event, Guard, LOOP_FREE, Network, Observer, RandomRun, Scenario, Script, Step,
};
use crate::interpretation::{Interpretation, Reading};

/// The length of a random run.
pub(crate) const SURVEY_STEPS: usize = 300;
/// The sizes of network that random runs take in turn.
pub(crate) const SURVEY_NODES: [usize; 3] = [4, 5, 6];

pub(crate) struct Survey {
    /// The built-in scenarios, then the scripts that the search has found.
    pub scenarios: Vec<Scenario>,
    built_in: usize,
    pub readings: Vec<(Reading, Witnesses)>,
    untimed: Interpretation,
}

/// Positions in `Survey::scenarios`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Witnesses {
    pub looping: Option<usize>,
    pub handicap: Option<usize>,
    /// How many scenarios have been tried.
    tried: usize,
}

impl Survey {
    /// Gives each reading that no scenario makes loop `runs` random runs.
    pub fn of(
        readings: impl Iterator<Item = Reading>,
        runs: usize,
        progress: impl Fn(usize),
    ) -> Self {
        let scenarios: Vec<_> = Scenario::built_in().collect();
        let mut survey = Self {
            built_in: scenarios.len(),
            scenarios,
            readings: Vec::new(),
            untimed: Interpretation::from_spec("untimed").expect("it is a valid SPEC"),
        };
        for (index, reading) in readings.enumerate() {
            progress(index);
            let mut witnesses = survey.try_scenarios(reading, Witnesses::default());
            for run in index * runs..(index + 1) * runs {
                if witnesses.looping.is_some() {
                    break;
                }
                survey.search(reading, run, witnesses.handicap.is_none());
                witnesses = survey.try_scenarios(reading, witnesses);
            }
            survey.readings.push((reading, witnesses));
        }
        // What was found for a later reading may fit an earlier one.
        let again = |&(reading, witnesses): &_| (reading, survey.try_scenarios(reading, witnesses));
        survey.readings = survey.readings.iter().map(again).collect();
        survey
    }

    /// The scripts that are not built in.
    pub fn found(&self) -> &[Scenario] {
        &self.scenarios[self.built_in..]
    }

    fn try_scenarios(&self, reading: Reading, mut witnesses: Witnesses) -> Witnesses {
        let rules = &self.untimed.with_reading(reading);
        for (index, Scenario { script, .. }) in
            self.scenarios.iter().enumerate().skip(witnesses.tried)
        {
            if witnesses.looping.is_none() && loops(script, rules) {
                witnesses.looping = Some(index);
            }
            if witnesses.handicap.is_none() && self.handicaps(script, rules) {
                witnesses.handicap = Some(index);
            }
        }
        Witnesses { tried: self.scenarios.len(), ..witnesses }
    }

    /// Whether a discovery shows a handicap, and the default reading finds that route by then.
    fn handicaps(&self, script: &Script, rules: &Interpretation) -> bool {
        let mut watch = HandicapWatch::default();
        let mut network = script.start(rules);
        let ends = |&step: &Step| network.perform(step, rules, &mut watch).is_break();
        let Some((last, (source, dest))) = script.steps.iter().position(ends).zip(watch.found)
        else {
            return false;
        };
        let so_far = Script { steps: script.steps[..=last].to_vec(), ..script.clone() };
        let control = so_far.run(&self.untimed, &mut ());
        control.next_hop(source, dest).is_some()
    }

    /// One random run. What it finds becomes a scenario.
    fn search(&mut self, reading: Reading, run: usize, wants_handicap: bool) {
        let mut rules = self.untimed.with_reading(reading);
        rules.name = format!("{reading},untimed");
        let nodes = SURVEY_NODES[run % SURVEY_NODES.len()];
        let run =
            RandomRun { seed: run as u64, nodes, steps: SURVEY_STEPS, hellos: false, model: None };
        let mut watch =
            Watch { loops: Guard::new(&rules, &[LOOP_FREE]), handicap: Default::default() };
        let (script, _) = run.run(&rules, &mut watch);

        let scenario = if watch.loops.broken.is_some() {
            Counterexample::from(script, LOOP_FREE, &rules).map(|found| found.scenario)
        } else if wants_handicap
            && watch.handicap.found.is_some()
            && self.handicaps(&script, &rules)
        {
            let script = script.shortened(&rules, |shorter| self.handicaps(shorter, &rules));
            let description = "A reply reaches the node that asked, which still has no route.";
            Some(Scenario::of(script, &rules, "", description.to_owned()))
        } else {
            None
        };
        let name = format!("found-{}", self.found().len() + 1);
        self.scenarios.extend(scenario.map(|scenario| Scenario { name, ..scenario }));
    }
}

fn loops(script: &Script, rules: &Interpretation) -> bool {
    let mut guard = Guard::new(rules, &[LOOP_FREE]);
    script.run(rules, &mut guard);
    guard.broken.is_some()
}

/// Goes on past a handicap, since a loop may still come.
struct Watch<'a> {
    loops: Guard<'a>,
    handicap: HandicapWatch,
}

impl Observer for Watch<'_> {
    fn step(&mut self, step: Step, network: &Network) {
        self.handicap.step(step, network);
    }

    fn event(&mut self, event: &Event, network: &Network) -> ControlFlow<()> {
        let _ = self.handicap.event(event, network);
        self.loops.event(event, network)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::tests::reading;

    /// The names of the witnesses of a loop and of a handicap.
    fn witnesses(spec: &str) -> [String; 2] {
        let survey = Survey::of([reading(spec)].into_iter(), 0, drop);
        let Witnesses { looping, handicap, .. } = survey.readings[0].1;
        [looping, handicap]
            .map(|at| at.map_or(String::new(), |at| survey.scenarios[at].name.clone()))
    }

    #[test]
    fn each_flaw_alone_has_the_kind_of_witness_that_the_report_gives_it() {
        assert_eq!(witnesses("1a"), ["loop-1a", ""]);
        assert_eq!(witnesses("8b"), ["loop-8abc", ""]);
        assert_eq!(witnesses("2d,6b,8c"), ["loop-8abc-own-number", ""]);
        assert_eq!(witnesses("10b"), ["", "handicap-10b"]);
        let kinds = |spec| witnesses(spec).map(|name| !name.is_empty());
        assert_eq!(["2b", "7b", "4b"].map(kinds), [[true, false], [true, false], [false, true]]);
    }

    #[test]
    fn no_acceptable_reading_has_a_witness() {
        let acceptable = Reading::all().filter(|reading| reading.is_acceptable()).step_by(7);
        for (reading, witnesses) in Survey::of(acceptable, 1, drop).readings {
            assert_eq!(Witnesses { tried: 0, ..witnesses }, Witnesses::default(), "{reading}");
        }
    }

    #[test]
    fn a_script_found_for_one_reading_serves_another() {
        let mut survey = Survey::of(std::iter::empty(), 0, drop);
        survey.scenarios.clear();
        survey.built_in = 0;
        let found = (0..500).any(|run| {
            survey.search(reading("2b"), run, false);
            !survey.found().is_empty()
        });
        assert!(found);
        let looping = |spec| survey.try_scenarios(reading(spec), Witnesses::default()).looping;
        assert_eq!((looping("2b,9b"), looping("9b")), (Some(0), None));
    }
}
