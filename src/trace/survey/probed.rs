//! Recognises a capture in which the prober has played all nodes but one.

use std::collections::BTreeSet;

use super::prelude::Prelude;
use crate::address::Address;
use crate::capture::link::Mac;

/// The target of the probes, if this is one capture of them.
pub(super) fn target(preludes: &[Prelude]) -> Option<Address> {
    let [prelude] = preludes else { return None };
    let (mut has_played, mut real) = (false, BTreeSet::new());
    for sighting in &prelude.sightings {
        let Some(source) = sighting.control().map(|it| it.source) else { continue };
        match sighting.hop.transmitter == Some(Mac::played(source)) {
            true => has_played = true,
            false => _ = real.insert(source),
        }
    }
    real.first().copied().filter(|_| has_played && real.len() == 1)
}
