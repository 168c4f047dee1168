//! What the prober has learnt of its target from the frames that it sent.

use super::step::{Number, Span, Timer};
use crate::address::Address;
use crate::capture::link::Mac;
use crate::capture::packet::IpPacket;
use crate::time::{Duration, Time};
use crate::wire::{Message, Sqn};

/// A timer that seems longer than this is taken to be misread. It would hold up every probe.
const LONGEST_TIMER: Duration = Duration::from_secs(60);
const SHORTEST_TIMER: Duration = Duration::from_millis(200);
/// The first probe offers its route for less than this.
const NOT_RENEWED: Duration = Duration::from_millis(600);

pub(super) struct Target {
    pub address: Address,
    pub mac: Option<Mac>,
    /// The IP destination of its broadcasts. It may heed no other.
    pub broadcast: Option<Address>,
    /// Each of its AODV messages.
    pub messages: Vec<Message>,
    pub last_message: Time,
    sqn: Sqn,
    pub sends_hellos: bool,
    /// The lifetime in its hellos.
    pub link_timeout: Duration,
    active_route_timeout: Option<Duration>,
    /// The destination of the last data that it passed on, and when.
    last_data: Option<(Address, Time)>,
}

impl Target {
    /// Until its timers are measured, they are the defaults of RFC 3561.
    pub fn new(address: Address) -> Self {
        Self {
            address,
            mac: None,
            broadcast: None,
            messages: Vec::new(),
            last_message: Time::LONG_AGO,
            sqn: Sqn::ZERO,
            sends_hellos: false,
            link_timeout: Duration::from_secs(2),
            active_route_timeout: None,
            last_data: None,
        }
    }

    pub fn note(&mut self, packet: &IpPacket, now: Time) {
        let Some(message) = packet.message() else {
            return self.last_data = Some((packet.destination, now));
        };
        if packet.is_broadcast {
            self.broadcast = Some(packet.destination);
        }
        let timer = |millis: u32, gone| {
            (Duration::from_millis(millis.into()) + gone).clamp(SHORTEST_TIMER, LONGEST_TIMER)
        };
        let is_own = |(about, _): &(Address, Sqn)| *about == self.address;
        match (message, self.last_data) {
            (Message::Hello(hello), _) => {
                (self.sends_hellos, self.link_timeout) =
                    (true, timer(hello.rrep.lifetime_ms, Duration::ZERO))
            }
            // The first probe has data renew a route, and then asks what is left of it.
            (Message::Rrep(rrep), Some((dest, used))) if rrep.dest == dest => {
                let left = Some(timer(rrep.lifetime_ms, now - used)).filter(|&it| it > NOT_RENEWED);
                self.active_route_timeout = self.active_route_timeout.or(left);
            }
            _ => {}
        }
        let is_passed_on = matches!(message, Message::Rrep(rrep) if rrep.hops > 1);
        if let Some((_, sqn)) = message.offered().filter(is_own).filter(|_| !is_passed_on) {
            self.sqn = sqn;
        }
        self.messages.push(message.clone());
        self.last_message = now;
    }

    /// What the first probe has not shown stays at its default.
    pub fn end_measuring(&mut self) {
        self.active_route_timeout = Some(self.active_route_timeout());
    }

    fn active_route_timeout(&self) -> Duration {
        self.active_route_timeout.unwrap_or(Duration::from_secs(3))
    }

    pub fn time(&self, span: Span) -> Duration {
        let timer = span.timer.map(|timer| match timer {
            Timer::ActiveRoute => self.active_route_timeout(),
            Timer::Link => self.link_timeout,
        });
        timer.unwrap_or_default() + span.more
    }

    pub fn number(&self, number: Number) -> Sqn {
        match number {
            Number::Fixed(sqn) => sqn,
            Number::AboveOwn(steps) => self.sqn.plus(steps),
        }
    }

    /// How often a neighbour must send a hello to keep its link up.
    pub fn hello_interval(&self) -> Duration {
        self.link_timeout.half().min(Duration::from_secs(1))
    }
}
