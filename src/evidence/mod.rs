//! Judges each requirement of RFC 3561 on its own, from what a node was offered and what it showed.
//!
//! Nothing here needs a description of the implementation. Each frame passes through three steps:
//!
//! | Step | Files | Result |
//! |---|---|---|
//! | What is the frame to its node? | `classify`, `act` | Its role and its cause, or the node's reaction to it |
//! | What does it say of each requirement? | `requirements`, with `case` and `holding` | Held, violated, excused or untested |
//! | What does it prove for later frames? | `record`, `record_sent` | Facts about the node's entries, links and constants |
//!
//! `tally` collects the outcomes, and `suspects` compares the nodes.

mod act;
mod air;
mod case;
mod classify;
mod constants;
mod entry;
mod floods;
mod hazards;
mod holding;
mod link;
mod node;
mod offers;
#[cfg(test)]
mod properties;
mod record;
mod record_sent;
mod requirements;
mod scene;
mod standing;
mod suspects;
mod tally;
mod terms;
#[cfg(test)]
mod testing;
mod uptime;
mod witness;

pub(crate) use air::{Air, MAX_NODES};
pub(crate) use floods::Flood;
pub(crate) use requirements::{Level, Requirement, UNFLUSHED_IN_A_ROW};
pub(crate) use standing::{Standing, Status};
pub(crate) use suspects::Suspect;
pub(crate) use witness::Witness;
