//! How long things took.

use serde::Serialize;

use crate::time::Duration;

/// In seconds.
#[derive(Clone, Debug, PartialEq, Serialize)]
pub(crate) struct Latency {
    pub mean: f64,
    pub median: f64,
    pub max: f64,
}

#[derive(Default)]
pub(super) struct Spans {
    pub count: u64,
    total_seconds: f64,
    longest: Duration,
    /// Those that the median is taken of.
    first: Vec<Duration>,
}

impl Spans {
    pub fn add(&mut self, span: Duration, most_kept: usize) {
        let span = span.max(Duration::ZERO);
        self.count += 1;
        self.total_seconds += span.seconds();
        self.longest = self.longest.max(span);
        if self.first.len() < most_kept {
            self.first.push(span);
        }
    }

    pub fn merge(&mut self, other: &Self) {
        self.count += other.count;
        self.total_seconds += other.total_seconds;
        self.longest = self.longest.max(other.longest);
        self.first.extend(&other.first);
    }

    pub fn latency(&mut self) -> Option<Latency> {
        self.first.sort_unstable();
        let median = self.first.get(self.first.len() / 2)?.seconds();
        Some(Latency {
            mean: self.total_seconds / self.count as f64,
            median,
            max: self.longest.seconds(),
        })
    }
}
