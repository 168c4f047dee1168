//! How long a host keeps AODV waiting, as measured by the time that nodes take to forward a RREQ.

use super::excuse::Excuse;
use crate::interpretation::Interpretation;
use crate::time::Duration;
use crate::trace::Sight;

/// The scheduler makes rare waits far longer than the mean. On loaded Linux guests the longest was 35 times it.
const TAIL: i64 = 50;
/// With fewer measurements than this, the interpretation's limit is taken.
const ENOUGH: i64 = 8;
/// A probed target runs in real time, even if it is a simulator. Its few reactions are all seen, so it gets a multiple of the
/// slowest, within these bounds. That keeps one message of a probe apart from the next.
const PROBED: (i64, Duration, Duration) =
    (3, Duration::from_millis(50), Duration::from_millis(250));

/// Timers count milliseconds, and a capture's stamp is not quite the moment at which a node acts.
const PRECISION: Duration = Duration::from_millis(2);

#[derive(Clone, Copy, Debug)]
pub(crate) struct HostDelay {
    pub usual: Duration,
    pub longest: Duration,
    limit: Duration,
    is_probed: bool,
    sum: Duration,
    count: i64,
}

impl HostDelay {
    pub fn new(rules: &Interpretation, sight: &Sight) -> Self {
        let (is_probed, zero) = (sight.probed.is_some(), Duration::ZERO);
        let (longest, limit) = match rules.settings.host_delay {
            _ if !rules.is_timed() => (zero, zero),
            setting if is_probed => (PROBED.1, setting.max(PROBED.2)),
            setting => (setting, setting),
        };
        Self { usual: zero, longest, limit, is_probed, sum: zero, count: 0 }
    }

    /// The excuse that a timer needs which is so far outside its window, if it needs one.
    pub fn shifts_timer(&self, off_by: Duration) -> Option<Excuse> {
        (off_by > PRECISION + self.usual).then_some(Excuse::HostDelay)
    }

    /// The excuse for a link that times out in the middle of another step, where links are checked only now and then.
    pub fn polls_links(rules: &Interpretation) -> Option<Excuse> {
        (rules.settings.link_timeout_slack > Duration::ZERO).then_some(Excuse::HostDelay)
    }

    /// A node took this long from hearing a RREQ to forwarding it.
    pub fn measure(&mut self, reaction: Duration) {
        (self.sum, self.count) = (self.sum + reaction.min(self.limit), self.count + 1);
        self.usual = Duration::from_nanos(self.sum.nanos() / self.count);
        if self.is_probed {
            self.longest = self.longest.max(reaction * PROBED.0).min(self.limit);
        } else if self.count >= ENOUGH {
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
