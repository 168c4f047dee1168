//! Checks a transmission that could not be held against its sender's table.
//!
//! Such a node may have heard any broadcast, and frames that the capture never saw. Nothing is pushed
//! to it: when it speaks, the `frames` that can have caused that are looked up and run through the model.

mod account;
mod check;
mod floods;
mod frames;
mod offers;
mod reply;
mod request;
mod trial;

pub(crate) use check::Hearing;
pub(crate) use floods::Flood;
pub(crate) use frames::{Frames, MAX_NODES};
pub(crate) use offers::{Offer, Source};
pub(crate) use trial::Sent;
