//! A small moving network of the model's nodes, each with a reading and constants of its own, and their captures.

use std::collections::{BTreeSet, VecDeque};
use std::path::Path;

use fastrand::Rng;

use crate::address::Address;
use crate::evidence::testing::Judged;
use crate::evidence::testing::frame::{Datagram, EVERYONE, Frame, address, announcement, pcap};
use crate::interpretation::choices::POINTS;
use crate::interpretation::{AMBIGUITIES, Interpretation};
use crate::model::{Cast, Content, DataPacket, Medium, Node, Running, Status, Transmission};
use crate::time::{Duration, Time};
use crate::wire::{self, Message, RreqFlags};

const NAMES: [char; 6] = ['a', 'b', 'c', 'd', 'e', 'f'];
const TICK: Duration = Duration::from_millis(5);
const TICKS: u32 = 6000;
/// A fault can make a message circle for ever. The rest of such a run is not judged.
const MAX_FRAMES: usize = 20_000;
const FRAME_TIME: Duration = Duration::from_nanos(200_000);

/// Changes what a node sends when it has heard the second argument, if anything. Returns whether to send it at all.
pub(super) type Fault = fn(&mut Transmission, Option<&Content>) -> bool;

struct Station {
    rules: Interpretation,
    node: Node,
    next_hello: Time,
}

struct Radio {
    links: BTreeSet<(char, char)>,
    now: Time,
    frames: Vec<Frame>,
    in_flight: VecDeque<(char, Transmission)>,
    fault: Fault,
    /// What the node at hand is acting on, and whether it has broadcast something.
    heard: Option<Content>,
    has_broadcast: bool,
    faults_shown: u32,
}

fn address_of(name: char) -> Address {
    address(name).parse().unwrap()
}

fn name_of(address: Address) -> char {
    NAMES.into_iter().find(|&it| address_of(it) == address).unwrap()
}

/// A reading that `rfc` allows, with constants that keep the relations of section 10.
fn random_rules(random: &mut Rng, has_hellos: bool) -> Interpretation {
    let rfc = Interpretation::rfc();
    let mut spec: Vec<_> = (POINTS[..AMBIGUITIES].iter())
        .map(|it| {
            let values: Vec<_> = rfc.values_at(it.index).iter().collect();
            it.values[*random.choice(&values).unwrap()].name.to_owned()
        })
        .collect();
    let (interval, hop, diameter) =
        (random.u32(4..=20) * 100, random.u32(10..=80), random.u32(10..=35));
    let hello_lifetime = interval * random.u32(2..=3);
    let active = hello_lifetime + random.u32(500..=5000);
    let settings = [
        ("hello-interval", interval),
        ("hello-lifetime", hello_lifetime),
        ("link-timeout", hello_lifetime),
        ("active-route-timeout", active),
        ("my-route-timeout", active * 2),
        ("delete-period", (active * random.u32(1..=5)).max(1500)),
        ("node-traversal-time", hop),
        ("net-diameter", diameter),
        ("path-discovery-time", (4 * hop * diameter).max(600)),
        ("ttl-start", random.u32(1..=3)),
        ("ttl-increment", random.u32(1..=3)),
        ("ttl-threshold", random.u32(3..=7)),
        ("rreq-retries", random.u32(1..=3)),
        ("rreq-rate-limit", random.u32(5..=20)),
        ("rerr-rate-limit", random.u32(5..=20)),
        ("timer-tolerance", 0),
    ];
    spec.extend(settings.map(|(key, value)| format!("{key}={value}")));
    spec.push(format!("link-timeouts={}", if has_hellos { "on" } else { "off" }));
    // Not every combination of resolutions is a reading.
    Interpretation::from_spec(&spec.join(",")).unwrap_or_else(|_| random_rules(random, has_hellos))
}

impl Medium for Radio {
    fn transmit(&mut self, mut sent: Transmission) -> bool {
        let (from, correct) = (name_of(sent.from), sent.clone());
        let is_sent = (self.fault)(&mut sent, self.heard.as_ref());
        self.faults_shown += u32::from(!is_sent || sent != correct);
        if !is_sent || self.frames.len() >= MAX_FRAMES {
            return true;
        }
        let to = match &sent.cast {
            Cast::Unicast(to) => name_of(*to),
            Cast::Groupcast(members) if members.len() == 1 => name_of(members[0]),
            _ => EVERYONE,
        };
        let (id, ttl) = (self.frames.len() as u16, sent.ttl);
        let datagram = match &sent.content {
            Content::Control(message) => {
                let mut payload = Vec::new();
                wire::emit(message, &mut payload);
                Datagram { source: from, dest: to, id, ttl, is_aodv: true, payload }
            }
            &Content::Data(DataPacket { id, source, dest }) => {
                let (source, dest, payload) =
                    (name_of(source), name_of(dest), id.to_be_bytes().into());
                Datagram { source, dest, id: id as u16, ttl, is_aodv: false, payload }
            }
        };
        let hears = |&it: &char| {
            self.links.contains(&(from.min(it), from.max(it))) && (to == EVERYONE || to == it)
        };
        let hearers: Vec<_> = NAMES.into_iter().filter(hears).collect();
        self.has_broadcast |= to == EVERYONE;
        self.record(from, to, &hearers, datagram.on_link(from, to));
        self.in_flight.extend(hearers.iter().map(|&it| (it, sent.clone())));
        to == EVERYONE || !hearers.is_empty()
    }

    fn deliver(&mut self, _: DataPacket) {}
}

impl Radio {
    fn record(&mut self, from: char, to: char, hearers: &[char], bytes: Vec<u8>) {
        let (micros, captured_by) =
            ((self.now - Time::ZERO).nanos() as u64 / 1000, [hearers, &[from]].concat());
        self.frames.push(Frame { micros, from, to, is_aodv: true, captured_by, bytes });
        self.now = self.now + FRAME_TIME;
    }

    fn announce_all(&mut self) {
        NAMES.into_iter().for_each(|it| self.record(it, EVERYONE, &[], announcement(it)));
    }
}

impl Station {
    fn step(&mut self, radio: &mut Radio, step: impl FnOnce(&mut Running<Radio>)) {
        let now = radio.now;
        step(&mut self.node.at(now, &self.rules, radio));
        if std::mem::take(&mut radio.has_broadcast) && self.next_hello < Time::NEVER {
            self.next_hello = radio.now + self.rules.settings.hello_interval;
        }
    }

    /// Fires the timers that are due, and does what stored packets call for.
    fn settle(&mut self, radio: &mut Radio, flags: RreqFlags) {
        self.step(radio, |it| it.tick());
        for dest in self.node.sendable().collect::<Vec<_>>() {
            for _ in 0..self.node.store[&dest].len() {
                self.step(radio, |it| it.send_stored(dest));
            }
        }
        for dest in self.node.discoverable().collect::<Vec<_>>() {
            self.step(radio, |it| it.discover(dest, flags));
        }
        let is_valid =
            |name| self.node.route(address_of(name)).is_some_and(|it| it.status == Status::Valid);
        if self.next_hello <= radio.now && NAMES.into_iter().any(is_valid) {
            self.step(radio, |it| it.send_hello());
        }
    }
}

/// Runs half a minute of three flows, while links come and go. Returns the verdict, and how often `fault` changed anything.
pub(super) fn run(seed: u64, fault: Fault) -> (Judged, u32) {
    let random = &mut Rng::with_seed(seed);
    let (has_hellos, now) = (random.bool(), Time::ZERO + Duration::from_secs(1_767_000_000));
    let flags = RreqFlags { gratuitous: random.bool(), ..RreqFlags::default() };
    let links = NAMES.windows(2).map(|it| (it[0], it[1])).collect();
    let (frames, in_flight, heard, has_broadcast, faults_shown) = Default::default();
    let radio =
        &mut Radio { links, now, frames, in_flight, fault, heard, has_broadcast, faults_shown };
    let mut stations = NAMES.map(|name| {
        let rules = random_rules(random, has_hellos);
        let next_hello = if has_hellos { now } else { Time::NEVER };
        Station { node: Node::new(address_of(name), &rules), rules, next_hello }
    });
    let pair = |random: &mut Rng| {
        let first = random.usize(..NAMES.len());
        (first, (first + random.usize(1..NAMES.len())) % NAMES.len())
    };
    let flows = [(); 3].map(|()| (pair(random), random.u32(40..400)));
    radio.announce_all();
    radio.now = radio.now + Duration::from_secs(60);
    for tick in 0..TICKS {
        radio.now = radio.now + TICK;
        if random.u32(..300) == 0 {
            let (a, b) = pair(random);
            let link = (NAMES[a.min(b)], NAMES[a.max(b)]);
            _ = radio.links.remove(&link) || radio.links.insert(link);
        }
        for (index, ((from, to), every)) in (0..).zip(flows) {
            let (source, dest) = (address_of(NAMES[from]), address_of(NAMES[to]));
            if tick % every == index {
                stations[from].step(radio, |it| {
                    it.new_packet(DataPacket { id: tick * 3 + index, source, dest })
                });
            }
        }
        for index in 0..NAMES.len() {
            stations[index].settle(radio, flags);
            while let Some((name, sent)) = radio.in_flight.pop_front() {
                let station = &mut stations[NAMES.iter().position(|&it| it == name).unwrap()];
                station.step(radio, |it| it.tick());
                radio.heard = Some(sent.content.clone());
                station.step(radio, |it| it.receive(&sent));
                radio.heard = None;
                station.settle(radio, flags);
            }
        }
    }
    if radio.frames.len() < MAX_FRAMES {
        radio.announce_all();
    }
    if let Some(folder) = std::env::var_os("CAPTURES") {
        keep(&Path::new(&folder).join(seed.to_string()), &radio.frames, &stations);
    }
    (Judged::of(&radio.frames, &NAMES.into()), radio.faults_shown)
}

/// Writes each node's capture, and its interpretation beside it.
fn keep(folder: &Path, frames: &[Frame], stations: &[Station]) {
    std::fs::create_dir_all(folder).unwrap();
    for (number, (name, station)) in (1..).zip(NAMES.into_iter().zip(stations)) {
        let own = frames.iter().filter(|it| it.captured_by.contains(&name));
        std::fs::write(folder.join(format!("node-{number}.pcap")), pcap(own, Some(name))).unwrap();
        std::fs::write(folder.join(format!("spec-{number}")), &station.rules.name).unwrap();
    }
}

/// The message that a transmission has, if it is not data.
pub(super) fn message(sent: &mut Transmission) -> Option<&mut Message> {
    if let Content::Control(message) = &mut sent.content { Some(message) } else { None }
}
