//! Frames from a network interface, through libpcap.

use std::sync::Arc;
use std::sync::atomic::{AtomicU32, Ordering};
use std::{fs, thread, time};

use super::{Direction, Fault, Frame, FrameSource, LinkType, interrupt};
use crate::time::{Duration, Time};

/// Holds the longest aggregate of 802.11. In immediate mode each frame takes this much of the buffer.
const SNAP_LENGTH: i32 = 12_000;
const BUFFER: i32 = 32 << 20;
/// libpcap's own timeout need not run out on a silent interface, so it is polled.
const POLL: time::Duration = time::Duration::from_millis(5);

pub(crate) struct Interface {
    capture: pcap::Capture<pcap::Active>,
    link: LinkType,
    own_address: Option<Vec<u8>>,
    frames: u64,
    bytes: Vec<u8>,
    dropped: Arc<AtomicU32>,
}

impl Interface {
    pub fn open(name: &str) -> Result<Self, String> {
        let capture = pcap::Capture::from_device(name)
            .map(|it| it.promisc(name != "any").immediate_mode(true))
            .and_then(|it| it.snaplen(SNAP_LENGTH).buffer_size(BUFFER).open())
            .and_then(pcap::Capture::setnonblock)
            .map_err(|error| format!("cannot capture on {name}: {error}"))?;
        let link = LinkType(capture.get_datalink().0 as u16);
        if link.name().is_none() {
            return Err(format!("cannot capture on {name}: {link} is not supported"));
        }
        let own_address = link_address(name).filter(|_| link == LinkType::ETHERNET);
        Ok(Self {
            capture,
            link,
            own_address,
            frames: 0,
            bytes: Vec::new(),
            dropped: Arc::default(),
        })
    }

    /// How many frames the kernel had no room for. It is set when the capture ends.
    pub fn dropped(&self) -> Arc<AtomicU32> {
        Arc::clone(&self.dropped)
    }

    fn note_drops(&mut self) {
        let dropped = self.capture.stats().map_or(0, |stats| stats.dropped);
        self.dropped.store(dropped, Ordering::Relaxed);
    }
}

impl FrameSource for Interface {
    fn next_frame(&mut self) -> Result<Option<Frame<'_>>, Fault> {
        let header = loop {
            if interrupt::is_due() {
                self.note_drops();
                return Ok(None);
            }
            match self.capture.next_packet() {
                Ok(packet) => {
                    packet.data.clone_into(&mut self.bytes);
                    break *packet.header;
                }
                Err(pcap::Error::TimeoutExpired) => thread::sleep(POLL),
                Err(error) => {
                    self.note_drops();
                    return Err(Fault::Damaged(error.to_string()));
                }
            }
        };
        self.frames += 1;
        let stamp = time::Duration::new(header.ts.tv_sec as u64, header.ts.tv_usec as u32 * 1_000);
        // Its own frames tell whose capture this is.
        let is_own =
            self.own_address.is_some() && self.bytes.get(6..12) == self.own_address.as_deref();
        Ok(Some(Frame {
            number: self.frames,
            time: Time::ZERO + Duration::from_nanos(stamp.as_nanos() as i64),
            link: self.link,
            interface: 0,
            direction: is_own.then_some(Direction::Out),
            bytes: &self.bytes,
            length: header.len,
        }))
    }

    fn format(&self) -> &'static str {
        "live"
    }
}

/// The interface's link address, on Linux. Loopback's is all zero, and names no sender.
fn link_address(name: &str) -> Option<Vec<u8>> {
    let text = fs::read_to_string(format!("/sys/class/net/{name}/address")).ok()?;
    let bytes = text.trim().split(':').map(|byte| u8::from_str_radix(byte, 16).ok());
    bytes.collect::<Option<Vec<_>>>().filter(|bytes| bytes.iter().any(|&byte| byte != 0))
}
