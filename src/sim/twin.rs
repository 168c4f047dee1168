//! Readings that the report rejects, but that behave like one that it accepts.
//!
//! A flawed resolution does no harm where the case that it decides cannot arise. All of this is
//! about the model as printed: with time, entries expire and are deleted.

use crate::interpretation::Reading;

/// An acceptable reading that sends the same messages in every run.
#[derive(serde::Serialize)]
pub(crate) struct Twin {
    pub resolutions: Vec<&'static str>,
    pub reasons: Vec<&'static str>,
}

const FLAG_IS_IDLE: &str = "under 2a or 2d, and with no self-entry to report lost, a number is flagged \
    unknown only when it is 0, which leaves 1a, 3b and 7b nothing to act on";
const VALID_IS_UNFLAGGED: &str =
    "under 2a no valid entry has a flagged number but 0, which leaves 7b nothing to act on";
const NEVER_TWO_AHEAD: &str =
    "under 2a no stored number gets two ahead of its owner's, so 10b always gives what is asked";
const ALWAYS_AN_ENTRY: &str = "without time a next hop always has an entry, so 9b never applies";

/// `None` for an acceptable reading, and for one whose flaw may show.
pub(crate) fn twin_of(reading: Reading) -> Option<Twin> {
    let names = reading.names();
    let has = |name| names.contains(&name);
    // The scenario loop-flagged-by-error shows why the report's remark needs this condition.
    let has_self_entries = has("5a") && (has("6a") || has("2d"));
    let flag_is_idle = (has("2a") || has("2d")) && !has_self_entries;
    let replacements = [
        ("1a", "1b", flag_is_idle, FLAG_IS_IDLE),
        ("3b", "3c", flag_is_idle, FLAG_IS_IDLE),
        ("7b", "7a", flag_is_idle, FLAG_IS_IDLE),
        ("7b", "7a", has("2a"), VALID_IS_UNFLAGGED),
        ("9b", "9a", has("8a"), ALWAYS_AN_ENTRY),
        ("10b", "10a", has("2a"), NEVER_TWO_AHEAD),
    ];

    let mut twin = Twin { resolutions: names.to_vec(), reasons: Vec::new() };
    for (flawed, sound, is_harmless, reason) in replacements {
        if let Some(name) = twin.resolutions.iter_mut().find(|name| **name == flawed && is_harmless)
        {
            *name = sound;
            twin.reasons.push(reason);
        }
    }
    twin.reasons.dedup();
    let is_acceptable = Reading::named(&twin.resolutions).is_some_and(Reading::is_acceptable);
    (is_acceptable && !twin.reasons.is_empty()).then_some(twin)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sim::Scenario;
    use crate::sim::tests::{messages, random_run, reading, rules};

    #[test]
    fn only_a_flaw_that_cannot_show_leaves_a_twin() {
        let twin = |spec| twin_of(reading(spec)).map(|twin| twin.resolutions.join(","));
        assert_eq!(twin("1a,2d,5b,7b"), Some(reading("2d,5b").to_string()));
        assert_eq!(twin("2a,10b"), Some(reading("2a").to_string()));
        for spec in ["2d", "1a", "2d,7b", "2d,5b,10b", "2a,4b,7b", "8a,9b"] {
            assert_eq!(twin(spec), None, "{spec}");
        }
    }

    #[test]
    fn twins_send_the_same_messages() {
        let untimed = rules("untimed");
        let messages = |script: &_, reading| messages(script, &untimed.with_reading(reading));
        let scenarios: Vec<_> = Scenario::built_in().map(|scenario| scenario.script).collect();
        let twins = Reading::all().filter_map(|reading| Some((reading, twin_of(reading)?)));
        for (seed, (reading, twin)) in (0..).zip(twins.step_by(23)) {
            let twin = Reading::named(&twin.resolutions).unwrap();
            let random = random_run(seed, 250).script(&untimed.with_reading(reading));
            for script in scenarios.iter().chain([&random]) {
                assert!(
                    messages(script, reading) == messages(script, twin),
                    "{reading}: {script:?}"
                );
            }
        }
    }
}
