//! Reads a trace on one thread while its events are used on another.

use std::ops::ControlFlow;
use std::sync::mpsc;
use std::{panic, thread};

use crate::trace::{Event, ReadError, Summary, Trace};

/// How many batches the reader may be ahead. This bounds the memory between the two threads.
const BATCHES_AHEAD: usize = 32;

/// Hands each batch of events to `consume`, until the trace ends or `consume` breaks.
///
/// `observe` sees each batch first, on the reading thread.
pub(crate) fn run(
    mut trace: Trace,
    mut observe: impl FnMut(&[Event]) + Send,
    mut consume: impl FnMut(&mut Vec<Event>) -> ControlFlow<()>,
) -> Result<Summary, ReadError> {
    let (send_full, full) = mpsc::sync_channel(BATCHES_AHEAD);
    let (send_empty, empty) = mpsc::channel::<Vec<Event>>();
    thread::scope(|scope| {
        let reader = scope.spawn(move || {
            loop {
                let mut batch = empty.try_recv().unwrap_or_default();
                let more = trace.read(&mut batch);
                observe(&batch);
                if send_full.send(batch).is_err() || !more {
                    return trace.finish();
                }
            }
        });
        for mut batch in full {
            if consume(&mut batch).is_break() {
                break;
            }
            batch.clear();
            // A reader that has finished needs no more batches.
            send_empty.send(batch).ok();
        }
        reader.join().unwrap_or_else(|cause| panic::resume_unwind(cause))
    })
}
