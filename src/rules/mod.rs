//! What can be found: each rule's id, kind, text and reference, and the finding type.

mod catalogue;
mod finding;
mod wording;

pub use catalogue::{Kind, Rule};
pub(crate) use finding::*;
pub(crate) use wording::list;
