//! The rules that need no step of the model. They read frames, judgements and tables, and change none of them.

pub(super) mod entries;
mod form;
mod held;
mod loops;
mod notices;
pub(super) mod occasions;
mod pauses;
mod requests;
pub(super) mod returned_route;
mod sender;

pub(super) use loops::{Followers, Loops, Scene};
pub(super) use notices::Notices;
pub(super) use sender::Sender;
