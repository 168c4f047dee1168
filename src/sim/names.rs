//! The names of a scenario's nodes, and the report's notation for entries and messages.

use std::ops::Index;

use super::{MAX_NODES, NodeId, NodeSet};
use crate::address::Address;
use crate::model::{Content, Route};
use crate::wire::{Message, Rrep, Rreq, Sqn};

const LONGEST_NAME: usize = 16;

#[derive(Clone, Debug)]
pub(crate) struct Names(Vec<String>);

impl Names {
    pub fn new(names: Vec<String>) -> Result<Self, String> {
        if !(1..=MAX_NODES).contains(&names.len()) {
            return Err(format!(
                "there are {} nodes, but 1 to {MAX_NODES} can be run",
                names.len()
            ));
        }
        for (index, name) in names.iter().enumerate() {
            let is_word = name.starts_with(|first: char| first.is_ascii_alphabetic())
                && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
            if !is_word || name.len() > LONGEST_NAME || name == "not" {
                return Err(format!(
                    "{name:?} cannot name a node: use a letter, then letters, digits or _, \
                     {LONGEST_NAME} at most, and not the word \"not\""
                ));
            }
            if names[..index].contains(name) {
                return Err(format!("two nodes are named {name:?}"));
            }
        }
        Ok(Self(names))
    }

    /// `n1`, `n2` and so on.
    pub fn numbered(count: usize) -> Self {
        Self((1..=count).map(|number| format!("n{number}")).collect())
    }

    pub fn all(&self) -> &[String] {
        &self.0
    }

    pub fn find(&self, name: &str) -> Result<NodeId, String> {
        let position = self.0.iter().position(|known| known == name);
        position
            .map(NodeId::at)
            .ok_or_else(|| format!("there is no node {name:?}; there are {}", self.0.join(", ")))
    }

    pub fn list(&self, nodes: NodeSet, separator: &str) -> String {
        nodes.iter().map(|node| &self[node]).collect::<Vec<_>>().join(separator)
    }

    pub fn of(&self, address: Address) -> &str {
        NodeId::of(address).and_then(|node| self.0.get(node.index())).map_or("-", String::as_str)
    }

    /// `(dip, dsn, dsk, flag, hops, nhip)`
    pub fn entry(&self, dest: Address, route: Route) -> String {
        let Route { sqn, known, hops, next_hop, .. } = route;
        let status = if route.is_valid() { "val" } else { "inv" };
        let (dest, flag, next_hop) = (self.of(dest), flag(known), self.of(next_hop));
        format!("({dest}, {sqn}, {flag}, {status}, {hops}, {next_hop})")
    }

    /// A message as the report writes it, less its last argument, the sender.
    pub fn content(&self, content: &Content) -> String {
        match content {
            Content::Data(packet) => {
                format!("pkt({}, {}, {})", packet.id, self.of(packet.dest), self.of(packet.source))
            }
            Content::Control(Message::Rreq(rreq)) => {
                let Rreq { hops, id, dest_sqn, origin_sqn, flags, .. } = *rreq;
                let (dest, origin) = (self.of(rreq.dest), self.of(rreq.origin));
                let (id, flag) = (id.0, flag(!flags.unknown_sqn));
                format!("rreq({hops}, {id}, {dest}, {dest_sqn}, {flag}, {origin}, {origin_sqn})")
            }
            Content::Control(Message::Rrep(Rrep { hops, dest, dest_sqn, origin, .. })) => {
                format!("rrep({hops}, {}, {dest_sqn}, {})", self.of(*dest), self.of(*origin))
            }
            Content::Control(Message::Rerr(rerr)) => {
                let pairs: Vec<_> = (rerr.dests.iter())
                    .map(|lost| {
                        format!("({}, {})", self.of(lost.dest), lost.sqn.unwrap_or(Sqn::ZERO))
                    })
                    .collect();
                format!("rerr({})", pairs.join(", "))
            }
            Content::Control(Message::Hello(hello)) => format!("hello({})", hello.rrep.dest_sqn),
            Content::Control(Message::RrepAck) => "rrep-ack".to_owned(),
        }
    }
}

fn flag(known: bool) -> &'static str {
    if known { "kno" } else { "unk" }
}

impl Index<NodeId> for Names {
    type Output = str;

    fn index(&self, node: NodeId) -> &str {
        &self.0[node.index()]
    }
}
