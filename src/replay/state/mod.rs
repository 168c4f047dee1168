//! What the replay takes one node's variables to be: for each destination, the entries that it can hold.

mod entry;
mod history;
mod left_behind;
mod own_number;
mod table;
mod unknown;

pub(super) use entry::{Candidate, Candidates, Former, MAX_CANDIDATES};
pub(super) use history::{Change, History, Revision};
pub(super) use own_number::OwnNumber;
pub(super) use table::Table;
pub(super) use unknown::{STAND_INS, Unknown};
