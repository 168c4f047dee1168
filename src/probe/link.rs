//! The Ethernet between the prober and its target.

use std::time::{Instant, SystemTime};

use crate::time::{Duration, Time};

/// An error says what became of the target or the link, as in "the command ended".
pub(crate) trait Link {
    fn now(&self) -> Time;

    fn send(&mut self, frame: &[u8]) -> Result<(), String>;

    /// The next frame, if one has come by `until`. It may also return early without one.
    fn receive(&mut self, until: Time) -> Result<Option<Vec<u8>>, String>;

    /// Ends the target, and starts it again.
    fn restart(&mut self) -> Result<(), String> {
        Err("only a target that --exec has started can be restarted".to_owned())
    }
}

/// The time of day, without the steps that a system's clock can take.
pub(super) struct WallClock {
    start: Time,
    since: Instant,
}

impl WallClock {
    pub fn start() -> Self {
        let since_epoch = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        Self { start: Time::from_nanos(since_epoch.as_nanos() as i64), since: Instant::now() }
    }

    pub fn now(&self) -> Time {
        self.start + Duration::from_nanos(self.since.elapsed().as_nanos() as i64)
    }

    /// How long it is until `moment`, but no more than `most`.
    pub fn left(&self, moment: Time, most: Duration) -> std::time::Duration {
        let left = (moment - self.now()).clamp(Duration::ZERO, most);
        std::time::Duration::from_nanos(left.nanos() as u64)
    }
}
