//! The rules that need no step of the model. They read frames, judgements and tables, and change none of them.

pub(super) mod entries;
mod loops;
mod notices;
pub(super) mod returned_route;

pub(super) use loops::{Followers, Loops, Scene};
pub(super) use notices::Notices;
