//! An interpreter of AWN, the process algebra of TR 5513, section 4. It knows nothing of AODV.
//!
//! A text becomes tokens, then a `Program`, whose names are resolved in place. `process` has the rules of the report's
//! table for sequential processes, and `network` those for parallel processes, nodes and networks.

mod eval;
mod lexer;
mod network;
mod parser;
mod process;
mod program;
mod resolve;
#[cfg(test)]
mod tests;
mod value;

pub(crate) use eval::Interpreter;
pub(crate) use network::{Cast, Label, Network, Transition};
pub(crate) use program::Program;
pub(crate) use value::{Shape, Value};

/// What is wrong with a program, or went wrong in its run.
#[derive(Clone, Debug, PartialEq, Eq, Hash, thiserror::Error)]
#[error("line {line}: {cause}")]
pub(crate) struct Error {
    pub line: usize,
    pub cause: String,
}

impl Error {
    pub fn at(line: usize, cause: impl Into<String>) -> Self {
        Self { line, cause: cause.into() }
    }
}
