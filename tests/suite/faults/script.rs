//! A run written out line by line, in the notation of TR 5513.
//!
//! ```text
//!   join s-a a-d                               links come up; `cut` takes them down
//!   uncaptured x y                             these nodes have no capture of their own
//!   0 s>a>* rreq(0, 1, d, 0, unk, s, 2) ttl 3  at 0 ms s broadcasts, and a passes it on
//!   d>a>s rrep(0, d, 1, s) life 6000           without a time, 2 ms after the last frame
//! - s>a>d pkt(1, d, s)                         only in the correct run
//! + s>d pkt(1, d, s)                           only in the faulty run
//! ```
//!
//! The arguments are `rreq(hops, id, dip, dsn, dsk, oip, osn)`, `rrep(hops, dip, dsn, oip)`,
//! `rerr(rip rsn, ...)`, `hello(dip, dsn)`, `pkt(number, dip, oip)` and `ack()`. Flags follow by name.
//! `bytes N` cuts a message short, `unheard x` loses it on the way to `x`, `uncaptured x` keeps it
//! out of the capture of `x`, and `#` starts a comment.
//! `checksum N` sets the UDP checksum. `spec 5b` changes the interpretation from `default`.
//! Hop counts and TTLs change along a path as the RFC says.

use std::collections::{BTreeSet, HashMap};
use std::str::FromStr;

use super::frame::{Datagram, EVERYONE, Frame, announcement, ip};

/// The time 0 of a script, in milliseconds since 1970.
const EPOCH: u64 = 1_767_000_000_000;
/// The nodes come up this long before that, so that their wait after a boot is over.
const QUIET_START: u64 = 30_000;
const HOP_MICROS: u64 = 2000;
const NET_DIAMETER: u8 = 35;

#[derive(Clone, Copy, PartialEq)]
pub enum Version {
    Correct,
    Faulty,
}

#[derive(Clone)]
pub struct Run {
    pub spec: String,
    pub nodes: BTreeSet<char>,
    pub frames: Vec<Frame>,
}

#[derive(Default)]
struct Writer {
    /// What the script changes in the interpretation `default`.
    spec: String,
    links: BTreeSet<(char, char)>,
    nodes: BTreeSet<char>,
    uncaptured: BTreeSet<char>,
    frames: Vec<Frame>,
    micros: u64,
    /// The TTL with which each request, named by originator and id, set out.
    request_ttls: HashMap<(char, u32), u8>,
    /// How many hops each data packet, named by source and number, has made.
    packet_hops: HashMap<(char, u32), u8>,
}

impl Run {
    pub fn of(script: &str, version: Version) -> Self {
        let mut writer = Writer { micros: EPOCH * 1000, ..Writer::default() };
        for line in script.lines().map(|line| line.split('#').next().unwrap().trim()) {
            match line.split_at_checked(1) {
                Some(("+", rest)) if version == Version::Faulty => writer.line(rest.trim()),
                Some(("-", rest)) if version == Version::Correct => writer.line(rest.trim()),
                Some(("+" | "-", _)) | None => {}
                Some(_) => writer.line(line),
            }
        }
        // The captures run on for a while, so that what is never sent is seen to be missing.
        writer.micros = writer.frames.iter().map(|frame| frame.micros).max().unwrap() + 5_000_000;
        writer.nodes.clone().into_iter().for_each(|node| writer.announce(node));
        writer.frames.sort_by_key(|frame| frame.micros);
        let spec = if writer.spec.is_empty() { "default".to_owned() } else { writer.spec };
        Self { spec, nodes: &writer.nodes - &writer.uncaptured, frames: writer.frames }
    }

    #[must_use]
    pub fn keeping(&self, keep: impl Fn(&Frame) -> bool) -> Self {
        let frames = self.frames.iter().filter(|frame| keep(frame)).cloned().collect();
        Self { frames, ..self.clone() }
    }
}

impl Writer {
    fn line(&mut self, line: &str) {
        let (first, rest) = line.split_once(' ').expect("a line has several words");
        if let Ok(millis) = first.parse::<u64>() {
            self.micros = (EPOCH + millis) * 1000;
            return self.line(rest.trim());
        }
        match first {
            "spec" => self.spec = rest.to_owned(),
            "uncaptured" => self.uncaptured.extend(rest.chars().step_by(2)),
            "join" => rest.split(' ').map(ends).for_each(|(a, b)| self.join(a, b)),
            "cut" => rest.split(' ').map(ends).for_each(|(a, b)| {
                self.links.retain(|&link| link != (a, b) && link != (b, a));
            }),
            path => {
                let path: Vec<char> = path.chars().step_by(2).collect();
                for (hop, pair) in (0..).zip(path.windows(2)) {
                    let to = if path.contains(&EVERYONE) { EVERYONE } else { pair[1] };
                    self.transmit(pair[0], to, &Words::of(rest), hop);
                }
            }
        }
    }

    fn join(&mut self, a: char, b: char) {
        self.links.extend([(a, b), (b, a)]);
        let now = self.micros;
        for node in [a, b] {
            if self.nodes.insert(node) {
                // Nobody else hears it: the links are not up yet.
                let micros = (EPOCH - QUIET_START) * 1000 + u64::from(node);
                self.micros = micros;
                self.record(node, EVERYONE, false, announcement(node), None);
                self.frames.last_mut().unwrap().captured_by = vec![node];
            }
        }
        self.micros = now;
    }

    fn announce(&mut self, node: char) {
        self.record(node, EVERYONE, false, announcement(node), None);
    }

    fn transmit(&mut self, from: char, to: char, words: &Words, hop: u8) {
        let mut datagram = Datagram {
            source: from,
            dest: to,
            id: self.frames.len() as u16,
            ttl: 1,
            is_aodv: true,
            payload: words.payload(hop),
        };
        let given_ttl = words.value::<u8>("ttl").map(|ttl| ttl - hop);
        let usual_ttl = match words.name {
            "rreq" => {
                let (request, hops) = ((words.get(5), words.get(1)), words.get::<u8>(0) + hop);
                let first = given_ttl.map_or(NET_DIAMETER, |ttl| ttl.saturating_add(hops));
                if from == request.0 {
                    self.request_ttls.insert(request, first);
                }
                self.request_ttls.get(&request).unwrap_or(&first).saturating_sub(hops)
            }
            "rrep" => NET_DIAMETER,
            "pkt" => {
                (datagram.source, datagram.dest) = (words.get(2), words.get(1));
                (datagram.id, datagram.is_aodv) = (words.get(0), false);
                let hops = self.packet_hops.entry((datagram.source, words.get(0))).or_default();
                *hops += 1;
                65 - *hops
            }
            _ => 1,
        };
        datagram.ttl = given_ttl.unwrap_or(usual_ttl);
        datagram.payload.truncate(words.value("bytes").unwrap_or(usize::MAX));
        self.record(from, to, datagram.is_aodv, datagram.on_link(from, to), words.value("unheard"));
        if let Some(sum) = words.value::<u16>("checksum") {
            self.frames.last_mut().unwrap().bytes[40..42].copy_from_slice(&sum.to_be_bytes());
        }
        if let Some(node) = words.value::<char>("uncaptured") {
            self.frames.last_mut().unwrap().captured_by.retain(|&other| other != node);
        }
    }

    fn record(&mut self, from: char, to: char, is_aodv: bool, bytes: Vec<u8>, deaf: Option<char>) {
        let receives = |node| self.links.contains(&(from, node)) && (to == EVERYONE || to == node);
        let captures = |&node: &char| node == from || (receives(node) && Some(node) != deaf);
        let captured_by = self.nodes.iter().copied().filter(captures).collect();
        self.frames.push(Frame { micros: self.micros, from, to, is_aodv, captured_by, bytes });
        self.micros += HOP_MICROS;
    }
}

fn ends(link: &str) -> (char, char) {
    let (a, b) = link.split_once('-').expect("a link is written a-b");
    (a.parse().unwrap(), b.parse().unwrap())
}

/// A message as a script spells it.
struct Words<'a> {
    name: &'a str,
    arguments: Vec<&'a str>,
    additions: Vec<&'a str>,
}

impl<'a> Words<'a> {
    fn of(text: &'a str) -> Self {
        let words =
            |text: &'a str| text.split([' ', ',']).filter(|word| !word.is_empty()).collect();
        let (name, rest) = text.trim().split_once('(').expect("a message has arguments");
        let (arguments, additions) = rest.split_once(')').expect("the arguments end");
        Self { name, arguments: words(arguments), additions: words(additions) }
    }

    fn get<T: FromStr>(&self, position: usize) -> T {
        self.arguments[position].parse().ok().expect("an argument of the right kind")
    }

    fn value<T: FromStr>(&self, key: &str) -> Option<T> {
        let position = self.additions.iter().position(|word| *word == key)?;
        Some(self.additions[position + 1].parse().ok().expect("a value of the right kind"))
    }

    /// The UDP payload once the message has been passed on `hop` times.
    fn payload(&self, hop: u8) -> Vec<u8> {
        let flag = |name, bit: u8| if self.additions.contains(&name) { bit } else { 0 };
        let node = |position| ip(self.get(position));
        let number = |position| self.get::<u32>(position).to_be_bytes();
        let life = |usual: u32| self.value("life").unwrap_or(usual).to_be_bytes();
        let fields = match self.name {
            "rreq" => {
                let unknown = if self.arguments[4] == "unk" { 0x08 } else { 0 };
                let head = [
                    1,
                    flag("G", 0x20) | flag("D", 0x10) | unknown,
                    flag("reserved", 0x01),
                    self.get::<u8>(0) + hop,
                ];
                vec![head, number(1), node(2), number(3), node(5), number(6)]
            }
            "rrep" => {
                let head = [
                    2,
                    flag("A", 0x40),
                    self.value("prefix").unwrap_or(0),
                    self.get::<u8>(0) + hop,
                ];
                vec![head, node(1), number(2), node(3), life(6000)]
            }
            "hello" => vec![
                [2, flag("reserved", 0x01), 0, self.value("hops").unwrap_or(0)],
                node(0),
                number(1),
                node(0),
                life(2000),
            ],
            "rerr" => {
                let count = self.arguments.len() / 2;
                let pairs = (0..count).flat_map(|pair| [node(2 * pair), number(2 * pair + 1)]);
                [[3, flag("N", 0x80), 0, count as u8]].into_iter().chain(pairs).collect()
            }
            "ack" => return vec![4, 0],
            "pkt" => vec![number(0); 8],
            other => panic!("{other} is no message"),
        };
        let interval = self
            .value::<u32>("interval")
            .map(|millis| [&[1, 4][..], &millis.to_be_bytes()].concat());
        [fields.concat(), interval.unwrap_or_default()].concat()
    }
}

/// The lines once for each number, which `$N` and `$N+1` stand for. `$T` is `start`, then `step` later each time.
pub fn repeated(
    numbers: std::ops::RangeInclusive<u64>,
    start: u64,
    step: u64,
    lines: &str,
) -> String {
    let first = *numbers.start();
    numbers
        .map(|number| {
            let time = start + (number - first) * step;
            let lines =
                lines.replace("$N+1", &(number + 1).to_string()).replace("$N", &number.to_string());
            lines.replace("$T", &time.to_string()) + "\n"
        })
        .collect()
}
