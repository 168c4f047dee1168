//! A target at the other end of a network interface, through libpcap.

use std::thread;

use super::link::{Link, WallClock};
use crate::capture::LinkType;
use crate::time::{Duration, Time};

/// libpcap's own timeout need not run out on a silent interface, so it is polled.
const POLL: Duration = Duration::from_millis(1);

pub(crate) struct Interface {
    capture: pcap::Capture<pcap::Active>,
    clock: WallClock,
}

impl Interface {
    pub fn open(name: &str) -> Result<Self, String> {
        let refuse = |cause: &dyn std::fmt::Display| format!("cannot probe on {name}: {cause}");
        // libpcap takes these two names for all interfaces at once.
        if name.is_empty() || name == "any" {
            return Err(refuse(&"name the one interface that leads to the target"));
        }
        let capture = pcap::Capture::from_device(name)
            .and_then(|it| it.promisc(true).immediate_mode(true).snaplen(2048).open())
            .and_then(pcap::Capture::setnonblock)
            .map_err(|error| refuse(&error))?;
        match LinkType(capture.get_datalink().0 as u16) {
            LinkType::ETHERNET => Ok(Self { capture, clock: WallClock::start() }),
            link => Err(refuse(&format_args!("it has {link}, not Ethernet"))),
        }
    }
}

impl Link for Interface {
    fn now(&self) -> Time {
        self.clock.now()
    }

    fn send(&mut self, frame: &[u8]) -> Result<(), String> {
        self.capture.sendpacket(frame).map_err(|error| format!("the interface failed ({error})"))
    }

    fn receive(&mut self, until: Time) -> Result<Option<Vec<u8>>, String> {
        match self.capture.next_packet() {
            Ok(packet) => Ok(Some(packet.data.to_vec())),
            Err(pcap::Error::TimeoutExpired) => {
                thread::sleep(self.clock.left(until, POLL));
                Ok(None)
            }
            Err(error) => Err(format!("the interface failed ({error})")),
        }
    }
}
