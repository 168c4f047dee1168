//! Checks of a pipe or an interface: findings are told as they come, and Ctrl-C ends the input.

use std::io::{self, Write};
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::{self, Instant, SystemTime};

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::capture::interrupt;
use crate::cli::Result;
use crate::report::place::Places;
use crate::report::text::Lines;
use crate::report::words::count;
use crate::rules::{Finding, Kind, Rule};
use crate::time::{Duration, Time};
use crate::trace::{Event, ReadOptions, Trace};

/// How long a frame may take from the interface to the reader.
const LATENCY: Duration = Duration::from_secs(1);
/// How long a busy input may read ahead, as a file does, before its first findings are due.
const PATIENCE: time::Duration = time::Duration::from_secs(5);
/// What a shell reports for a process that Ctrl-C killed.
const KILLED: i32 = 130;

/// From now on a first Ctrl-C or SIGTERM ends the input, and a second one the process.
/// SIGHUP is left alone, so that `nohup` works.
pub(in crate::cli) fn catch_interrupt() -> Result<()> {
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, KILLED, interrupt::flag())
            .and_then(|_| flag::register(signal, interrupt::flag()))
            .map_err(|error| format!("cannot catch Ctrl-C: {error}"))?;
    }
    Ok(())
}

/// What went unchecked because of the way in which a live input was read.
#[derive(Default)]
pub(super) struct Losses {
    /// By the kernel, on an interface; `None` for a pipe.
    dropped: Option<Arc<AtomicU32>>,
}

impl Losses {
    /// A pipe has an end of its own, whereas Ctrl-C is the only end of an interface.
    pub fn is_interrupted(&self) -> bool {
        self.dropped.is_none() && interrupt::is_requested()
    }

    pub fn warning(&self) -> Option<String> {
        match self.dropped.as_ref().map(|dropped| dropped.load(Ordering::Relaxed)) {
            _ if self.is_interrupted() => {
                Some("interrupted, so only what had come by then was checked".to_owned())
            }
            None | Some(0) => None,
            Some(dropped) => Some(format!(
                "the kernel dropped {} before the check saw them, which may explain some findings",
                count(dropped, "frame")
            )),
        }
    }
}

#[cfg(feature = "live")]
pub(super) fn listen(name: &str, options: &ReadOptions) -> Result<(Trace, Losses)> {
    let interface = crate::capture::interface::Interface::open(name)?;
    let losses = Losses { dropped: Some(interface.dropped()) };
    crate::cli::tell(
        crate::report::style::NOTE,
        "listening",
        &format!("on {name}; Ctrl-C ends the check"),
    );
    Ok((Trace::live(name.as_ref(), Box::new(interface), options)?, losses))
}

#[cfg(not(feature = "live"))]
pub(super) fn listen(name: &str, _: &ReadOptions) -> Result<(Trace, Losses)> {
    Err(format!(
        "this build cannot capture from an interface. Either pipe a capture in:\n    \
         tcpdump -U -i {name} -w - | aodv-conform -\n\
         or install libpcap's headers (libpcap-dev) and build again:\n    \
         cargo install --path . --features live"
    )
    .into())
}

/// Keeps the time of a live input, so that the replay need not wait for more events to judge.
pub(super) struct Clock {
    is_interface: bool,
    opened: Instant,
    /// The times of the first and the latest event.
    span: Option<(Time, Time)>,
}

pub(super) struct Reading {
    /// When the run began.
    pub start: Time,
    /// No event before this moment is still to come.
    pub complete_until: Option<Time>,
}

impl Clock {
    pub fn new(is_interface: bool) -> Self {
        Self { is_interface, opened: Instant::now(), span: None }
    }

    /// Takes the batch that has just been read. An empty one means that the input is quiet.
    pub fn read(&mut self, events: &[Event]) -> Option<Reading> {
        if let (Some(first), Some(last)) = (events.first(), events.last()) {
            self.span.get_or_insert((first.time, last.time)).1 = last.time;
        }
        let (start, latest) = self.span?;
        let complete_until = if events.is_empty() && self.is_interface {
            let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
            Some(Time::from_nanos(now.as_nanos() as i64) - LATENCY)
        } else {
            // The writer of a pipe may be holding frames back, so its clock stops with them.
            (events.is_empty() || self.opened.elapsed() > PATIENCE).then_some(latest)
        };
        Some(Reading { start, complete_until })
    }
}

/// Prints each finding once, as soon as it is established.
pub(super) struct Ticker<'a> {
    paths: Vec<PathBuf>,
    is_text: bool,
    allowed: &'a [Rule],
    with_notices: bool,
    out: Box<dyn Write>,
    seen: usize,
    has_printed: bool,
}

impl<'a> Ticker<'a> {
    pub fn new(
        trace: &Trace,
        allowed: &'a [Rule],
        with_notices: bool,
        out: Box<dyn Write>,
    ) -> Self {
        let (paths, is_text) = (trace.paths().to_vec(), trace.sight().every_node);
        Self { paths, is_text, allowed, with_notices, out, seen: 0, has_printed: false }
    }

    /// Takes all findings so far, of a run that began at `start`.
    pub fn follow(&mut self, findings: &[Finding], start: Time) {
        let new = findings.iter().skip(std::mem::replace(&mut self.seen, findings.len()));
        for finding in new.filter(|finding| self.with_notices || finding.kind != Kind::Notice) {
            let places = Places::new(self.paths.iter().map(|path| (&**path, self.is_text)), start);
            let mut lines = Lines::default();
            lines.headline(finding, self.allowed.contains(&finding.rule), &places);
            self.has_printed = true;
            let printed = lines.write(&mut self.out).and_then(|()| self.out.flush());
            // With `| head` gone, a check of an endless input would run for nobody.
            if printed.is_err_and(|error| error.kind() == io::ErrorKind::BrokenPipe) {
                interrupt::request();
            }
        }
    }

    /// Sets the report apart from what was printed.
    pub fn finish(mut self) {
        if self.has_printed {
            writeln!(self.out, "\n{:-<100}\n", "-- the whole run ").ok();
        }
    }
}
