//! One step of the model on a table of candidates.
//!
//! The `stepper` runs the model once for each combination of candidates (`enumerate`), looks for
//! each branch's outputs among the node's `upcoming` transmissions (`matching`, `compare`), asks
//! whether a missing one is excused (`obligation`), and writes what stands back (`commit`).

mod branch;
mod commit;
mod compare;
mod diagnose;
mod effects;
mod enumerate;
mod matching;
mod obligation;
mod situation;
mod stepper;
#[cfg(test)]
mod tests;
mod timers;
mod upcoming;

pub(super) use branch::{Branches, Condition};
pub(super) use compare::{Fit, Unsure, compare, goes_to};
pub(crate) use effects::Holdup;
pub(super) use effects::{Effects, Omission};
pub(super) use obligation::{hop_of, is_rate_limited};
pub(super) use situation::{Situation, Trigger};
pub(super) use stepper::Stepper;
pub(super) use upcoming::{
    Closeness, Explanation, Input, Listed, Match, Nearest, Outgoing, Position, Upcoming,
};
