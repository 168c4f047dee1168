//! When a node that has no timer for each entry is likely to notice that a lifetime is over.

use std::collections::VecDeque;

use super::READ_AHEAD;
use crate::address::Address;
use crate::model::Deadline;
use crate::time::{Duration, Time};
use crate::trace::{Event, EventKind, Packet};
use crate::wire::Message;

/// A lifetime that ends with a sweep, to the millisecond, is not over yet.
const TICK: Duration = Duration::from_millis(1);

/// The looks at the table under `deletion: with-hellos`, a few seconds either side of the present.
#[derive(Default)]
pub(super) struct Sweeps {
    /// Each with the highest address that it may pass, or `None` for a sweep of the whole table.
    looks: VecDeque<(Time, Option<Address>)>,
}

fn highest_address(packet: &Packet) -> Address {
    let ends = packet.message().and_then(Message::ends).into_iter().flatten();
    let lost = packet.lost().iter().map(|lost| lost.dest);
    ends.chain(lost).chain(packet.destination).max().unwrap_or(packet.source)
}

impl Sweeps {
    pub fn preview(&mut self, event: &Event) {
        let look = match &event.kind {
            EventKind::Sent(packet) if matches!(packet.message(), Some(Message::Hello(_))) => None,
            EventKind::Sent(packet) | EventKind::Heard(packet) => Some(highest_address(packet)),
            _ => return,
        };
        self.looks.push_back((event.time, look));
    }

    pub fn advance(&mut self, now: Time) {
        let forgotten = self.looks.partition_point(|look| look.0 < now - READ_AHEAD * 2);
        self.looks.drain(..forgotten);
    }

    /// When a lifetime that ends `within` is noticed. Only a sweep deletes, but a lookup expires the `valid` route that it passes.
    pub fn notice(&self, within: Deadline, valid: Option<Address>) -> Option<Deadline> {
        let after = |time: Time| {
            self.looks.range(self.looks.partition_point(|look| look.0 <= time + TICK)..)
        };
        let passes = |highest: Address| valid.is_some_and(|dest| dest <= highest);
        let first = after(within.earliest).find(|look| look.1.is_none_or(passes))?;
        let sweep = after(within.latest).find(|look| look.1.is_none())?;
        Some(Deadline { earliest: first.0, latest: sweep.0 })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::testing::node;

    #[test]
    fn a_lookup_notices_an_expiry_only_of_an_address_that_it_passes_and_deletes_nothing() {
        let at = |millis| Time::ZERO + Duration::from_millis(millis);
        let sweeps =
            Sweeps { looks: [(at(0), None), (at(400), Some(node(5))), (at(1000), None)].into() };
        let noticed =
            |valid| sweeps.notice(Deadline::at(at(0)), valid).map(|it| (it.earliest, it.latest));
        assert_eq!(noticed(Some(node(4))), Some((at(400), at(1000))));
        assert_eq!(noticed(Some(node(6))), Some((at(1000), at(1000))));
        assert_eq!(noticed(None), Some((at(1000), at(1000))));
    }
}
