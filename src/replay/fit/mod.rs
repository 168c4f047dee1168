//! Which description explains a capture: the closest interpretation, the cause of each divergence, the resolutions.

mod causes;
mod constants;
mod identify;
mod probed;
mod refine;
mod replay;
mod sample;
mod search;
mod timers;

pub(crate) use identify::{Conclusion, Identification, Identifier};
pub(crate) use replay::Replay;
