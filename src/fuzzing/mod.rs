//! What the targets in `fuzz/` run. Each function takes any bytes, and panics only on a fault.
//!
//! The tests build it too, so that it keeps up with the code that it drives.

mod awn;
mod choices;
mod events;
mod files;
mod packets;
mod specs;

pub use awn::awn;
pub use files::{files, replay};
pub use packets::packet;
pub use specs::spec;

#[cfg(test)]
mod tests;
