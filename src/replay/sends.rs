//! What a node is about to send. The replay reads ahead, so that it can hold the model's outputs
//! against the node's at the moment of their cause.

use std::collections::VecDeque;

use smallvec::SmallVec;

use crate::address::Address;
use crate::interpretation::Allowed;
use crate::model::{Ignored, Output, Route, Step};
use crate::rules::Rule;
use crate::time::Time;
use crate::trace::{Body, Event, EventKind, FrameRef, Packet};
use crate::wire::{Message, Sqn};

/// A frame with its packet, kept as a cause or as evidence.
#[derive(Clone, Debug)]
pub(super) struct Sighting {
    pub time: Time,
    pub frame: FrameRef,
    pub packet: Packet,
    pub heard_by: Option<Address>,
}

impl Sighting {
    pub fn of(event: &Event) -> Option<Self> {
        let (packet, heard_by) = match &event.kind {
            EventKind::Sent(packet) => (packet, None),
            EventKind::Heard(packet) => (packet, Some(event.node)),
            _ => return None,
        };
        Some(Self { time: event.time, frame: event.frame, packet: packet.clone(), heard_by })
    }
}

/// How well a transmission is explained. A firm claim shuts out other explanations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Claim {
    #[default]
    None,
    Tentative,
    Firm,
}

/// The model's nearest attempt at a transmission that it did not produce.
#[derive(Clone, Debug)]
pub(super) struct Miss {
    pub rule: Rule,
    /// The higher, the likelier that `cause` is what the node reacted to.
    pub rank: u8,
    pub cause: Option<Sighting>,
    pub expected: Result<Output, Ignored>,
    /// The entry that decided it.
    pub entry: Option<(Address, Option<Route>)>,
}

#[derive(Clone, Debug, Default)]
pub(super) struct Verdict {
    pub claim: Claim,
    /// Some explanation rests on no stand-in.
    pub is_exact: bool,
    /// The readings of all its explanations, and of those that need no unseen event or delay.
    pub allowed: Allowed,
    pub likely: Option<Allowed>,
    pub miss: Option<Box<Miss>>,
}

/// One destination of a RERR.
#[derive(Clone, Debug)]
pub(super) struct Item {
    pub dest: Address,
    pub sqn: Option<Sqn>,
    /// The trace prints it. Otherwise only the model suggests that it is there.
    pub is_printed: bool,
    /// The numbers that the model has for it; `None` for one from a stand-in.
    pub offered: SmallVec<[Option<Sqn>; 2]>,
    pub verdict: Verdict,
}

#[derive(Clone, Debug)]
pub(super) struct Send {
    pub sighting: Sighting,
    pub verdict: Verdict,
    pub items: Vec<Item>,
    /// For a RERR: its addressee is among those that some listed loss concerns.
    pub addressee_fits: bool,
    /// Whether a unicast reached its addressee, where that matters and is known.
    pub arrived: Option<bool>,
}

impl Send {
    pub fn new(sighting: Sighting) -> Self {
        let items = match &sighting.packet.body {
            Body::Control(Message::Rerr(rerr)) => rerr
                .dests
                .iter()
                .map(|lost| Item {
                    dest: lost.dest,
                    sqn: lost.sqn,
                    is_printed: true,
                    offered: SmallVec::new(),
                    verdict: Verdict::default(),
                })
                .collect(),
            _ => Vec::new(),
        };
        Self { sighting, verdict: Verdict::default(), items, addressee_fits: false, arrived: None }
    }

    pub fn message(&self) -> Option<&Message> {
        if let Body::Control(message) = &self.sighting.packet.body { Some(message) } else { None }
    }

    /// For a RERR, how many of its destinations the trace does not print.
    pub fn unprinted(&self) -> usize {
        if let Some(Message::Rerr(rerr)) = self.message() {
            usize::from(rerr.count).saturating_sub(rerr.dests.len())
        } else {
            0
        }
    }

    /// Whether some destination that the trace does not print is not yet accounted for.
    pub fn has_room(&self) -> bool {
        self.items
            .iter()
            .filter(|item| !item.is_printed && item.verdict.claim == Claim::Firm)
            .count()
            < self.unprinted()
    }

    /// Saves a close look at a transmission that has nothing to do with the step.
    pub fn may_follow(&self, step: Step) -> bool {
        match (step, self.message()) {
            (Step::Request(heard, _), Some(Message::Rreq(sent))) => heard.origin == sent.origin,
            (Step::Request(heard, _), Some(Message::Rrep(sent))) => heard.origin == sent.origin,
            (Step::Request(..), _) => false,
            _ => true,
        }
    }

    pub fn is_explained(&self) -> bool {
        match self.message() {
            Some(Message::Rerr(_)) => {
                self.items.iter().all(|item| item.verdict.claim != Claim::None)
            }
            _ => self.verdict.claim != Claim::None,
        }
    }
}

/// Where in `Sends` an output was found.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Spot {
    Control(usize),
    Data(usize),
    /// A RERR, and the position of a destination in it.
    Item(usize, usize),
    /// A RERR that does not print all its destinations.
    Unprinted(usize),
}

#[derive(Clone, Debug, Default)]
pub(super) struct Sends {
    pub control: VecDeque<Send>,
    pub data: VecDeque<Send>,
}

impl Sends {
    pub fn queue_for(&mut self, packet: &Packet) -> &mut VecDeque<Send> {
        if matches!(packet.body, Body::Data(_)) { &mut self.data } else { &mut self.control }
    }

    pub fn push(&mut self, sighting: Sighting) {
        self.queue_for(&sighting.packet).push_back(Send::new(sighting));
    }

    pub fn control_until(&self, end: Time) -> impl Iterator<Item = (usize, &Send)> {
        self.control.iter().enumerate().take_while(move |(_, send)| send.sighting.time <= end)
    }

    pub fn at(&self, spot: Spot) -> &Send {
        match spot {
            Spot::Data(index) => &self.data[index],
            Spot::Control(index) | Spot::Item(index, _) | Spot::Unprinted(index) => {
                &self.control[index]
            }
        }
    }

    pub fn claim_on(&self, spot: Spot) -> Claim {
        match spot {
            Spot::Item(index, item) => self.control[index].items[item].verdict.claim,
            _ => self.at(spot).verdict.claim,
        }
    }

    pub fn verdict_mut(&mut self, spot: Spot) -> &mut Verdict {
        match spot {
            Spot::Data(index) => &mut self.data[index].verdict,
            Spot::Control(index) | Spot::Unprinted(index) => &mut self.control[index].verdict,
            Spot::Item(index, item) => &mut self.control[index].items[item].verdict,
        }
    }
}
