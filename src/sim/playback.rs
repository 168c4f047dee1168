//! Runs a scenario under one interpretation, for all that a user wants of it.

use std::ops::ControlFlow;

use super::{
    Event, Expectation, Judge, Network, Observer, Outcome, Recording, Scenario, Step, Transcript,
};

/// It bounds the time and memory of a run, which hellos and long waits can make endless.
pub(super) const MAX_EVENTS: usize = 1_000_000;

pub(crate) struct Playback<'a> {
    pub transcript: String,
    pub recording: Recording,
    /// The state at the end.
    pub network: Network,
    /// Each expectation, and whether it holds.
    pub verdicts: Vec<(&'a Expectation, bool)>,
}

struct Audience<'a> {
    transcript: Transcript<'a>,
    recording: Recording,
    judge: Judge<'a>,
    events: usize,
}

impl Observer for Audience<'_> {
    fn step(&mut self, step: Step, _: &Network) {
        self.transcript.step(step);
    }

    fn event(&mut self, event: &Event, network: &Network) -> ControlFlow<()> {
        self.transcript.add(event, network);
        self.recording.add(event);
        self.judge.add(event, network);
        self.events += 1;
        if self.events > MAX_EVENTS { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }
}

impl Scenario {
    pub fn play<'a>(&'a self, outcome: &'a Outcome) -> Result<Playback<'a>, String> {
        let mut audience = Audience {
            transcript: Transcript::new(&self.names, outcome.rules.is_timed()),
            recording: Recording::new(self.script.links.node_count(), &outcome.rules),
            judge: Judge::new(&outcome.expectations, &self.names),
            events: 0,
        };
        let network = self.script.run(&outcome.rules, &mut audience);
        let Audience { transcript, recording, judge, events } = audience;
        if let Some(error) = network.error() {
            return Err(error);
        } else if events > MAX_EVENTS {
            return Err(format!(
                "{}: the run takes more than the limit of {MAX_EVENTS} transitions; \
                 use fewer nodes, steps or seconds",
                self.name
            ));
        }
        let verdicts = judge.finish(&network);
        Ok(Playback { transcript: transcript.text, recording, network, verdicts })
    }
}
