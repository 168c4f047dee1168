//! Carries out the steps of a script: which node acts when.

use std::borrow::Cow;
use std::ops::ControlFlow::{self, Break, Continue};

use super::{Action, Event, Network, NodeId, NodeSet, Script, Step};
use crate::interpretation::Interpretation;
use crate::time::{Duration, Time};

/// How long a node takes to put a frame on the air, under a timed interpretation.
pub(super) const FRAME_TIME: Duration = Duration::from_nanos(100_000);

/// Watches a run. `Break` ends it.
pub(crate) trait Observer {
    fn step(&mut self, _: Step, _: &Network) {}

    /// A node has acted, which left the network in this state.
    fn event(&mut self, event: &Event, network: &Network) -> ControlFlow<()>;
}

impl<F: FnMut(&Event, &Network) -> ControlFlow<()>> Observer for F {
    fn event(&mut self, event: &Event, network: &Network) -> ControlFlow<()> {
        self(event, network)
    }
}

/// Nobody watches.
impl Observer for () {
    fn event(&mut self, _: &Event, _: &Network) -> ControlFlow<()> {
        Continue(())
    }
}

impl Script {
    pub fn start(&self, rules: &Interpretation) -> Network {
        let mut network = Network::new(self.links.clone(), rules, self.model);
        if self.hellos && rules.is_timed() {
            // Spread over one interval, as nodes do not start together.
            let share = rules.settings.hello_interval.nanos() / self.links.node_count() as i64;
            let phase = |id: NodeId| Time::from_nanos(share * id.index() as i64);
            network.hellos = network.ids().map(phase).collect();
        }
        network
    }

    /// The state in which the script, or the observer, ends the run.
    pub fn run(&self, rules: &Interpretation, observer: &mut impl Observer) -> Network {
        let mut network = self.start(rules);
        let _ = self.steps.iter().try_for_each(|&step| network.perform(step, rules, observer));
        network
    }
}

impl Network {
    pub fn perform(
        &mut self,
        step: Step,
        rules: &Interpretation,
        observer: &mut impl Observer,
    ) -> ControlFlow<()> {
        observer.step(step, self);
        let mut rules = Cow::Borrowed(rules);
        if rules.is_timed() {
            // The tolerance is for the clocks of real nodes, and would shorten lifetimes in replies.
            rules.to_mut().settings.timer_tolerance = Duration::ZERO;
        }
        Run { network: self, rules: &rules, observer }.perform(step)
    }
}

struct Run<'a, O> {
    network: &'a mut Network,
    rules: &'a Interpretation,
    observer: &'a mut O,
}

impl<O: Observer> Run<'_, O> {
    fn perform(&mut self, step: Step) -> ControlFlow<()> {
        match step {
            Step::Connect(a, b) => self.network.set_link(a, b, true),
            Step::Disconnect(a, b) => self.network.set_link(a, b, false),
            Step::Send(source, dest) => {
                self.fire_timers(source)?;
                self.act(source, Action::NewPacket(dest))?;
                self.resume(source, dest)?;
            }
            Step::Resume(source, dest) => self.resume(source, dest)?,
            Step::Retry(source, dest) => self.act(source, Action::Retry(dest))?,
            Step::Handle(node) => self.handle(node)?,
            Step::Flush(nodes) => self.flush(nodes)?,
            Step::Settle => self.settle()?,
            Step::Wait(time) if self.rules.is_timed() => {
                self.wait_until(self.network.now + time)?
            }
            Step::Wait(_) => {}
        }
        // With time, nothing waits in a queue.
        if self.rules.is_timed() { self.settle() } else { Continue(()) }
    }

    fn act(&mut self, node: NodeId, action: Action) -> ControlFlow<()> {
        let event = self.network.act(node, action, self.rules);
        self.report(&event)
    }

    fn report(&mut self, event: &Event) -> ControlFlow<()> {
        if self.network.error().is_some() {
            return Break(());
        }
        if self.rules.is_timed() {
            self.network.now = self.network.now + FRAME_TIME * event.frames.len() as i64;
        }
        self.observer.event(event, self.network)
    }

    fn fire_timers(&mut self, node: NodeId) -> ControlFlow<()> {
        if self.rules.is_timed() && self.network.node(node).next_timer() <= self.network.now {
            self.act(node, Action::Timers)?;
        }
        Continue(())
    }

    fn resume(&mut self, source: NodeId, dest: NodeId) -> ControlFlow<()> {
        self.fire_timers(source)?;
        if !self.network.ready_at(source).contains(dest) {
            Continue(())
        } else if self.network.node(source).sendable().any(|stored| stored == dest.address()) {
            self.act(source, Action::SendStored(dest))
        } else {
            self.act(source, Action::Discover(dest))
        }
    }

    fn handle(&mut self, node: NodeId) -> ControlFlow<()> {
        self.fire_timers(node)?;
        self.network.handle(node, self.rules).map_or(Continue(()), |event| self.report(&event))
    }

    /// A message that goes round a loop would keep this busy for ever. It is never dropped, which
    /// the model could not do, but is left in its queue once nothing else waits.
    fn flush(&mut self, nodes: NodeSet) -> ControlFlow<()> {
        let patience = match self.rules.is_timed() {
            true => u8::MAX.into(),
            false => 2 * self.network.links.node_count(),
        };
        loop {
            let waiting =
                self.network.queued.iter().filter(|queued| nodes.contains(queued.receiver));
            let has_work = waiting.clone().any(|queued| queued.relays < patience);
            match waiting.map(|queued| queued.receiver).next() {
                Some(node) if has_work => self.handle(node)?,
                _ => return Continue(()),
            }
        }
    }

    fn settle(&mut self) -> ControlFlow<()> {
        let stored = |network: &Network, (source, dest): (NodeId, NodeId)| {
            let node = network.node(source);
            let sendable = node.sendable().any(|stored| stored == dest.address());
            node.store.get(&dest.address()).filter(|_| sendable).map(|packets| packets.len())
        };
        // Under some departures a failed unicast leaves both the packet and its route in place.
        let mut stuck = Vec::new();
        loop {
            self.flush(NodeSet::ALL)?;
            let Some(pair) = self.network.ready().find(|pair| !stuck.contains(pair)) else {
                return Continue(());
            };
            let before = stored(self.network, pair);
            self.resume(pair.0, pair.1)?;
            let is_postponed = self.rules.is_timed()
                && self.network.node(pair.0).discoverable().any(|it| it == pair.1.address());
            if before.is_some() && before == stored(self.network, pair)
                || before.is_none() && is_postponed
            {
                stuck.push(pair);
            }
        }
    }

    fn wait_until(&mut self, end: Time) -> ControlFlow<()> {
        loop {
            let network = &*self.network;
            let timers = network.ids().map(|id| (network.node(id).next_timer(), false, id));
            let hellos = network.hellos.iter().zip(network.ids()).map(|(&at, id)| (at, true, id));
            let Some((at, is_hello, node)) = timers.chain(hellos).min().filter(|due| due.0 <= end)
            else {
                self.network.now = self.network.now.max(end);
                return Continue(());
            };
            self.network.now = self.network.now.max(at);
            self.fire_timers(node)?;
            if is_hello {
                self.network.hellos[node.index()] = at + self.rules.settings.hello_interval;
                self.act(node, Action::Hello)?;
            }
            self.settle()?;
        }
    }
}
