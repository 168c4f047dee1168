//! A conformance tester for AODV (RFC 3561).

mod address;
mod capture;
mod cli;
mod interpretation;
mod model;
mod pipeline;
mod replay;
mod report;
mod rules;
mod time;
mod trace;
mod wire;

// The binary's entry point, and no part of the library's interface.
#[doc(hidden)]
pub use cli::run as run_command_line;
