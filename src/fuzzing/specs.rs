//! SPECs, and the YAML of interpretations, scenarios and probes.

use crate::interpretation::{Interpretation, file, yaml};
use crate::probe::{self, Probe};
use crate::sim::Scenario;

/// Longer scripts take seconds to play, and show nothing more.
const MOST_STEPS_PLAYED: usize = 60;

/// Reads the bytes as a SPEC, as an interpretation, and as a probe or a scenario, which is also played.
pub fn spec(bytes: &[u8]) {
    let Ok(text) = yaml::decode(bytes) else { return };
    if may_leave_folder(&text) {
        return;
    }
    let by_spec = Interpretation::from_spec(&text);
    for rules in by_spec.into_iter().chain(file::parse("fuzz.yaml", &text)) {
        let written = rules.to_yaml("default", "");
        let read = file::parse("written.yaml", &written).unwrap();
        assert_eq!(read.differences_to(&rules), [], "{written}");
    }
    if let Ok(probe) = Probe::parse("fuzz.yaml", &text) {
        probe::rehearse(probe);
    }
    if let Ok(scenario) = Scenario::parse("fuzz.yaml", &text, None) {
        let first = &scenario.outcomes[0];
        let read = Scenario::parse("written.yaml", &scenario.to_yaml(first), None).unwrap();
        assert_eq!(read.script.steps, scenario.script.steps);
        if scenario.script.steps.len() <= MOST_STEPS_PLAYED && !scenario.script.hellos {
            scenario.play(first).ok();
        }
    }
}

/// A SPEC can name a file, and the fuzzer has no business with any outside its own folder.
fn may_leave_folder(text: &str) -> bool {
    let follows_name = |at: usize| text[..at].ends_with(|last: char| last.is_ascii_alphanumeric());
    text.contains('\\') || text.match_indices('/').any(|(at, _)| !follows_name(at))
}
