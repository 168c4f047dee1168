//! What the reading of a run is given, and how it fails.

use std::path::PathBuf;

use super::Filter;
use crate::address::Address;
use crate::time::Duration;

/// How to read the inputs. All but the port is worked out from them unless the user says it here.
#[derive(Clone, Debug, Default)]
pub(crate) struct ReadOptions {
    /// The UDP port of AODV, where it is not 654.
    pub port: Option<u16>,
    /// Whose capture a file is.
    pub owners: Vec<(Address, PathBuf)>,
    pub monitors: Vec<PathBuf>,
    /// Files that are the pieces of one capture, in their order.
    pub joins: Vec<Vec<PathBuf>>,
    /// No other files are.
    pub joins_nothing: bool,
    /// What a file, or every file, was filtered to.
    pub filters: Vec<(Filter, Option<PathBuf>)>,
    /// What to add to the stamps of a file, or of every file.
    pub clock_offsets: Vec<(Duration, Option<PathBuf>)>,
    /// Whether the nodes' captures dropped frames.
    pub has_gaps: Option<bool>,
    /// Whether the captures begin before the nodes do.
    pub from_start: Option<bool>,
}

/// Why the inputs cannot be read. The text names the file, the place and the cause.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub(crate) struct ReadError(pub String, pub Trouble);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Trouble {
    /// The system cannot open or read a file.
    Unreadable,
    NoAodv,
    /// Any other reason why the files cannot be taken for one run.
    Unusable,
}
