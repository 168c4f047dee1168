//! The model held against the text of TR 5513 and RFC 3561, one node at a time.
//!
//! The node under test is `n`. Entries and messages are written as in the report: see `notation.rs`.

mod basic_routine;
mod departures;
mod discovery;
mod flags;
mod improvements;
mod lifetimes;
mod links;
mod notation;
mod packets;
mod replies;
mod requests;
mod resolutions;
mod rollover;
mod route_errors;
mod story;
mod update;
mod variants;

use story::Story;

/// What a node sends when it keeps silent.
const NOTHING: [&str; 0] = [];

/// The model as printed.
fn printed() -> Story {
    Story::under("untimed")
}

/// The model with the RFC's timers, flags and TTLs.
fn timed() -> Story {
    Story::under("default")
}
