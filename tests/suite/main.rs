//! The integration tests, in one binary so that it is linked once.

mod captures;
mod faults;
mod layers;
mod outputs;
mod recorded;
mod simulation;
