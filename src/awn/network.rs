//! Parallel processes, nodes and networks, and their transitions (TR 5513, sections 4.2, 4.3 and 4.5).
//!
//! Who is in whose range is the environment's to change, and so is an argument here.

use std::sync::Arc;

use super::process::{Move, Process};
use super::{Error, Interpreter, Program, Shape, Value};

/// A guard that holds in more ways than this is taken for a mistake. Each way copies the network.
const MAX_MOVES: usize = 1_000;

/// For each node, its processes from the left of `<<` to the right. Messages pass from right to left.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Network(pub(super) Vec<Vec<Arc<Process>>>);

pub(crate) struct Transition {
    pub label: Label,
    pub line: usize,
    pub next: Network,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Label {
    /// A guard or an assignment, with the values that it has bound.
    Internal(Vec<Value>),
    /// The process hands this to the one on its left.
    Send(Value),
    /// `*cast`. A unicast without a receiver has failed.
    Cast {
        cast: Cast,
        message: Value,
        receivers: Vec<usize>,
    },
    Deliver(Value),
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Cast {
    Broadcast,
    Groupcast(Vec<usize>),
    Unicast(usize),
}

impl Network {
    pub fn start(awn: &Interpreter, nodes: usize) -> Result<Self, Error> {
        let places = || awn.program.node.iter().flat_map(|node| &node.body);
        let process = |node, &place| {
            Process { place, xi: vec![Value::Address(node)] }.entered(awn).map(Arc::new)
        };
        (0..nodes)
            .map(|node| places().map(|place| process(node, place)).collect())
            .collect::<Result<_, _>>()
            .map(Self)
    }

    /// How many processes each node runs.
    pub fn width(&self) -> usize {
        self.0[0].len()
    }

    pub fn line(&self, program: &Program, node: usize) -> usize {
        program.code[self.0[node][0].place].line
    }

    /// The position of a parameter of the leftmost process, where that is at the start of its definition.
    fn position(&self, program: &Program, node: usize, name: &str) -> Option<usize> {
        let definition = program.processes.iter().find(|it| it.body == self.0[node][0].place)?;
        definition.parameters.iter().position(|it| it == name)
    }

    pub fn variable(&self, program: &Program, node: usize, name: &str) -> Option<&Value> {
        self.0[node][0].xi.get(self.position(program, node, name)?)
    }

    pub fn set_variable(&mut self, program: &Program, node: usize, name: &str, value: Value) {
        if let Some(position) = self.position(program, node, name) {
            Arc::make_mut(&mut self.0[node][0]).xi[position] = value;
        }
    }

    fn with(
        &self,
        awn: &Interpreter,
        (node, part): (usize, usize),
        process: Process,
    ) -> Result<Self, Error> {
        let mut next = self.clone();
        next.0[node][part] = Arc::new(process.entered(awn)?);
        Ok(next)
    }

    fn moves(
        &self,
        awn: &Interpreter,
        (node, part): (usize, usize),
    ) -> Result<Vec<(usize, Move)>, Error> {
        let moves = self.0[node][part].moves(awn)?;
        match moves.get(MAX_MOVES) {
            Some((line, _)) => Err(Error::at(
                *line,
                format!("there are more than the limit of {MAX_MOVES} ways to go on"),
            )),
            None => Ok(moves),
        }
    }

    pub fn can_receive(&self, awn: &Interpreter, who: (usize, usize)) -> Result<bool, Error> {
        Ok(self.moves(awn, who)?.iter().any(|(_, found)| matches!(found, Move::Receive(..))))
    }

    /// Each way in which one process of one node can receive the message. There is none if it is busy.
    pub fn receptions(
        &self,
        awn: &Interpreter,
        who: (usize, usize),
        message: &Value,
    ) -> Result<Vec<Self>, Error> {
        let receive = |(_, found)| match found {
            Move::Receive(position, next) => {
                Some(self.with(awn, who, next.with(position, message.clone())))
            }
            _ => None,
        };
        self.moves(awn, who)?.into_iter().filter_map(receive).collect()
    }

    /// The transitions that one process of one node sets off.
    pub fn transitions(
        &self,
        awn: &Interpreter,
        who @ (node, part): (usize, usize),
        range: &[usize],
    ) -> Result<Vec<Transition>, Error> {
        let mut all = Vec::new();
        for (line, found) in self.moves(awn, who)? {
            let address = |value: &Value| {
                value
                    .address()
                    .ok_or_else(|| Error::at(line, "a message can be sent only to addresses"))
            };
            let cast = |cast: Cast, message| {
                let is_meant = |to: &usize| match &cast {
                    Cast::Broadcast => true,
                    Cast::Groupcast(dests) => dests.contains(to),
                    Cast::Unicast(dest) => dest == to,
                };
                Label::Cast {
                    receivers: range.iter().copied().filter(is_meant).collect(),
                    cast,
                    message,
                }
            };
            let (label, next) = match found {
                Move::Receive(..) => continue,
                Move::Internal(bound, next) => (Label::Internal(bound), next),
                Move::Send(message, next) => (Label::Send(message), next),
                Move::Deliver(data, next) => (Label::Deliver(data), next),
                Move::Broadcast(message, next) => (cast(Cast::Broadcast, message), next),
                Move::Groupcast { dests, message, next } => {
                    let dests = dests
                        .items(Shape::Set)
                        .ok_or_else(|| Error::at(line, "`groupcast` takes a set of addresses"))?;
                    (
                        cast(
                            Cast::Groupcast(dests.iter().map(address).collect::<Result<_, _>>()?),
                            message,
                        ),
                        next,
                    )
                }
                Move::Unicast { dest, message, next, otherwise } => {
                    let dest = address(&dest)?;
                    (
                        cast(Cast::Unicast(dest), message),
                        if range.contains(&dest) { next } else { otherwise },
                    )
                }
            };
            let next = self.with(awn, who, next)?;
            let outcomes = match &label {
                Label::Send(_) if part == 0 => Vec::new(),
                Label::Send(message) => next.receptions(awn, (node, part - 1), message)?,
                Label::Cast { message, receivers, .. } => {
                    next.arrivals(awn, receivers, message, line)?
                }
                Label::Internal(_) | Label::Deliver(_) => vec![next],
            };
            all.extend(outcomes.into_iter().map(|next| Transition {
                label: label.clone(),
                line,
                next,
            }));
        }
        Ok(all)
    }

    /// Each way in which all of these nodes take the message in, with their rightmost process.
    fn arrivals(
        self,
        awn: &Interpreter,
        receivers: &[usize],
        message: &Value,
        line: usize,
    ) -> Result<Vec<Self>, Error> {
        let last = self.width() - 1;
        receivers.iter().try_fold(vec![self], |so_far, &node| {
            let mut all = Vec::new();
            for network in so_far {
                let ways = network.receptions(awn, (node, last), message)?;
                all.extend(if ways.is_empty() && awn.program.is_nonblocking {
                    vec![network]
                } else {
                    ways
                });
            }
            if all.len() > MAX_MOVES {
                Err(Error::at(
                    line,
                    format!("this can be received in more than the limit of {MAX_MOVES} ways"),
                ))
            } else {
                Ok(all)
            }
        })
    }
}
