//! Follows each data packet and each route discovery to its end, in bounded memory.
//!
//! These are the two properties of TR 5513, section 9, held against a capture. docs/flows.md defines the terms.

mod discovery;
mod flow;
mod journey;
mod latency;
mod tracker;
mod unsent;

pub(crate) use discovery::{Discovery, Failure};
pub(crate) use flow::{Flow, Losses, Outage, PathUse};
pub(crate) use journey::Cause;
pub(crate) use latency::Latency;
pub(crate) use tracker::Tracker;
pub(crate) use unsent::Estimate;

use serde::Serialize;

use crate::address::Address;
use crate::time::Time;
use crate::trace::{Event, FrameRef};

/// A source and a destination.
type Pair = (Address, Address);

/// What became of the data and the discoveries of one run.
#[derive(Debug, Default, Serialize)]
pub(crate) struct Flows {
    /// In the order of their addresses.
    #[serde(skip)]
    pub all: Vec<Flow>,
    pub delivery: Option<Delivery>,
    pub discovery: Option<Discovery>,
    /// A limit was reached, so some flows or some of their details are missing.
    #[serde(skip)]
    pub is_abridged: bool,
}

/// The packets of one flow or of all, as far as the capture shows their fate.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Delivery {
    /// With those that never left their source.
    #[serde(flatten)]
    pub sent: Estimate,
    pub delivered: u64,
    pub ratio: f64,
    /// With the most and with the fewest packets that can have been sent.
    pub ratio_range: [f64; 2],
    pub delivered_bytes: u64,
    /// In bits a second, from the first packet sent to the last delivered.
    pub throughput: Option<f64>,
    pub delay: Option<Latency>,
    pub counted_from: Start,
    pub arrival: Arrival,
}

/// Where a packet is first seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Start {
    /// An ns-2 trace has the line of the agent that sends it.
    Application,
    /// Any wait for a route is over by then.
    FirstTransmission,
}

/// How the arrival of a reply or a data packet is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Arrival {
    /// The receiver's own capture has it.
    Received,
    /// It was seen to be sent on its last hop, where it may still have been lost.
    LastHop,
}

/// A frame, and when it was.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Mark {
    pub time: Time,
    pub frame: FrameRef,
}

impl Mark {
    fn of(event: &Event) -> Self {
        Self { time: event.time, frame: event.frame }
    }
}

/// How many more records of paths, losses and failures may be kept, over all flows.
struct Room {
    left: usize,
    has_run_out: bool,
}

impl Default for Room {
    fn default() -> Self {
        Self { left: 400_000, has_run_out: false }
    }
}

impl Room {
    fn keep<T>(&mut self, records: &mut Vec<T>, record: T) {
        match self.left.checked_sub(1) {
            Some(left) => {
                self.left = left;
                records.push(record);
            }
            None => self.has_run_out = true,
        }
    }
}
