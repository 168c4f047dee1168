//! Holds the events against the model and watches the rebuilt tables for hazards.
//!
//! Three things are kept apart: the protocol, which is all in `crate::model`; the channel between a
//! node's AODV and its capture, which alone excuses; and the judgement.
//!
//! What cannot be held against a rebuilt table is left to `crate::evidence`.
//!
//! Each module uses only those below it:
//!
//! | Module | Its job |
//! |---|---|
//! | `fit` | Which interpretation explains a capture, and which choice a divergence |
//! | `engine` | One replay: reads ahead, and hands each event on |
//! | `checks` | The rules that only read frames, judgements and tables |
//! | `node` | Following one node, and judging what it sends |
//! | `step` | One step of the model on a node's candidates |
//! | `state` | The candidates |

mod checks;
mod engine;
mod fit;
mod node;
mod outcome;
mod state;
mod step;

pub(crate) use fit::{Conclusion, Identification, Identifier, Replay};
pub(crate) use outcome::{Advice, Coverage, Fitted, Outcome, RouteChange};
pub(crate) use step::Holdup;
