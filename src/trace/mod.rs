//! Packets to one ordered stream of events: who sent what and who heard it.

mod event;
mod ns2;
mod summary;

pub(crate) use event::*;
pub(crate) use summary::*;

use std::path::PathBuf;

use crate::address::Address;

/// How to read the inputs.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {
    /// The UDP port of AODV, where it is not 654.
    pub port: Option<u16>,
    /// Whose capture a file is, where the user says so.
    pub owners: Vec<(Address, PathBuf)>,
}

/// Why the inputs cannot be read. The text names the file, the place and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct ReadError(pub String);

/// The inputs of one run, opened and judged.
pub(crate) struct Trace {
    sight: Sight,
}

impl Trace {
    /// Opens files, folders or `-`, and works out whose capture each is.
    pub fn open(_inputs: &[PathBuf], _options: &ReadOptions) -> Result<Self, ReadError> {
        unimplemented!()
    }

    pub fn sight(&self) -> &Sight {
        &self.sight
    }

    /// Appends the next events in order of time. Returns false when there are no more.
    pub fn read(&mut self, _events: &mut Vec<Event>) -> bool {
        unimplemented!()
    }

    /// What was read. An input without AODV is an error.
    pub fn finish(self) -> Result<Summary, ReadError> {
        unimplemented!()
    }
}
