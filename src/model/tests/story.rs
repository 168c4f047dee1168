//! One node, what happens to it, and what it sends in return.

use super::notation::{Words, address, show_entry, show_transmission};
use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::model::*;
use crate::time::{Duration, Time};
use crate::wire::{Message, Sqn};

#[derive(Default)]
struct Air {
    out_of_range: Vec<Address>,
    sent: Vec<Transmission>,
    delivered: Vec<u32>,
}

impl Medium for Air {
    fn transmit(&mut self, transmission: Transmission) -> bool {
        let fails =
            matches!(transmission.cast, Cast::Unicast(to) if self.out_of_range.contains(&to));
        self.sent.push(transmission);
        !fails
    }

    fn deliver(&mut self, packet: DataPacket) {
        self.delivered.push(packet.id);
    }
}

/// Each method that makes the node act returns what it sent, failed unicasts included.
/// Times are in milliseconds from the start.
pub struct Story {
    rules: Interpretation,
    node: Node,
    air: Air,
    now: Time,
    packets: u32,
}

impl Story {
    pub fn under(spec: &str) -> Self {
        let rules = Interpretation::from_spec(spec).unwrap();
        let node = Node::new(address('n'), &rules);
        Self { rules, node, air: Air::default(), now: Time::ZERO, packets: 0 }
    }

    /// Starts with this entry. Where time counts, it lasts for its `life`, or else for a second.
    pub fn with(mut self, entry: &str) -> Self {
        let words = Words::of(entry);
        let (dest, route, precursors) = words.entry();
        let lifetime = match self.rules.is_timed() {
            true => {
                Deadline::at(self.now + Duration::from_millis(words.value("life").unwrap_or(1000)))
            }
            false => Deadline::NEVER,
        };
        self.node.table.entry(dest).or_default().entry =
            Some(Entry { precursors, ..Entry::new(route, lifetime) });
        self
    }

    pub fn numbered(mut self, own_sqn: u32) -> Self {
        self.node.sqn = Sqn(own_sqn);
        self
    }

    /// Unicasts to this neighbour fail.
    pub fn cut_off_from(mut self, neighbour: char) -> Self {
        self.air.out_of_range.push(address(neighbour));
        self
    }

    fn act(&mut self, action: impl FnOnce(&mut Running<'_, Air>)) -> Vec<String> {
        let before = self.air.sent.len();
        action(&mut self.node.at(self.now, &self.rules, &mut self.air));
        self.air.sent[before..].iter().map(show_transmission).collect()
    }

    pub fn hears(&mut self, from: char, message: &str) -> Vec<String> {
        let words = Words::of(message);
        let content = words.content();
        let cast = match content {
            Content::Control(Message::Rreq(_) | Message::Hello(_) | Message::Rerr(_)) => {
                Cast::Broadcast
            }
            _ => Cast::Unicast(self.node.address),
        };
        let ttl = words.value("ttl").unwrap_or(20);
        self.act(|node| node.receive(&Transmission { from: address(from), cast, ttl, content }))
    }

    /// A client hands over a packet. They are numbered from 1.
    pub fn is_given_packet_for(&mut self, dest: char) -> Vec<String> {
        self.packets += 1;
        let packet =
            DataPacket { id: self.packets, source: self.node.address, dest: address(dest) };
        self.act(|node| node.new_packet(packet))
    }

    /// Takes one branch of the basic routine that needs no message, if any is enabled.
    pub fn proceeds(&mut self) -> Vec<String> {
        let (sendable, discoverable) =
            (self.node.sendable().next(), self.node.discoverable().next());
        self.act(|node| match (sendable, discoverable) {
            (Some(dest), _) => node.send_stored(dest),
            (None, Some(dest)) => node.discover(dest, Default::default()),
            (None, None) => {}
        })
    }

    pub fn sends_packet_to(&mut self, dest: char) -> Vec<String> {
        self.is_given_packet_for(dest);
        self.proceeds()
    }

    /// Originates a RREQ with these flags, whether or not a packet is waiting.
    pub fn asks_for(&mut self, dest: char, flags: &str) -> Vec<String> {
        let flags = Words::of(&format!("() {flags}")).flags();
        self.act(|node| node.discover(address(dest), flags))
    }

    pub fn says_hello(&mut self) -> Vec<String> {
        self.act(|node| node.send_hello())
    }

    /// The node has set the A flag on a RREP to this neighbour.
    pub fn awaits_ack_from(&mut self, neighbour: char) {
        let (rules, neighbour) = (self.rules.clone(), address(neighbour));
        self.act(|node| apply(&rules, node, Step::AckRequested { neighbour }));
    }

    /// Each timer up to this moment fires at its own time.
    pub fn waits_until(&mut self, millis: i64) -> Vec<String> {
        let (end, mut sent) = (Time::ZERO + Duration::from_millis(millis), Vec::new());
        assert!(self.now <= end, "time runs forwards");
        while self.now < end {
            self.now = self.node.next_timer().clamp(self.now, end);
            sent.extend(self.act(|node| node.tick()));
        }
        sent
    }

    /// The time and TTL of each RREQ for a packet that finds no route, and when the node gives up.
    pub fn searches_in_vain_for(&mut self, dest: char) -> (Vec<(i64, u8)>, i64) {
        self.is_given_packet_for(dest);
        let mut tries = Vec::new();
        while self.stored_for(dest) > 0 {
            assert!(tries.len() < 20, "the search goes on and on: {tries:?}");
            if !self.proceeds().is_empty() {
                tries.push((millis(self.now), self.last_ttl()));
            }
            self.waits_until(millis(self.node.next_timer()));
        }
        (tries, millis(self.now))
    }

    pub fn entry(&self, dest: char) -> String {
        self.stored_entry(dest).map_or("none".to_owned(), |entry| show_entry(address(dest), entry))
    }

    /// When the route expires, or the invalid entry is deleted.
    pub fn lifetime(&self, dest: char) -> i64 {
        millis(self.stored_entry(dest).expect("an entry").lifetime.earliest)
    }

    fn stored_entry(&self, dest: char) -> Option<&Entry> {
        self.node.table.get(&address(dest))?.entry.as_ref()
    }

    pub fn own_sqn(&self) -> u32 {
        self.node.sqn.0
    }

    pub fn stored_for(&self, dest: char) -> usize {
        self.node.store.get(&address(dest)).map_or(0, |queue| queue.len())
    }

    pub fn delivered(&self) -> &[u32] {
        &self.air.delivered
    }

    pub fn last_ttl(&self) -> u8 {
        self.air.sent.last().expect("a transmission").ttl
    }

    /// The Lifetime field of each RREP and hello so far.
    pub fn offered_lifetimes(&self) -> Vec<u32> {
        let lifetime = |transmission: &Transmission| match &transmission.content {
            Content::Control(Message::Rrep(rrep)) => Some(rrep.lifetime_ms),
            Content::Control(Message::Hello(hello)) => Some(hello.rrep.lifetime_ms),
            _ => None,
        };
        self.air.sent.iter().filter_map(lifetime).collect()
    }
}

fn millis(time: Time) -> i64 {
    (time - Time::ZERO).millis()
}
