//! Runs that follow from a seed.
//!
//! The ambiguities show where links come and go and requests overtake each other. So a few links
//! change often, and some nodes at a time are slow to empty their queues.

use std::ops::ControlFlow;

use fastrand::Rng;

use super::playback::MAX_EVENTS;
use super::{Event, Links, Network, NodeId, NodeSet, Observer, Script, Specification, Step};
use crate::interpretation::Interpretation;
use crate::time::Duration;

#[derive(Clone, Copy, Debug)]
pub(crate) struct RandomRun {
    pub seed: u64,
    /// At least 2.
    pub nodes: usize,
    pub steps: usize,
    pub hellos: bool,
    pub model: Option<&'static Specification>,
}

impl RandomRun {
    /// The steps are chosen from what the nodes can do, so they depend on the interpretation.
    /// A run that is too long to be played is not made up to its end either.
    pub fn script(self, rules: &Interpretation) -> Script {
        let mut events = 0;
        self.run(rules, &mut |_: &Event, _: &Network| {
            events += 1;
            if events > MAX_EVENTS { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })
        .0
    }

    /// Makes up a script while it runs. It ends with the step at which the observer breaks.
    pub fn run(self, rules: &Interpretation, observer: &mut impl Observer) -> (Script, Network) {
        let mut chooser = Chooser::new(self);
        let overtakes = !rules.is_timed() && self.nodes >= 4 && chooser.percent(25);
        let (links, opening) =
            if overtakes { overtaking(&mut chooser) } else { (chooser.links(), Vec::new()) };
        let mut opening = opening.into_iter();
        let mut script =
            Script { links, hellos: self.hellos, steps: Vec::new(), model: self.model };
        let mut network = script.start(rules);
        for left in (0..self.steps).rev() {
            let step = match left {
                0 => Step::Flush(NodeSet::ALL),
                _ if rules.is_timed() => chooser.timed_step(&network),
                _ => opening.next().unwrap_or_else(|| chooser.untimed_step(&network)),
            };
            script.steps.push(step);
            if network.perform(step, rules, observer) == ControlFlow::Break(()) {
                break;
            }
        }
        (script, network)
    }
}

/// An opening in which a request waits at `c` while a later one overtakes it.
///
/// The reply to the first may then pass through its own destination. Ambiguities 5, 6 and 8 show
/// nowhere else, and chance alone gets there in about one run of fifty.
fn overtaking(chooser: &mut Chooser) -> (Links, Vec<Step>) {
    let nodes = chooser.nodes;
    let [s, c, a, d] = [0, 1, 2, 3].map(NodeId::at);
    let mut links = Links::none(nodes);
    links.set(s, c, true);
    links.set(a, d, true);
    let others = Step::Flush([s, a, d].into_iter().collect());
    let mut steps = vec![
        Step::Send(s, d),
        Step::Disconnect(s, c),
        Step::Connect(s, d),
        Step::Send(s, a),
        others,
        Step::Send(d, c),
        others,
        Step::Connect(c, a),
    ];
    // With a further node to ask for, `d` outgrows its self-entry, and then reports that lost.
    if let Some(other) = NodeId::first(nodes).nth(4).filter(|_| chooser.percent(50)) {
        let flush = Step::Flush(NodeSet::ALL);
        steps.extend([
            flush,
            Step::Send(d, other),
            flush,
            Step::Disconnect(a, d),
            Step::Send(d, a),
        ]);
        steps.extend([flush, Step::Send(s, d)]);
    }
    (links, steps)
}

struct Chooser {
    rng: Rng,
    nodes: usize,
    /// Nodes that leave their queues alone for now.
    slow: NodeSet,
    /// Of a hundred steps, how many handle a message when one waits.
    diligence: u8,
}

impl Chooser {
    fn new(run: RandomRun) -> Self {
        let mut rng = Rng::with_seed(run.seed);
        let diligence = rng.u8(55..=90);
        Self { rng, nodes: run.nodes, slow: NodeSet::default(), diligence }
    }

    fn percent(&mut self, chance: u8) -> bool {
        self.rng.u8(..100) < chance
    }

    /// Drawn as a `u32`, so that a seed gives the same run on any machine.
    fn below(&mut self, bound: usize) -> usize {
        self.rng.u32(..bound as u32) as usize
    }

    fn pick<T: Copy>(&mut self, items: impl Iterator<Item = T>) -> Option<T> {
        let items: Vec<T> = items.collect();
        (!items.is_empty()).then(|| items[self.below(items.len())])
    }

    fn pair(&mut self) -> (NodeId, NodeId) {
        let first = self.below(self.nodes);
        let second = (first + 1 + self.below(self.nodes - 1)) % self.nodes;
        (NodeId::at(first), NodeId::at(second))
    }

    /// A tree with long branches, since routes of one hop show little.
    fn links(&mut self) -> Links {
        let mut links = Links::none(self.nodes);
        for index in 1..self.nodes {
            let parent = if self.percent(70) { index - 1 } else { self.below(index) };
            links.set(NodeId::at(index), NodeId::at(parent), true);
        }
        links
    }

    fn untimed_step(&mut self, network: &Network) -> Step {
        if self.percent(6) {
            let node = NodeId::at(self.below(self.nodes));
            let is_slow = self.percent(30);
            self.slow.set(node, is_slow);
        }
        let slow = self.slow;
        if self.percent(self.diligence)
            && let Some(node) =
                self.pick(network.busy().iter().filter(|&node| !slow.contains(node)))
        {
            return Step::Handle(node);
        }
        if self.percent(25)
            && let Some((source, dest)) = self.pick(network.ready())
        {
            return Step::Resume(source, dest);
        }
        if self.percent(55) { self.traffic(network) } else { self.link_change(network) }
    }

    fn timed_step(&mut self, network: &Network) -> Step {
        match self.below(100) {
            0..40 => self.traffic(network),
            40..55 => self.link_change(network),
            55..85 => Step::Wait(Duration::from_millis(self.rng.i64(10..1000))),
            85..98 => Step::Wait(Duration::from_millis(self.rng.i64(1000..4000))),
            _ => Step::Wait(Duration::from_millis(self.rng.i64(4000..25_000))),
        }
    }

    /// Often along a route whose first link is down, as nothing else lets a node find that out.
    fn traffic(&mut self, network: &Network) -> Step {
        let is_broken = |&(source, dest): &(NodeId, NodeId)| {
            network.next_hop(source, dest).is_some_and(|hop| !network.links.has(source, hop))
        };
        let routes = network.links.pairs().flat_map(|(a, b)| [(a, b), (b, a)]);
        let broken = if self.percent(40) { self.pick(routes.filter(is_broken)) } else { None };
        let (source, dest) = broken.unwrap_or_else(|| self.pair());
        Step::Send(source, dest)
    }

    /// Keeps the number of links near that of a tree.
    fn link_change(&mut self, network: &Network) -> Step {
        let links = &network.links;
        let removes = self.percent(if links.up().count() >= self.nodes { 80 } else { 30 });
        let (a, b) = match removes {
            true => self.pick(links.up()),
            false => self.pick(links.pairs().filter(|&(a, b)| !links.has(a, b))),
        }
        .unwrap_or_else(|| self.pair());
        if links.has(a, b) { Step::Disconnect(a, b) } else { Step::Connect(a, b) }
    }
}
