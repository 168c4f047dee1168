//! Whether something that chance explains once has happened too often for chance.

use crate::time::{Duration, Time};

/// The most often that one test takes chance for a fault.
pub(crate) const FALSE_ALARMS: f64 = 0.01;
/// What follows one accident within this time may be its consequence.
const EPISODE: Duration = Duration::from_secs(3);

/// How many separate accidents it would take to explain events at these times, which are in order.
pub(crate) fn episodes(times: impl Iterator<Item = Time>) -> u32 {
    let mut began = Time::LONG_AGO;
    times
        .filter(|&time| time - began > EPISODE && std::mem::replace(&mut began, time) < time)
        .count() as u32
}

/// The chance of at least `count` independent accidents where `expected` are expected (the Poisson tail).
pub(crate) fn chance_of(count: u32, expected: f64) -> f64 {
    // In logarithms, since the first term underflows where hundreds are expected.
    let terms = (0..count).scan(-expected, |log, index| {
        Some(std::mem::replace(log, *log + (expected / f64::from(index + 1)).ln()).exp())
    });
    (1.0 - terms.sum::<f64>()).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tail_is_that_of_the_poisson_distribution() {
        for (count, expected, tail) in [
            (0, 1.0, 1.0),
            (1, 0.01, 0.00995),
            (3, 1.0, 0.0803),
            (1, 0.0, 0.0),
            (1000, 1000.0, 0.5042),
        ] {
            assert!((chance_of(count, expected) - tail).abs() < 1e-4, "{count} of {expected}");
        }
    }

    #[test]
    fn a_burst_is_one_episode() {
        let times = [0, 1, 2, 9, 10, 20].map(|second| Time::ZERO + Duration::from_secs(second));
        assert_eq!(episodes(times.into_iter()), 3);
    }
}
