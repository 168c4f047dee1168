//! How long a host keeps AODV waiting, as measured by the time that nodes take to forward a RREQ.

use crate::interpretation::Interpretation;
use crate::time::Duration;

/// The scheduler makes rare waits far longer than the mean. On loaded Linux guests the longest was 35 times it.
const TAIL: i64 = 50;
/// With fewer measurements than this, the interpretation's limit is taken.
const ENOUGH: i64 = 8;

#[derive(Clone, Copy, Debug)]
pub(crate) struct HostDelay {
    pub usual: Duration,
    pub longest: Duration,
    limit: Duration,
    sum: Duration,
    count: i64,
}

impl HostDelay {
    pub fn new(rules: &Interpretation) -> Self {
        let limit = if rules.is_timed() { rules.settings.host_delay } else { Duration::ZERO };
        Self { usual: Duration::ZERO, longest: limit, limit, sum: Duration::ZERO, count: 0 }
    }

    /// A node took this long from hearing a RREQ to forwarding it.
    pub fn measure(&mut self, reaction: Duration) {
        (self.sum, self.count) = (self.sum + reaction.min(self.limit), self.count + 1);
        self.usual = Duration::from_nanos(self.sum.nanos() / self.count);
        if self.count >= ENOUGH {
            self.longest = (self.usual * TAIL).min(self.limit);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::testing::run;
    use super::*;

    #[test]
    fn a_quick_host_gets_little_time_and_none_gets_more_than_the_limit() {
        let longest = |spec, micros: i64, count| {
            let mut host = run(spec).host;
            (0..count).for_each(|_| host.measure(Duration::from_nanos(micros * 1000)));
            host.longest.millis()
        };
        assert_eq!(longest("aodv-uu", 200, 100), 10);
        assert_eq!([longest("aodv-uu", 200, 1), longest("aodv-uu", 900_000, 100)], [250, 250]);
        assert_eq!(longest("ns3", 5000, 100), 0);
    }
}
