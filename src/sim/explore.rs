//! Searches the runs of a small network for one that breaks an invariant or a temporal property.

use std::thread;

use stateright::{Checker, Model};

use super::{
    Counterexample, Creditor, Guard, Invariant, Links, Network, NodeId, NodeSet, Owed, Property,
    RandomRun, Script, Specification, Step,
};
use crate::interpretation::Interpretation;
use crate::time::{Duration, Time};

/// Beyond this, even one discovery has too many interleavings.
pub(crate) const MAX_EXHAUSTIVE_NODES: usize = 5;
/// The checker's memory grows with the square of a run's length, which only a specification can make endless.
const MAX_SPECIFIED_STEPS: usize = 2_000;
const PROPERTY: &str = "nothing breaks";
const PROGRESS_INTERVAL: std::time::Duration = std::time::Duration::from_millis(20);

/// What is looked for, and under which rules.
#[derive(Clone)]
pub(crate) struct Search {
    pub rules: Interpretation,
    pub model: Option<&'static Specification>,
    pub subject: Subject,
}

#[derive(Clone)]
pub(crate) enum Subject {
    Invariants(Vec<&'static Invariant>),
    Property(&'static Property),
}

/// What one run of an exhaustive search may contain. It may start with any links.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub nodes: usize,
    pub packets: u8,
    pub link_changes: u8,
    /// Waits for the next timer, under a timed interpretation.
    pub timeouts: u8,
}

pub(crate) struct Explored {
    /// How many distinct states, or how many random runs.
    pub count: usize,
    /// The limit on steps ended the search.
    pub gave_up: bool,
    pub counterexample: Option<Counterexample>,
}

impl Search {
    /// Tries every run within the bounds. `progress` is told the number of states so far. An error is a specification's.
    pub fn exhaustive(
        &self,
        bounds: Bounds,
        max_steps: usize,
        progress: impl Fn(usize),
    ) -> Result<Explored, String> {
        let space = Space { search: self.clone(), bounds };
        // Depth first keeps no frontier in memory. The path that it finds is shortened afterwards.
        let mut checker = space.checker().target_state_count(max_steps).spawn_dfs();
        for worker in checker.handles() {
            while !worker.is_finished() {
                progress(checker.unique_state_count());
                thread::sleep(PROGRESS_INTERVAL);
            }
            worker.join().unwrap_or_else(|cause| std::panic::resume_unwind(cause));
        }
        let mut counterexample = None;
        if let Some(path) = checker.discovery(PROPERTY) {
            path.last_state().network.error().map_or(Ok(()), Err)?;
            let path = path.into_vec();
            let links = path[0].0.network.links.clone();
            let steps = path.into_iter().filter_map(|(_, step)| step).collect();
            let found =
                self.counterexample(Script { links, hellos: false, steps, model: self.model })?;
            // To go on without one would be to say that nothing breaks.
            counterexample =
                Some(found.ok_or("a run that the search found could not be repeated")?);
        }
        let gave_up = counterexample.is_none() && checker.state_count() >= max_steps;
        Ok(Explored { count: checker.unique_state_count(), gave_up, counterexample })
    }

    /// Tries `runs` runs, from the seed of `first` upwards.
    pub fn random(
        &self,
        first: RandomRun,
        runs: usize,
        progress: impl Fn(usize),
    ) -> Result<Explored, String> {
        for done in 0..runs {
            progress(done);
            let run = RandomRun { seed: first.seed.wrapping_add(done as u64), ..first };
            let counterexample = match &self.subject {
                Subject::Invariants(invariants) => {
                    let mut guard = Guard::new(&self.rules, invariants);
                    let (script, network) = run.run(&self.rules, &mut guard);
                    self.broken(script, &network, &guard)?
                }
                Subject::Property(property) => {
                    property.counterexample(&run.script(&self.rules), &self.rules)?
                }
            };
            if counterexample.is_some() {
                return Ok(Explored { count: done + 1, gave_up: false, counterexample });
            }
        }
        Ok(Explored { count: runs, gave_up: false, counterexample: None })
    }

    /// A short scenario of what the script's last step breaks.
    fn counterexample(&self, script: Script) -> Result<Option<Counterexample>, String> {
        match &self.subject {
            Subject::Invariants(invariants) => {
                let mut guard = Guard::new(&self.rules, invariants);
                let network = script.run(&self.rules, &mut guard);
                self.broken(script, &network, &guard)
            }
            Subject::Property(property) => property.counterexample(&script, &self.rules),
        }
    }

    /// The same for a script that has run under `guard`, and left this network.
    fn broken(
        &self,
        script: Script,
        network: &Network,
        guard: &Guard,
    ) -> Result<Option<Counterexample>, String> {
        network.error().map_or(Ok(()), Err)?;
        Ok(guard
            .broken
            .and_then(|(invariant, _)| Counterexample::from(script, invariant, &self.rules)))
    }
}

struct Space {
    search: Search,
    bounds: Bounds,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct State {
    network: Network,
    link_changes: u8,
    timeouts: u8,
    owed: Owed,
    /// By the last step.
    is_broken: bool,
}

impl Model for Space {
    type State = State;
    type Action = Step;

    fn init_states(&self) -> Vec<State> {
        let state = |links| {
            let mut network = Network::new(links, &self.search.rules, self.search.model);
            network.specified.iter_mut().for_each(|it| it.max_steps = MAX_SPECIFIED_STEPS);
            let is_broken = network.error().is_some();
            State { network, link_changes: 0, timeouts: 0, owed: Owed::default(), is_broken }
        };
        topologies(self.bounds.nodes).into_iter().map(state).collect()
    }

    fn actions(&self, state: &State, steps: &mut Vec<Step>) {
        let network = &state.network;
        let pairs = || network.links.pairs();
        if state.link_changes < self.bounds.link_changes {
            steps.extend(pairs().map(|(a, b)| match network.links.has(a, b) {
                true => Step::Disconnect(a, b),
                false => Step::Connect(a, b),
            }));
        }
        if network.packets < self.bounds.packets.into() {
            steps.extend(pairs().flat_map(|(a, b)| [Step::Send(a, b), Step::Send(b, a)]));
        }
        let timer = network.ids().map(|id| network.node(id).next_timer()).min();
        if let Some(timer) = timer.filter(|&timer| timer != Time::NEVER)
            && state.timeouts < self.bounds.timeouts
        {
            steps
                .push(Step::Wait(Duration::from_millis((timer - network.now).millis().max(0) + 1)));
        }
        steps.extend(network.ready().map(|(source, dest)| Step::Resume(source, dest)));
        steps.extend(network.busy().iter().map(Step::Handle));
    }

    fn next_state(&self, state: &State, step: Step) -> Option<State> {
        let Search { rules, subject, .. } = &self.search;
        let mut next = state.clone();
        next.is_broken = match subject {
            Subject::Invariants(invariants) => {
                next.network.perform(step, rules, &mut Guard::new(rules, invariants)).is_break()
            }
            Subject::Property(property) => {
                next.network
                    .perform(step, rules, &mut Creditor { property, owed: &mut next.owed })
                    .is_break()
                    || property.unmet(&next.network, &next.owed, rules) != Ok(None)
            }
        };
        next.link_changes += u8::from(matches!(step, Step::Connect(..) | Step::Disconnect(..)));
        next.timeouts += u8::from(matches!(step, Step::Wait(_)));
        // States that differ only in how the queues came about are the same.
        next.network.queued.make_contiguous().sort_by_key(|queued| queued.receiver);
        next.network.queued.iter_mut().for_each(|queued| queued.relays = 0);
        Some(next)
    }

    fn properties(&self) -> Vec<stateright::Property<Self>> {
        vec![stateright::Property::always(PROPERTY, |_, state: &State| !state.is_broken)]
    }
}

/// Every graph on that many nodes, once: the model treats all nodes alike, so names do not matter.
fn topologies(nodes: usize) -> Vec<Links> {
    let pairs: Vec<_> = Links::none(nodes).pairs().collect();
    let graph = |chosen: u32, name: &[NodeId]| {
        let mut links = Links::none(nodes);
        for (bit, (a, b)) in pairs.iter().enumerate() {
            links.set(name[a.index()], name[b.index()], chosen >> bit & 1 == 1);
        }
        links
    };
    let renamings = (0..nodes).fold(vec![Vec::new()], |shorter: Vec<Vec<NodeId>>, _| {
        let longer = |start: Vec<NodeId>| {
            let used: NodeSet = start.iter().copied().collect();
            let free = NodeId::first(nodes).filter(move |&node| !used.contains(node));
            free.map(move |node| [&start[..], &[node]].concat())
        };
        shorter.into_iter().flat_map(longer).collect()
    });
    let mut distinct = Vec::new();
    for chosen in 0..1 << pairs.len() {
        if !renamings.iter().any(|name| distinct.contains(&graph(chosen, name))) {
            distinct.push(graph(chosen, &renamings[0]));
        }
    }
    distinct
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::LOOP_FREE;
    use crate::sim::tests::{failed_expectations, rules};

    fn search(spec: &str) -> Search {
        let rules = rules(spec);
        Search { subject: Subject::Invariants(Invariant::expected_of(&rules)), rules, model: None }
    }

    const SMALL: Bounds = Bounds { nodes: 3, packets: 1, link_changes: 1, timeouts: 1 };

    #[test]
    fn each_graph_is_a_starting_point_once() {
        assert_eq!([2, 3, 4, 5].map(|nodes| topologies(nodes).len()), [2, 4, 11, 34]);
    }

    #[test]
    fn the_default_reading_survives_a_small_space_with_and_without_time() {
        for spec in ["untimed", "default"] {
            let explored = search(spec).exhaustive(SMALL, usize::MAX, drop).unwrap();
            assert!(explored.counterexample.is_none() && !explored.gave_up, "{spec}");
            assert!(explored.count > 100, "{spec}: {}", explored.count);
        }
    }

    #[test]
    fn a_search_that_meets_its_limit_says_so() {
        assert!(
            search("untimed")
                .exhaustive(Bounds { packets: 3, ..SMALL }, 100, drop)
                .unwrap()
                .gave_up
        );
    }

    #[test]
    fn the_decrease_of_2b_is_found_and_shortened() {
        let bounds = Bounds { packets: 2, link_changes: 0, ..SMALL };
        let found = search("2b,untimed").exhaustive(bounds, usize::MAX, drop).unwrap();
        let Counterexample { broken, scenario } = found.counterexample.unwrap();
        assert_eq!(broken, "numbers-grow");
        assert!(scenario.script.steps.len() <= 6, "{:?}", scenario.script.steps);
    }

    #[test]
    fn a_loop_found_at_random_is_a_scenario_that_asserts_it() {
        let search =
            Search { subject: Subject::Invariants(vec![LOOP_FREE]), ..search("2b,untimed") };
        let first = RandomRun { seed: 1, nodes: 4, steps: 200, hellos: false, model: None };
        let scenario = search.random(first, 200, drop).unwrap().counterexample.unwrap().scenario;
        assert!(scenario.outcomes[0].expectations[0].text.contains("is on a loop"));
        assert_eq!(failed_expectations(&scenario), [""; 0]);
        assert!(scenario.script.steps.len() <= 25, "{:?}", scenario.script.steps);
    }
}
