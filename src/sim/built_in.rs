//! The scenarios of `specs/scenarios`.

macro_rules! built_in {
    ($($name:literal),+ $(,)?) => {
        &[$(($name, include_str!(concat!("../../specs/scenarios/", $name, ".yaml")))),+]
    };
}

/// The name and YAML of each, in the order of the report.
pub(super) const BUILT_IN: &[(&str, &str)] = built_in![
    "first-discovery",
    "simple-discovery",
    "reply-takes-another-way",
    "loop-1a",
    "update-without-number",
    "loop-2b",
    "handicap-4b",
    "handicap-4b-relayed",
    "self-entry",
    "loop-7b",
    "loop-8abc",
    "loop-8abc-own-number",
    "loop-flagged-by-error",
    "loop-flagged-by-error-2a",
    "loop-flagged-by-error-6b",
    "error-with-equal-number",
    "error-with-lower-number",
    "loop-8a-9b",
    "handicap-10b",
    "discovery-fails",
    "discovery-fails-again",
    "delivery-needs-a-second-try",
    "delivery-waits-for-ever",
    "delivery-fails",
    "request-without-id",
    "outdated-reply",
    "outdated-reply-after-break",
    "neighbour-missed-2a",
    "long-route-2d",
    "reply-has-no-route",
    "precursors-incomplete",
    "long-route",
];
