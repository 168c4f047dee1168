//! What the reading of a run is given, and how it fails.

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
