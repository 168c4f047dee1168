//! Following one node, and judging what it sends.
//!
//! A node with a capture of its own has a [`Follower`]: what it hears goes through the model, and what
//! it sends must come out, in time (`timed`) or in order (`untimed`). Any other node is judged
//! by `crate::evidence`, and is followed only to list its routes (`listener`).

mod accuse;
mod apply;
mod blacklist;
mod buffer;
mod context;
mod excuse;
mod explain;
mod follower;
mod judge;
mod judgement;
mod learn;
mod listener;
mod missed;
mod obligations;
mod originated;
mod parting;
mod precursors;
mod readings;
mod recover;
mod relay;
mod timed;
mod turn;
mod unprinted;
mod untimed;
mod verdict;
pub(super) mod wording;
mod work;

pub(super) use context::{Context, Reaction, Update};
pub(super) use follower::Follower;
pub(super) use judgement::Judgement;
pub(crate) use readings::RuledOut;
pub(super) use work::MAX_DEBT;
