//! Runs the model as a network: scenarios, random runs and searches.
//!
//! The protocol is `model::Node`, or a specification in AWN. This module only decides who hears what, and who acts when.

#[cfg(test)]
mod agreement;
mod built_in;
mod counterexample;
mod expectation;
mod explore;
mod handicap;
mod invariants;
mod links;
mod names;
mod network;
mod notation;
mod playback;
mod property;
mod random;
mod recording;
#[cfg(test)]
mod replayed;
mod run;
mod scenario;
mod script;
mod shorten;
mod specified;
mod survey;
#[cfg(test)]
pub(crate) mod tests;
mod transcript;
mod twin;

pub(crate) use counterexample::Counterexample;
pub(crate) use explore::{Bounds, Explored, MAX_EXHAUSTIVE_NODES, Search, Subject};
pub(crate) use invariants::Invariant;
pub(crate) use links::{MAX_NODES, NodeId};
pub(crate) use playback::Playback;
pub(crate) use property::{PROPERTIES, Property};
pub(crate) use random::RandomRun;
pub(crate) use recording::Recording;
pub(crate) use scenario::{Outcome, Scenario};
pub(crate) use script::{MAX_STEPS, Script};
pub(crate) use specified::Specification;
pub(crate) use survey::{SURVEY_NODES, SURVEY_STEPS, Survey, Witnesses};
pub(crate) use transcript::write_tables;
pub(crate) use twin::{Twin, twin_of};

use built_in::BUILT_IN;
use expectation::{Expectation, Judge};
use invariants::{Guard, LOOP_FREE};
use links::{Links, NodeSet};
use names::Names;
use network::{Action, Event, Frame, Network};
use property::{Creditor, Owed};
use run::Observer;
use script::Step;
use specified::Specified;
use transcript::Transcript;
