//! What the frames have lately said about the way to one destination.

use std::collections::VecDeque;

use crate::address::Address;
use crate::model::RequestKey;
use crate::time::Time;
use crate::wire::Sqn;

const KEPT: usize = 256;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Source {
    Hello,
    /// All copies of one of its RREQs.
    Flood(RequestKey),
    Reply {
        from: Address,
        to: Option<Address>,
        hops: u8,
    },
    Error {
        no_delete: bool,
    },
}

#[derive(Clone, Copy)]
pub(crate) struct Offer {
    /// The last time at which it was made.
    pub time: Time,
    pub sqn: Sqn,
    pub source: Source,
}

#[derive(Default)]
pub(crate) struct Offers {
    /// In order of time.
    kept: VecDeque<Offer>,
    /// The time of the last one that is no longer kept.
    forgotten: Option<Time>,
}

impl Offers {
    pub fn add(&mut self, new: Offer) {
        match self.kept.back_mut() {
            Some(last) if (last.sqn, last.source) == (new.sqn, new.source) => last.time = new.time,
            _ => self.kept.push_back(new),
        }
        if self.kept.len() > KEPT {
            self.forgotten = self.kept.pop_front().map(|oldest| oldest.time);
        }
    }

    pub fn kept(&self) -> impl Iterator<Item = &Offer> {
        self.kept.iter()
    }

    /// Those made at `time` or later, the latest first, unless some are forgotten.
    pub fn since(&self, time: Time) -> Option<impl Iterator<Item = &Offer>> {
        let offers = self.kept.iter().rev().take_while(move |offer| offer.time >= time);
        self.forgotten.is_none_or(|forgotten| forgotten < time).then_some(offers)
    }
}
