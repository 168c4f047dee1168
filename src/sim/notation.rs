//! The report's data structure as values of AWN, to and from the Rust model's types.

use super::NodeId;
use crate::address::Address;
use crate::awn::{self, Program, Shape, Value};
use crate::model::{
    Cast, Content, DataPacket, Deadline, Entry, Node, RequestKey, Route, Search, Status,
    Transmission,
};
use crate::time::Time;
use crate::wire::{Message, Rerr, Rrep, Rreq, RreqFlags, RreqId, Sqn, Unreachable};

/// The model has no TTL and no lifetime, but a frame needs them.
const TTL: u8 = 64;
const LIFETIME_MS: u32 = 6000;

/// Each method gives `None` for a value of another form.
#[derive(Clone, Copy)]
pub(super) struct Notation<'a>(pub &'a Program);

fn address(value: &Value) -> Option<Address> {
    value.address().map(|place| NodeId::at(place).address())
}

fn hop_count(value: &Value) -> Option<u8> {
    value.number().map(|hops| hops.min(u8::MAX.into()) as u8)
}

/// The first `N` fields of each tuple in a set. A specification may add more.
fn tuples<const N: usize>(set: &Value) -> Option<Vec<&[Value; N]>> {
    set.items(Shape::Set)?.iter().map(|it| it.items(Shape::Tuple)?.first_chunk()).collect()
}

impl Notation<'_> {
    fn is(self, value: &Value, constant: &str) -> bool {
        self.0.term(value).is_some_and(|it| it.0 == constant)
    }

    fn constant(self, name: &str) -> Option<Value> {
        self.0.make(name, |_| None)
    }

    /// The data is the packet's number and its source.
    pub fn new_packet(self, id: u32, source: usize, dest: usize) -> Option<Value> {
        let data = Value::of(Shape::Tuple, vec![Value::Number(id), Value::Address(source)]).ok()?;
        self.0.make("newpkt", |field| {
            Some(if field == "data" { data.clone() } else { Value::Address(dest) })
        })
    }

    pub fn packet(self, data: &Value, dest: usize) -> Option<DataPacket> {
        let [id, source] = data.items(Shape::Tuple)? else { return None };
        Some(DataPacket {
            id: id.number()?,
            source: address(source)?,
            dest: NodeId::at(dest).address(),
        })
    }

    /// The value of a RREQ.
    pub fn value_of(self, transmission: &Transmission) -> Option<Value> {
        let Content::Control(Message::Rreq(rreq)) = transmission.content else { return None };
        let node = |address| NodeId::of(address).map(|it| Value::Address(it.index()));
        self.0.make("rreq", |field| match field {
            "hops" => Some(Value::Number(rreq.hops.into())),
            "rreqid" => Some(Value::Number(rreq.id.0)),
            "dip" => node(rreq.dest),
            "dsn" => Some(Value::Number(rreq.dest_sqn.0)),
            "dsk" => self.constant(if rreq.flags.unknown_sqn { "unk" } else { "kno" }),
            "oip" => node(rreq.origin),
            "osn" => Some(Value::Number(rreq.origin_sqn.0)),
            "sip" => node(transmission.from),
            _ => Some(Value::Number(0)),
        })
    }

    /// Fields are found by their names, so a specification may add or reorder some.
    pub fn content(self, message: &Value) -> Option<Content> {
        let (name, fields) = self.0.term(message)?;
        let field = |name| fields.clone().find(|it| it.0 == name).map(|it| it.1);
        let (node, sqn) = (|name| address(field(name)?), |name| field(name)?.number().map(Sqn));
        let message = match name {
            "pkt" => {
                return self.packet(field("data")?, field("dip")?.address()?).map(Content::Data);
            }
            "rreq" => Message::Rreq(Rreq {
                flags: RreqFlags {
                    unknown_sqn: field("dsk").is_some_and(|it| self.is(it, "unk")),
                    handled: field("handled").and_then(Value::number).is_some_and(|it| it > 0),
                    ..RreqFlags::default()
                },
                hops: hop_count(field("hops")?)?,
                id: RreqId(field("rreqid").map_or(Some(0), Value::number)?),
                dest: node("dip")?,
                dest_sqn: sqn("dsn")?,
                origin: node("oip")?,
                origin_sqn: sqn("osn")?,
            }),
            "rrep" => Message::Rrep(Rrep {
                repair: false,
                ack_required: false,
                prefix_size: 0,
                hops: hop_count(field("hops")?)?,
                dest: node("dip")?,
                dest_sqn: sqn("dsn")?,
                origin: node("oip")?,
                lifetime_ms: LIFETIME_MS,
            }),
            "rerr" => {
                let lost = |[dest, sqn]: &[Value; 2]| {
                    Some(Unreachable { dest: address(dest)?, sqn: Some(Sqn(sqn.number()?)) })
                };
                let dests: Vec<_> =
                    tuples(field("dests")?)?.into_iter().map(lost).collect::<Option<_>>()?;
                Message::Rerr(Rerr {
                    no_delete: false,
                    count: dests.len().try_into().ok()?,
                    dests: dests.into(),
                })
            }
            _ => return None,
        };
        Some(Content::Control(message))
    }

    /// `received` is the TTL of the message that caused it. That of data falls, which tells a capture's reader that it is one packet.
    pub fn transmission(
        self,
        sender: usize,
        cast: awn::Cast,
        message: &Value,
        received: Option<u8>,
    ) -> Option<Transmission> {
        let (content, of) = (self.content(message)?, |place| NodeId::at(place).address());
        let named = self.0.term(message)?.1.find(|it| it.0 == "sip").and_then(|it| address(it.1));
        let ttl = received
            .filter(|_| matches!(content, Content::Data(_)))
            .map_or(TTL, |ttl| ttl.saturating_sub(1).max(1));
        let cast = match cast {
            awn::Cast::Broadcast => Cast::Broadcast,
            awn::Cast::Groupcast(dests) => Cast::Groupcast(dests.into_iter().map(of).collect()),
            awn::Cast::Unicast(dest) => Cast::Unicast(of(dest)),
        };
        Some(Transmission { from: named.unwrap_or(of(sender)), cast, ttl, content })
    }

    /// The store with the flag for `dest` set to `req`.
    pub fn requiring_request(self, store: &Value, dest: usize) -> Option<Value> {
        let entry = |entry: &Value| {
            let mut fields = entry.items(Shape::Tuple)?.to_vec();
            if fields.first()?.address() == Some(dest) {
                *fields.get_mut(1)? = self.constant("req")?;
            }
            Value::of(Shape::Tuple, fields).ok()
        };
        Value::of(Shape::Set, store.items(Shape::Set)?.iter().map(entry).collect::<Option<_>>()?)
            .ok()
    }

    /// Sets `node` to what its variables say. An error is the name of one that has another form.
    pub fn read_node<'v>(
        self,
        variable: impl Fn(&'static str) -> Option<&'v Value>,
        node: &mut Node,
    ) -> Result<(), &'static str> {
        (node.table, node.seen, node.store) = Default::default();
        variable("sn").and_then(|it| self.read_number(it, node)).ok_or("sn")?;
        variable("rt").and_then(|it| self.read_table(it, node)).ok_or("rt")?;
        variable("rreqs").and_then(|it| self.read_requests(it, node)).ok_or("rreqs")?;
        variable("store").and_then(|it| self.read_store(it, node)).ok_or("store")
    }

    fn read_number(self, sn: &Value, node: &mut Node) -> Option<()> {
        sn.number().map(|number| node.sqn = Sqn(number))
    }

    fn read_table(self, rt: &Value, node: &mut Node) -> Option<()> {
        for [dest, sqn, known, flag, hops, next_hop, precursors] in tuples(rt)? {
            let status = if self.is(flag, "val") { Status::Valid } else { Status::Invalid };
            let route = Route {
                sqn: Sqn(sqn.number()?),
                known: self.is(known, "kno"),
                status,
                hops: hop_count(hops)?,
                next_hop: address(next_hop)?,
            };
            let mut entry = Entry::new(route, Deadline::NEVER);
            for precursor in precursors.items(Shape::Set)? {
                entry.precursors.insert(address(precursor)?);
            }
            // A destination has one entry at most.
            node.table
                .entry(address(dest)?)
                .or_default()
                .entry
                .replace(entry)
                .is_none()
                .then_some(())?;
        }
        Some(())
    }

    fn read_requests(self, rreqs: &Value, node: &mut Node) -> Option<()> {
        for [origin, id] in tuples(rreqs)? {
            node.seen
                .insert(RequestKey { origin: address(origin)?, number: id.number()? }, Time::NEVER);
        }
        Some(())
    }

    fn read_store(self, store: &Value, node: &mut Node) -> Option<()> {
        for [dest, flag, queue] in tuples(store)? {
            let packets =
                queue.items(Shape::Queue)?.iter().map(|data| self.packet(data, dest.address()?));
            node.store.insert(address(dest)?, packets.collect::<Option<_>>()?);
            if !self.is(flag, "req") {
                node.table.entry(address(dest)?).or_default().search =
                    Some(Search { wait: Some(Deadline::NEVER), ..Search::default() });
            }
        }
        Some(())
    }
}
