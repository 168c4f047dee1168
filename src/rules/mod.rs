//! What can be found: each rule's id, kind, text and reference, and the finding type.

mod catalogue;
mod fault;
mod finding;
mod frame;
mod log;
mod packets;
pub(crate) mod recurrence;
mod wording;

pub use catalogue::{Kind, Rule};
pub(crate) use fault::Fault;
pub(crate) use finding::*;
pub(crate) use frame::Frame;
pub(crate) use log::Log;
pub(crate) use packets::{differences, expected};
pub(crate) use wording::{list, number};
