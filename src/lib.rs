//! A conformance tester for AODV (RFC 3561).

mod address;
mod interpretation;
mod replay;
mod rules;
mod time;
mod trace;
mod wire;
