//! Traffic and sequence numbers over time, thinned as they grow so that memory stays bounded.

use std::collections::BTreeMap;

use crate::address::Address;
use crate::time::{Duration, Time};
use crate::trace::{Body, Event, EventKind};
use crate::wire::{Message, Sqn};

const MOST_BINS: usize = 240;
const MOST_DESTINATIONS: usize = 2_000;
const MOST_POINTS: usize = 256;

#[derive(Default)]
pub(crate) struct History {
    pub(super) traffic: Option<Traffic>,
    pub(super) numbers: BTreeMap<Address, Series>,
}

/// Transmissions in each of a row of equal spans.
pub(super) struct Traffic {
    pub start: Time,
    pub width: Duration,
    pub bins: Vec<u64>,
}

/// The moments at which a destination's sequence number changed.
#[derive(Default)]
pub(super) struct Series {
    pub points: Vec<(Time, Sqn)>,
    /// Rises closer together than this are one point.
    grain: Duration,
}

impl History {
    pub fn observe(&mut self, events: &[Event]) {
        for Event { time, node, kind, .. } in events {
            let EventKind::Sent(packet) = kind else { continue };
            self.traffic.get_or_insert_with(|| Traffic::starting(*time)).count(*time);
            let (dest, sqn) = match &packet.body {
                Body::Control(Message::Rreq(rreq)) => (rreq.origin, rreq.origin_sqn),
                Body::Control(Message::Rrep(rrep)) => (rrep.dest, rrep.dest_sqn),
                Body::Control(Message::Hello(hello)) => (hello.rrep.dest, hello.rrep.dest_sqn),
                _ => continue,
            };
            if self.numbers.len() < MOST_DESTINATIONS || self.numbers.contains_key(&dest) {
                let series = self.numbers.entry(dest).or_default();
                // Others pass on old numbers; only the node itself can show that its own fell.
                let news =
                    |&(_, last): &(_, Sqn)| sqn.is_newer_than(last) || dest == *node && sqn != last;
                if series.points.last().is_none_or(news) {
                    series.add(*time, sqn);
                }
            }
        }
    }
}

impl Traffic {
    fn starting(start: Time) -> Self {
        Self { start, width: Duration::from_millis(10), bins: Vec::new() }
    }

    fn count(&mut self, time: Time) {
        let bin = |width: Duration| (time - self.start).nanos().max(0) / width.nanos();
        while bin(self.width) >= MOST_BINS as i64 {
            self.bins = self.bins.chunks(2).map(|pair| pair.iter().sum()).collect();
            self.width = self.width * 2;
        }
        let bin = bin(self.width) as usize;
        self.bins.resize(self.bins.len().max(bin + 1), 0);
        self.bins[bin] += 1;
    }
}

impl Series {
    fn add(&mut self, time: Time, sqn: Sqn) {
        self.push(time, sqn);
        if self.points.len() < MOST_POINTS {
            return;
        }
        self.grain = Duration::from_nanos((time - self.points[0].0).nanos() / 64);
        for (time, sqn) in std::mem::take(&mut self.points) {
            self.push(time, sqn);
        }
        // A number that keeps falling cannot be thinned by its rises.
        if self.points.len() > MOST_POINTS * 3 / 4 {
            self.points = self.points.iter().copied().rev().step_by(2).rev().collect();
        }
    }

    fn push(&mut self, time: Time, sqn: Sqn) {
        match self.points.as_mut_slice() {
            [.., (since, before), last]
                if time - *since < self.grain
                    && last.1.is_newer_than(*before)
                    && sqn.is_newer_than(last.1) =>
            {
                *last = (time, sqn);
            }
            _ => self.points.push((time, sqn)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::fixture::at;

    #[test]
    fn a_long_series_is_thinned_but_keeps_its_fall() {
        let mut series = Series::default();
        for step in 0..100_000 {
            series.add(at(step), Sqn(step as u32 % 60_000));
        }
        let numbers: Vec<_> = series.points.iter().map(|point| point.1.0).collect();
        assert!(numbers.len() < MOST_POINTS);
        assert!(numbers.windows(2).any(|pair| pair == [59_999, 0]));
        assert_eq!(numbers.last(), Some(&39_999));
    }

    #[test]
    fn traffic_keeps_its_total_in_bounded_bins() {
        let mut traffic = Traffic::starting(at(0));
        (0..1000).map(|step| at(step * step)).chain([Time::NEVER]).for_each(|t| traffic.count(t));
        assert!(traffic.bins.len() <= MOST_BINS);
        assert_eq!(traffic.bins.iter().sum::<u64>(), 1001);
    }
}
