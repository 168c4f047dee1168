//! A progress bar on standard error, for inputs that take long enough to need one.

use std::io::{self, IsTerminal};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};

use crate::trace::{self, Trace};

const PATIENCE: Duration = Duration::from_millis(500);

/// Clears its bar when it is dropped.
pub(super) struct Progress {
    bar: Option<ProgressBar>,
    reading: trace::Progress,
    began: Instant,
}

impl Progress {
    /// Shows nothing for a pipe, whose length is not known, or without a terminal.
    pub fn of(trace: &Trace) -> Self {
        let reading = trace.progress();
        let bar = reading.total().filter(|_| io::stderr().is_terminal()).map(|total| {
            let style = ProgressStyle::with_template(
                "reading [{bar:40}] {percent}% of {total_bytes}, {eta} left",
            )
            .expect("the template is valid")
            .progress_chars("=> ");
            ProgressBar::with_draw_target(Some(total), ProgressDrawTarget::stderr())
                .with_style(style)
        });
        Self { bar, reading, began: Instant::now() }
    }

    pub fn update(&self) {
        if let Some(bar) = self.bar.as_ref().filter(|_| self.began.elapsed() > PATIENCE) {
            bar.set_position(self.reading.read());
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
