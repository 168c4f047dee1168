//! Sequential processes and their transitions (TR 5513, section 4.1).

use std::ops::ControlFlow::Continue;

use super::eval::{Evaluator, Failure, Valuation, defined};
use super::program::{Action, Name, Place};
use super::{Error, Interpreter, Value};

/// The report's `ξ, p`.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Process {
    pub place: Place,
    pub xi: Valuation,
}

/// What a process can do, with what it is afterwards.
pub(super) enum Move {
    /// A guard or an assignment. A guard may have bound these values.
    Internal(Vec<Value>, Process),
    Broadcast(Value, Process),
    Groupcast {
        dests: Value,
        message: Value,
        next: Process,
    },
    Unicast {
        dest: Value,
        message: Value,
        next: Process,
        otherwise: Process,
    },
    Send(Value, Process),
    Deliver(Value, Process),
    /// The message goes into the variable at this position.
    Receive(usize, Process),
}

impl Process {
    pub fn with(mut self, position: usize, value: Value) -> Self {
        match self.xi.get_mut(position) {
            Some(variable) => *variable = value,
            None => self.xi.push(value),
        }
        self
    }

    /// A call has the transitions of its body. Stepping into that drops the variables that are no longer needed, so that
    /// states which behave alike are equal.
    pub fn entered(mut self, awn: &Interpreter) -> Result<Self, Error> {
        let statement = &awn.program.code[self.place];
        let Action::Call(Name { index, .. }) = statement.action else { return Ok(self) };
        let arguments = defined(Evaluator::new(awn).values(&statement.arguments, &mut self.xi))?;
        Ok(arguments.map_or(self, |xi| Self { place: awn.program.processes[index].body, xi }))
    }

    /// Each move, with the line that it is on.
    pub fn moves(&self, awn: &Interpreter) -> Result<Vec<(usize, Move)>, Error> {
        let mut moves = Vec::new();
        collect(&mut Evaluator::new(awn), self.place, &mut self.xi.clone(), &mut moves)?;
        Ok(moves)
    }
}

/// A step with an expression that is undefined cannot be taken.
fn collect(
    evaluator: &mut Evaluator,
    place: Place,
    xi: &mut Valuation,
    moves: &mut Vec<(usize, Move)>,
) -> Result<(), Error> {
    let program = evaluator.program;
    let (statement, known) = (&program.code[place], xi.len());
    let (line, then) = (statement.line, |which: usize, xi: &Valuation| Process {
        place: statement.next[which],
        xi: xi.clone(),
    });
    let collected = evaluator.nested(line, |it| {
        if statement.action == Action::Guard {
            let mut visit = |_: &mut Evaluator, xi: &mut Valuation| {
                moves.push((line, Move::Internal(xi[known..].to_vec(), then(0, xi))));
                Ok(Continue(()))
            };
            return it.solve(&statement.arguments[0], xi, &mut visit).map(drop);
        }
        let mut values = it.values(&statement.arguments, xi)?;
        let only = match statement.action {
            Action::Call(Name { index, .. }) => {
                return collect(it, program.processes[index].body, &mut values, moves)
                    .map_err(Failure::Wrong);
            }
            Action::Choice | Action::Guard => {
                return statement
                    .next
                    .iter()
                    .try_for_each(|&summand| collect(it, summand, xi, moves))
                    .map_err(Failure::Wrong);
            }
            Action::Assign(Name { index, .. }) => {
                Move::Internal(Vec::new(), then(0, xi).with(index, values.remove(0)))
            }
            Action::Receive(Name { index, .. }) => Move::Receive(index, then(0, xi)),
            Action::Broadcast => Move::Broadcast(values.remove(0), then(0, xi)),
            Action::Send => Move::Send(values.remove(0), then(0, xi)),
            Action::Deliver => Move::Deliver(values.remove(0), then(0, xi)),
            Action::Groupcast => Move::Groupcast {
                dests: values.remove(0),
                message: values.remove(0),
                next: then(0, xi),
            },
            Action::Unicast => Move::Unicast {
                dest: values.remove(0),
                message: values.remove(0),
                next: then(0, xi),
                otherwise: then(1, xi),
            },
        };
        moves.push((line, only));
        Ok(())
    });
    defined(collected).map(drop)
}
