//! The probes of `specs/probes`.

macro_rules! built_in {
    ($($name:literal),+ $(,)?) => {
        &[$(($name, include_str!(concat!("../../specs/probes/", $name, ".yaml")))),+]
    };
}

/// The probe from which the target's timers are read.
pub(super) const MEASURING: &str = "timers";

/// The name and YAML of each. Those that wait long come early, and those that leave the target busy or confused last.
pub(super) const BUILT_IN: &[(&str, &str)] = built_in![
    "timers",
    "own-number",
    "deletion",
    "break-under-number-from-error",
    "failed-discovery",
    "route-lifetime",
    "link-break",
    "link-break-two-precursors",
    "local-repair",
    "break-under-unknown-number",
    "expiry-under-unknown-number",
    "relay-with-known-number",
    "forwarded-request",
    "reverse-route",
    "better-reply",
    "rollover",
    "reply-flags",
    "reply-from-table",
    "found-route",
    "neighbour-routes",
    "route-error",
    "unacknowledged-reply",
    "reply-to-unknown-number",
    "reply-to-number-from-error",
    "request-to-number-from-error",
    "equal-number",
    "error-numbers",
    "data-without-entry",
    "reply-about-target",
    "rate-limits",
    "restart",
];
