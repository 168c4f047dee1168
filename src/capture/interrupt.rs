//! Ends pipes and live interfaces on request, so that what they gave can still be reported.

use std::io::{self, Cursor, Read};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::sync::{Arc, LazyLock, OnceLock};
use std::thread;
use std::time::{Duration, Instant};

/// The Ctrl-C that stops this program stops `tcpdump` too, which then has its last frames to write.
const GRACE: Duration = Duration::from_millis(300);
const POLL: Duration = Duration::from_millis(50);
const CHUNK: usize = 64 << 10;
const CHUNKS_AHEAD: usize = 4;

/// Like the signal that sets it, this is one for the whole process.
static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static NOTICED: OnceLock<Instant> = OnceLock::new();

/// Setting it asks every stream to end.
pub(crate) fn flag() -> Arc<AtomicBool> {
    REQUESTED.clone()
}

pub(crate) fn request() {
    REQUESTED.store(true, Ordering::Relaxed);
}

pub(crate) fn is_requested() -> bool {
    REQUESTED.load(Ordering::Relaxed)
}

pub(super) fn is_due() -> bool {
    is_requested() && NOTICED.get_or_init(Instant::now).elapsed() >= GRACE
}

/// A pipe that ends on request. A read cannot be broken off, so a thread of its own does the waiting.
pub(super) struct Interruptible {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: Cursor<Vec<u8>>,
}

impl Interruptible {
    pub fn new(mut pipe: impl Read + Send + 'static) -> Self {
        let (sender, chunks) = mpsc::sync_channel(CHUNKS_AHEAD);
        thread::spawn(move || {
            let mut buffer = vec![0; CHUNK];
            loop {
                let chunk = match pipe.read(&mut buffer) {
                    Ok(0) => return,
                    Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                    read => read.map(|length| buffer[..length].to_vec()),
                };
                let failed = chunk.is_err();
                if sender.send(chunk).is_err() || failed {
                    return;
                }
            }
        });
        Self { chunks, chunk: Cursor::default() }
    }
}

impl Read for Interruptible {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.position() == self.chunk.get_ref().len() as u64 && !is_due() {
            match self.chunks.recv_timeout(POLL) {
                Ok(chunk) => self.chunk = Cursor::new(chunk?),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
        }
        self.chunk.read(buffer)
    }
}
