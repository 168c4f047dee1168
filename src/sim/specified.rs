//! Runs a network of an AWN specification in the simulator's steps.
//!
//! One step is all that a node does from a state in which it can receive to the next. The variables and messages that
//! have the report's names are then read as the Rust model's, so that the rest of the simulator serves both.

use std::hash::{Hash, Hasher};
use std::path::Path;

use super::notation::Notation;
use super::{Action, NodeId, NodeSet};
use crate::awn::{self, Error, Interpreter, Label, Program, Transition, Value};
use crate::interpretation::yaml;
use crate::model::{Medium, Node};

/// The most transitions of AWN in one step of a node.
const MAX_TRANSITIONS: usize = 10_000;
/// Of the simulator, in one run. A changed protocol may never come to rest.
const MAX_STEPS: usize = 200_000;
/// Of the interpreter, in one run. Steps grow slow as the variables grow.
const MAX_WORK: u64 = 500_000_000;
/// In all queues together. A changed protocol may flood without end.
const MAX_QUEUED: usize = 5_000;

/// A specification, and the file that errors name.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Specification {
    pub name: String,
    program: Program,
}

impl Specification {
    /// It lasts as long as the process, which lets each state of a search refer to it for nothing.
    pub fn load(path: &Path) -> Result<&'static Self, String> {
        let name = path.display().to_string();
        let text = yaml::read(path).map_err(|cause| format!("{name}: {cause}"))?;
        Ok(Box::leak(Box::new(Self::parse(&name, &text)?)))
    }

    pub fn parse(name: &str, text: &str) -> Result<Self, String> {
        let program = Program::parse(text).map_err(|error| format!("{name}: {error}"))?;
        Ok(Self { name: name.to_owned(), program })
    }
}

#[derive(Clone, Debug)]
pub(super) struct Specified {
    specification: &'static Specification,
    /// After an error nothing happens any more.
    state: Result<State, Error>,
    work: u64,
    steps: usize,
    pub max_steps: usize,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
struct State {
    network: awn::Network,
    /// For each node, the destinations for which it can do something of its own accord.
    ready: Vec<NodeSet>,
}

impl PartialEq for Specified {
    fn eq(&self, other: &Self) -> bool {
        self.state == other.state
    }
}

impl Eq for Specified {}

impl Hash for Specified {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.state.hash(hasher);
    }
}

impl Specified {
    /// Each of `views` becomes what its node's variables say.
    pub fn start(specification: &'static Specification, views: &mut [Node]) -> Self {
        let awn = &Interpreter::new(&specification.program);
        let state = awn::Network::start(awn, views.len()).and_then(|network| {
            let mut state = State { network, ready: vec![NodeSet::default(); views.len()] };
            for (node, view) in views.iter_mut().enumerate() {
                Turn { awn, state: &mut state, node, range: Vec::new() }.look(view)?;
            }
            Ok(state)
        });
        Self { specification, state, work: 0, steps: 0, max_steps: MAX_STEPS }
    }

    pub fn error(&self) -> Option<String> {
        self.state.as_ref().err().map(|error| format!("{}: {error}", self.specification.name))
    }

    pub fn ready(&self, node: NodeId) -> NodeSet {
        self.state.as_ref().map_or(NodeSet::default(), |state| state.ready[node.index()])
    }

    /// Ends the run if it passes a limit with one more step, while `queued` messages wait.
    pub fn count_step(&mut self, queued: usize) {
        self.steps += 1;
        let cause = match &self.state {
            Ok(_) if self.steps > self.max_steps => {
                format!("the run takes more than the limit of {} steps", self.max_steps)
            }
            Ok(_) if self.work > MAX_WORK => {
                format!("the run takes more than the limit of {MAX_WORK} operations")
            }
            Ok(_) if queued > MAX_QUEUED => {
                format!("more than the limit of {MAX_QUEUED} messages wait in queues")
            }
            _ => return,
        };
        self.state = Err(Error::at(self.specification.program.node_line(), cause));
    }

    /// `action` becomes what the node did, where its queue gives it another message than the oldest.
    pub fn act(
        &mut self,
        (node, range): (NodeId, NodeSet),
        action: &mut Action,
        packet: u32,
        view: &mut Node,
        air: &mut impl Medium,
    ) {
        let Ok(state) = &mut self.state else { return };
        let range = range.iter().map(NodeId::index).collect();
        let awn = &Interpreter::new(&self.specification.program);
        let mut turn = Turn { awn, state, node: node.index(), range };
        if let Err(error) = turn.take(action, packet, air).and_then(|()| turn.look(view)) {
            self.state = Err(error);
        }
        self.work += u64::from(awn.work());
    }
}

/// One step of one node.
struct Turn<'a> {
    awn: &'a Interpreter<'a>,
    state: &'a mut State,
    node: usize,
    range: Vec<usize>,
}

impl Turn<'_> {
    fn error(&self, cause: impl Into<String>) -> Error {
        Error::at(self.state.network.line(self.awn.program, self.node), cause)
    }

    fn transitions(&self, part: usize) -> Result<Vec<Transition>, Error> {
        self.state.network.transitions(self.awn, (self.node, part), &self.range)
    }

    /// The ways in which its main process can take the message at once.
    fn receptions(&self, message: &Value) -> Result<Vec<awn::Network>, Error> {
        self.state.network.receptions(self.awn, (self.node, 0), message)
    }

    fn take(
        &mut self,
        action: &mut Action,
        packet: u32,
        air: &mut impl Medium,
    ) -> Result<(), Error> {
        let notation = Notation(self.awn.program);
        let mut ttl = None;
        match action {
            // This passes the queue, as it would have if the client had been that much earlier.
            Action::NewPacket(dest) => {
                self.hand(notation.new_packet(packet, self.node, dest.index()))?
            }
            Action::Echo(message) => self.hand(notation.value_of(message))?,
            Action::Receive(message) => {
                ttl = Some(message.ttl);
                if let Some(content) = self.dequeue()?.and_then(|it| notation.content(&it)) {
                    message.content = content;
                }
            }
            Action::SendStored(dest) | Action::Discover(dest) => {
                let mut found = self.transitions(0)?;
                found.retain(|it| self.subject(it) == dest.index());
                self.go_on(found, None, air)?;
            }
            Action::Retry(dest) => {
                let store = self.state.network.variable(self.awn.program, self.node, "store");
                if let Some(store) =
                    store.and_then(|it| notation.requiring_request(it, dest.index()))
                {
                    self.state.network.set_variable(self.awn.program, self.node, "store", store);
                }
            }
            Action::Hello | Action::Timers => {}
        }
        for _ in 0..MAX_TRANSITIONS {
            if self.state.network.can_receive(self.awn, (self.node, 0))? {
                return Ok(());
            }
            self.go_on(self.transitions(0)?, ttl, air)?;
        }
        Err(self.error(format!(
            "the node takes more than the limit of {MAX_TRANSITIONS} steps without receiving"
        )))
    }

    fn hand(&mut self, message: Option<Value>) -> Result<(), Error> {
        let message = message.ok_or_else(|| {
            self.error(
                "the simulator needs the report's messages, such as `data newpkt(data, dip)`",
            )
        })?;
        let next = self.receptions(&message)?.into_iter().next();
        self.state.network = next.ok_or_else(|| self.error("the node cannot receive here"))?;
        Ok(())
    }

    /// Lets the other processes act until one hands the main process a message.
    fn dequeue(&mut self) -> Result<Option<Value>, Error> {
        for _ in 0..MAX_TRANSITIONS {
            let parts = (1..self.state.network.width())
                .map(|part| Ok((part, self.transitions(part)?.into_iter().next())));
            let first = parts
                .collect::<Result<Vec<_>, Error>>()?
                .into_iter()
                .find_map(|(part, it)| Some((part, it?)));
            let Some((part, Transition { label, line, next })) = first else { break };
            self.state.network = next;
            match label {
                Label::Send(message) if part == 1 => return Ok(Some(message)),
                Label::Send(_) | Label::Internal(_) => {}
                _ => {
                    return Err(Error::at(
                        line,
                        "the simulator lets only a node's leftmost process transmit or deliver",
                    ));
                }
            }
        }
        Ok(None)
    }

    /// Takes the one transition that there is. `ttl` is that of the message which is being handled.
    fn go_on(
        &mut self,
        mut found: Vec<Transition>,
        ttl: Option<u8>,
        air: &mut impl Medium,
    ) -> Result<(), Error> {
        let Some(Transition { label, line, next }) = found.pop() else {
            return Err(self.error("the node is stuck here: no guard holds, a value is undefined, or a neighbour cannot receive"));
        };
        // A search that followed only one of them would claim too much.
        if let Some(other) = found.iter().find(|it| it.next != next) {
            return Err(Error::at(
                other.line,
                format!(
                    "both this and line {line} can be taken, and the simulator makes no choice within a step"
                ),
            ));
        }
        self.state.network = next;
        let notation = Notation(self.awn.program);
        match label {
            Label::Cast { cast, message, .. } => {
                let transmission = notation.transmission(self.node, cast, &message, ttl);
                air.transmit(transmission.ok_or_else(|| {
                    Error::at(line, "this is no rreq, rrep, rerr or pkt that a frame can hold")
                })?);
            }
            Label::Deliver(data) => air.deliver(
                notation
                    .packet(&data, self.node)
                    .ok_or_else(|| Error::at(line, "this is not the data of a packet"))?,
            ),
            Label::Internal(_) | Label::Send(_) => {}
        }
        Ok(())
    }

    /// The first address that a guard has bound, or else the node's own.
    fn subject(&self, transition: &Transition) -> usize {
        let Label::Internal(bound) = &transition.label else { return self.node };
        bound.iter().find_map(Value::address).unwrap_or(self.node)
    }

    fn look(&mut self, view: &mut Node) -> Result<(), Error> {
        self.state.ready[self.node] =
            self.transitions(0)?.iter().map(|it| NodeId::at(self.subject(it))).collect();
        let variable = |name| self.state.network.variable(self.awn.program, self.node, name);
        Notation(self.awn.program).read_node(variable, view).map_err(|name| {
            self.error(format!("`{name}` does not have the form that the report gives it"))
        })
    }
}
