//! Plays the whole neighbourhood of one real node, and records what passes.
//!
//! It judges nothing. The recording is a capture like any other, and goes to the replay.

mod built_in;
#[cfg(feature = "live")]
mod interface;
mod link;
#[cfg(any(fuzzing, test))]
mod modelled;
mod neighbourhood;
#[cfg(unix)]
mod process;
mod script;
mod session;
mod step;
mod subnet;
mod target;

#[cfg(feature = "live")]
pub(crate) use interface::Interface;
pub(crate) use link::Link;
#[cfg(test)]
pub(crate) use modelled::Modelled;
#[cfg(any(fuzzing, test))]
pub(crate) use modelled::rehearse;
#[cfg(unix)]
pub(crate) use process::Process;
pub(crate) use script::Probe;
pub(crate) use session::{Played, Recording, Session};
pub(crate) use subnet::Subnet;
