//! What lies between a node's AODV and a capture: the host, ARP, the interface queue and the link.
//!
//! Only the channel excuses. [`Channel::delay`] is the one answer to "how late may this frame be?",
//! and [`Channel::may_lose`] the one answer to "may it be missing?". `excuse.rs` names the answers.
//! Other modules bring the evidence and ask. They never name an excuse in order to grant it.

mod arp;
mod daemon;
mod entries;
mod excuse;
mod gaps;
mod hellos;
mod host;
mod link;
mod losses;
mod missed;
mod path;
mod periods;
mod queue;
mod run;
mod start;
mod sweeps;
mod tally;
#[cfg(test)]
pub(crate) mod testing;
mod unrecorded;

pub(crate) use entries::{BlindSpot, gone_by};
pub(crate) use excuse::Excuse;
pub(crate) use gaps::GapSign;
pub(crate) use host::HostDelay;
pub(crate) use losses::Losses;
pub(crate) use missed::{MissedFrames, at_rate_limit, lone_data_loss, unless_overtaken};
pub(crate) use path::{Channel, Delay, Hop, Lateness, Withheld};
pub(crate) use run::{READ_AHEAD, Run};
pub(crate) use start::{Beginning, Earlier, Opening, begins_at_start};
pub(crate) use tally::{Excused, Excuses};
