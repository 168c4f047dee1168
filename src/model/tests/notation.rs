//! The report's notation. A node is a small letter.
//!
//! | Text | Arguments |
//! |---|---|
//! | `(d, 5, kno, val, 2, b, {a})` | `dip, dsn, dsk, flag, hops, nhip, pre` |
//! | `rreq(1, 7, d, 0, unk, s, 2)` | `hops, rreqid, dip, dsn, dsk, oip, osn` |
//! | `rrep(1, d, 5, s)` | `hops, dip, dsn, oip` |
//! | `rerr(d 6, x 3)` | pairs `rip rsn` |
//! | `pkt(1, d, s)` | `data, dip, oip` |
//! | `hello(a, 5)`, `ack` | the RFC's additions |
//!
//! Flags follow by name, and so may `ttl`, `life` and `interval` with a number, and `confirms` with a node.

use std::str::FromStr;

use crate::address::Address;
use crate::model::{Cast, Content, DataPacket, Entry, Precursors, Route, Status, Transmission};
use crate::wire::{Hello, Message, Rerr, Rrep, Rreq, RreqFlags, RreqId, Sqn, Unreachable};

const STATUSES: [(&str, Status); 5] = [
    ("val", Status::Valid),
    ("inv", Status::Invalid),
    ("held", Status::HoldingError),
    ("repairing", Status::Repairing),
    ("searching", Status::Searching),
];

pub fn address(name: char) -> Address {
    Address::v4(name.into())
}

fn name(address: Address) -> char {
    char::from_u32(address.bits()).filter(char::is_ascii_lowercase).unwrap_or('-')
}

fn names(addresses: &[Address]) -> String {
    let names: Vec<_> = addresses.iter().map(|&address| name(address).to_string()).collect();
    format!("{{{}}}", names.join(", "))
}

fn status_flag(known: bool) -> &'static str {
    if known { "kno" } else { "unk" }
}

/// The words and numbers of an entry or message.
pub struct Words<'a> {
    arguments: Vec<&'a str>,
    additions: Vec<&'a str>,
}

impl<'a> Words<'a> {
    pub fn of(text: &'a str) -> Self {
        let words = |text: &'a str| {
            text.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect()
        };
        let (arguments, additions) = text.split_once(')').unwrap_or((text, ""));
        Self { arguments: words(arguments), additions: words(additions) }
    }

    fn number<T: FromStr>(&self, position: usize) -> T {
        self.arguments[position].parse().ok().expect("a number")
    }

    fn sqn(&self, position: usize) -> Sqn {
        Sqn(self.number(position))
    }

    fn node(&self, position: usize) -> Address {
        address(self.arguments[position].parse().expect("a letter"))
    }

    fn has(&self, flag: &str) -> bool {
        self.additions.contains(&flag)
    }

    pub fn value<T: FromStr>(&self, key: &str) -> Option<T> {
        let position = self.additions.iter().position(|word| *word == key)?;
        Some(self.additions[position + 1].parse().ok().expect("a value"))
    }

    pub fn entry(&self) -> (Address, Route, Precursors) {
        let (_, status) =
            STATUSES.into_iter().find(|(name, _)| *name == self.arguments[3]).unwrap();
        let route = Route {
            sqn: self.sqn(1),
            known: self.arguments[2] == "kno",
            status,
            hops: self.number(4),
            next_hop: self.node(5),
        };
        let mut precursors = Precursors::default();
        (6..self.arguments.len()).for_each(|position| precursors.insert(self.node(position)));
        (self.node(0), route, precursors)
    }

    pub fn flags(&self) -> RreqFlags {
        RreqFlags {
            gratuitous: self.has("G"),
            destination_only: self.has("D"),
            handled: self.has("handled"),
            ..RreqFlags::default()
        }
    }

    fn rrep(&self, hops: u8, dest: Address, dest_sqn: Sqn, origin: Address) -> Rrep {
        let (ack_required, lifetime_ms) = (self.has("A"), self.value("life").unwrap_or(6000));
        Rrep {
            repair: false,
            ack_required,
            prefix_size: 0,
            hops,
            dest,
            dest_sqn,
            origin,
            lifetime_ms,
        }
    }

    pub fn content(&self) -> Content {
        Content::Control(match self.arguments[0] {
            "pkt" => {
                let (id, dest, source) = (self.number(1), self.node(2), self.node(3));
                return Content::Data(DataPacket { id, dest, source });
            }
            "rreq" => Message::Rreq(Rreq {
                hops: self.number(1),
                id: RreqId(self.number(2)),
                dest: self.node(3),
                dest_sqn: self.sqn(4),
                flags: RreqFlags { unknown_sqn: self.arguments[5] == "unk", ..self.flags() },
                origin: self.node(6),
                origin_sqn: self.sqn(7),
            }),
            "rrep" => {
                Message::Rrep(self.rrep(self.number(1), self.node(2), self.sqn(3), self.node(4)))
            }
            "rerr" => {
                let lost = |at| Unreachable { dest: self.node(at), sqn: Some(self.sqn(at + 1)) };
                let dests = (1..self.arguments.len()).step_by(2).map(lost).collect();
                let count = (self.arguments.len() / 2) as u8;
                Message::Rerr(Rerr { no_delete: self.has("N"), count, dests })
            }
            "hello" => Message::Hello(Hello {
                rrep: Rrep {
                    lifetime_ms: 2000,
                    ..self.rrep(0, self.node(1), self.sqn(2), self.node(1))
                },
                interval_ms: self.value("interval"),
                confirms: self.value("confirms").map(address),
            }),
            "ack" => Message::RrepAck,
            other => panic!("{other} is no message"),
        })
    }
}

pub fn show_entry(dest: Address, entry: &Entry) -> String {
    let Route { sqn, known, status, hops, next_hop } = entry.route;
    let (flag, _) = STATUSES.into_iter().find(|(_, known)| *known == status).unwrap();
    let (dest, known, next_hop) = (name(dest), status_flag(known), name(next_hop));
    let precursors = names(entry.precursors.as_slice());
    format!("({dest}, {sqn}, {known}, {flag}, {hops}, {next_hop}, {precursors})")
}

/// The addressees, `*` for a broadcast, and the message with its flags.
pub fn show_transmission(transmission: &Transmission) -> String {
    let to = match &transmission.cast {
        Cast::Broadcast => "*".to_owned(),
        Cast::Groupcast(members) => names(members),
        Cast::Unicast(to) => name(*to).to_string(),
    };
    let flag = |is_set, name| if is_set { name } else { "" };
    let message = match &transmission.content {
        Content::Data(DataPacket { id, source, dest }) => {
            format!("pkt({id}, {}, {})", name(*dest), name(*source))
        }
        Content::Control(Message::Rreq(rreq)) => {
            let Rreq { flags, hops, id: RreqId(id), dest_sqn, origin_sqn, .. } = *rreq;
            let (dest, origin) = (name(rreq.dest), name(rreq.origin));
            let known = status_flag(!flags.unknown_sqn);
            format!("rreq({hops}, {id}, {dest}, {dest_sqn}, {known}, {origin}, {origin_sqn})")
                + flag(flags.gratuitous, " G")
                + flag(flags.destination_only, " D")
                + flag(flags.handled, " handled")
        }
        Content::Control(Message::Rrep(Rrep {
            hops,
            dest,
            dest_sqn,
            origin,
            ack_required,
            ..
        })) => {
            format!("rrep({hops}, {}, {dest_sqn}, {})", name(*dest), name(*origin))
                + flag(*ack_required, " A")
        }
        Content::Control(Message::Rerr(rerr)) => {
            let pair = |lost: &Unreachable| format!("{} {}", name(lost.dest), lost.sqn.unwrap());
            let mut pairs: Vec<_> = rerr.dests.iter().map(pair).collect();
            pairs.sort();
            format!("rerr({})", pairs.join(", ")) + flag(rerr.no_delete, " N")
        }
        Content::Control(Message::Hello(Hello { rrep, .. })) => {
            format!("hello({}, {})", name(rrep.dest), rrep.dest_sqn)
        }
        Content::Control(Message::RrepAck) => "ack".to_owned(),
    };
    format!("{to}: {message}")
}
