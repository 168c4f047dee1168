//! Specifications in AWN.

use std::path::Path;

use crate::sim::{Scenario, Specification};

/// Reads the bytes as a specification, and plays a scenario with a discovery and a link break on it.
pub fn awn(bytes: &[u8]) {
    let Ok(model) = Specification::parse("fuzz.awn", &String::from_utf8_lossy(bytes)) else {
        return;
    };
    let mut scenario = Scenario::load(Path::new("delivery-needs-a-second-try")).unwrap();
    scenario.script.model = Some(Box::leak(Box::new(model)));
    scenario.play(&scenario.outcomes[0]).ok();
}
