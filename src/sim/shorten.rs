//! Takes out of a script what its point does not need.

use std::mem::{Discriminant, discriminant};
use std::ops::Range;

use super::{Network, NodeId, NodeSet, Script, Step};
use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::model::{Content, Transmission};
use crate::wire::Message;

impl Script {
    /// A script that still `shows` the same under these rules, and that no single cut shortens.
    pub(super) fn shortened(
        mut self,
        rules: &Interpretation,
        shows: impl Fn(&Self) -> bool,
    ) -> Self {
        let size = |script: &Self| script.steps.len() + script.links.up().count();
        let adopt = |script: &mut Self, other: Self| {
            let is_better = size(&other) < size(script) && shows(&other);
            if is_better {
                *script = other;
            }
            is_better
        };
        loop {
            let before = size(&self);
            let halves = std::iter::successors(Some(self.steps.len() / 2), |span| Some(span / 2));
            for span in halves.take_while(|&span| span > 2).chain([2, 1]) {
                // From the end, where all that follows the point can go.
                let mut plan = Plan::of(&self, rules);
                for start in (0..self.steps.len()).step_by(span.div_ceil(2)).rev() {
                    if adopt(&mut self, plan.without_steps(start..start + span)) {
                        plan = Plan::of(&self, rules);
                    }
                }
            }
            for link in self.links.up().collect::<Vec<_>>() {
                let other = Plan::of(&self, rules).without_link(link);
                adopt(&mut self, other);
            }
            if size(&self) == before {
                break;
            }
        }
        // Where the order of handling does not matter, one word says it.
        for start in (0..self.steps.len()).rev() {
            let handles = |step: &&Step| matches!(step, Step::Handle(_) | Step::Flush(_));
            let end = start + self.steps[start..].iter().take_while(handles).count();
            let mut other = self.clone();
            other.steps.splice(start..end, [Step::Flush(NodeSet::ALL)]);
            adopt(&mut self, other);
        }
        self
    }
}

/// A script that knows which message each `Handle` is meant for.
///
/// A step that is cut takes its messages with it. Each later `Handle` would then meet another
/// message than before, and the run would come to something else altogether.
struct Plan<'a> {
    script: Script,
    rules: &'a Interpretation,
    meant_for: Vec<Option<Likeness>>,
}

/// What stays of a message when a cut changes its numbers: its sender, its type and its two ends.
#[derive(Clone, Copy, PartialEq)]
struct Likeness(Address, Option<Discriminant<Message>>, Option<(Address, Address)>);

impl Likeness {
    fn of(Transmission { from, content, .. }: &Transmission) -> Self {
        match content {
            Content::Data(packet) => Self(*from, None, Some((packet.source, packet.dest))),
            Content::Control(message) => {
                let ends = match message {
                    Message::Rreq(rreq) => Some((rreq.origin, rreq.dest)),
                    Message::Rrep(rrep) => Some((rrep.origin, rrep.dest)),
                    _ => None,
                };
                Self(*from, Some(discriminant(message)), ends)
            }
        }
    }
}

/// The queue that a `Handle` takes from, oldest first.
fn queue(network: &Network, step: Step) -> impl Iterator<Item = Likeness> {
    let waiting = network.queued.iter().filter(move |each| step == Step::Handle(each.receiver));
    waiting.map(|each| Likeness::of(&each.message))
}

impl<'a> Plan<'a> {
    fn of(script: &Script, rules: &'a Interpretation) -> Self {
        let mut network = script.start(rules);
        let take = |&step: &Step| {
            let oldest = queue(&network, step).next();
            let _ = network.perform(step, rules, &mut ());
            oldest
        };
        Self { meant_for: script.steps.iter().map(take).collect(), script: script.clone(), rules }
    }

    fn without_steps(&self, cut: Range<usize>) -> Script {
        self.carry_out(self.script.clone(), cut)
    }

    fn without_link(&self, (a, b): (NodeId, NodeId)) -> Script {
        let mut script = self.script.clone();
        script.links.set(a, b, false);
        self.carry_out(script, 0..0)
    }

    fn carry_out(&self, mut script: Script, cut: Range<usize>) -> Script {
        let mut network = script.start(self.rules);
        let planned = std::mem::take(&mut script.steps).into_iter().enumerate();
        for (index, step) in planned.filter(|(index, _)| !cut.contains(index)) {
            let times = match step {
                Step::Handle(_) => queue(&network, step)
                    .position(|waiting| Some(waiting) == self.meant_for[index])
                    .map_or(0, |ahead| ahead + 1),
                _ => 1,
            };
            for _ in 0..times {
                script.steps.push(step);
                let _ = network.perform(step, self.rules, &mut ());
            }
        }
        script
    }
}
