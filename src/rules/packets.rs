//! What was sent and what the model expected, in the words of a finding.

use std::fmt::Display;

use super::catalogue::Rule;
use super::wording::list;
use crate::address::Address;
use crate::model::{Output, ReplyRole, SOMEONE};
use crate::trace::{Addressee, Body, Packet};
use crate::wire::Message;

fn squeeze(text: impl ToString) -> String {
    text.to_string().split_whitespace().collect::<Vec<_>>().join(" ")
}

/// A transmission with the details that `rule` is about.
pub(super) fn seen(packet: &Packet, rule: Rule) -> String {
    let mut text = squeeze(packet);
    match (&packet.body, rule) {
        (_, Rule::RreqTtl | Rule::RrepTtl | Rule::SpentRreqForwarded) => {
            text += &format!(", TTL {}", packet.ttl)
        }
        (Body::Control(Message::Rrep(rrep)), Rule::RrepLifetime) => {
            text += &format!(", lifetime {} ms", rrep.lifetime_ms)
        }
        _ => {}
    }
    match packet.addressee {
        Addressee::One(to) => format!("{text}, to {to}"),
        _ => text,
    }
}

/// An output with the details that `rule` is about. `sent` supplies what the model leaves open.
pub(crate) fn expected(output: &Output, rule: Rule, sent: Option<&Packet>) -> String {
    let ttl = |ttl: Option<u8>| {
        ttl.filter(|_| matches!(rule, Rule::RreqTtl | Rule::RrepTtl))
            .map_or(String::new(), |ttl| format!(", TTL {ttl}"))
    };
    match output {
        Output::Request { rreq, ttl: expected } => {
            let mut rreq = *rreq;
            // The model does not choose the ID of a new request.
            if let Some(packet @ Packet { body: Body::Control(Message::Rreq(sent)), .. }) = sent
                && sent.origin == packet.source
            {
                rreq.id = sent.id;
            }
            squeeze(Message::Rreq(rreq)) + &ttl(*expected)
        }
        Output::Reply(reply) => {
            let lifetime = match (reply.rrep.lifetime_ms, reply.longest_lifetime_ms) {
                _ if rule != Rule::RrepLifetime => String::new(),
                (least, most) if least == most => format!(", lifetime {least} ms"),
                (least, most) => format!(", lifetime {least} to {most} ms"),
            };
            let to = reply
                .to
                .filter(|&to| to != SOMEONE)
                .map_or(String::new(), |to| format!(", to {to}"));
            format!("{}{}{lifetime}{to}", squeeze(Message::Rrep(reply.rrep)), ttl(reply.ttl))
        }
        Output::Hello(hello) => squeeze(Message::Hello(*hello)),
        Output::Ack { to, .. } => format!("RREP-ACK, to {to}"),
        Output::Loss(loss) => match loss.audience.members() {
            Some([]) => format!("no RERR for {}, which has no precursors", loss.dest),
            Some(members) if members.contains(&SOMEONE) => {
                format!("RERR {} sqn {}, to its precursors", loss.dest, loss.sqn)
            }
            Some(members) => {
                format!("RERR {} sqn {}, to {}", loss.dest, loss.sqn, list(members, usize::MAX))
            }
            None => format!("RERR {} sqn {}", loss.dest, loss.sqn),
        },
        Output::Data { next_hop: SOMEONE } => "data, to its next hop".to_owned(),
        Output::Data { next_hop } => format!("data, to {next_hop}"),
        Output::LinkBroken(_) | Output::GaveUp { .. } => "nothing".to_owned(),
    }
}

/// Each field in which the transmission differs from the output, with both values.
pub(crate) fn differences(output: &Output, sent: &Packet) -> Option<String> {
    let mut fields = Fields::default();
    match (output, sent.message()) {
        (Output::Request { rreq: due, ttl }, Some(Message::Rreq(rreq))) => {
            fields.add("originator sequence number", rreq.origin_sqn, Some(due.origin_sqn));
            fields.add("destination sequence number", rreq.dest_sqn, Some(due.dest_sqn));
            fields.add(
                "U flag",
                u8::from(rreq.flags.unknown_sqn),
                Some(due.flags.unknown_sqn.into()),
            );
            fields.add(
                "G flag",
                u8::from(rreq.flags.gratuitous),
                Some(due.flags.gratuitous.into()),
            );
            fields.add(
                "D flag",
                u8::from(rreq.flags.destination_only),
                Some(due.flags.destination_only.into()),
            );
            fields.add("RREQ ID", rreq.id.0, (rreq.origin != sent.source).then_some(due.id.0));
            fields.add("hop count", rreq.hops, Some(due.hops));
            fields.add("TTL", sent.ttl, *ttl);
        }
        (Output::Reply(due), Some(Message::Rrep(rrep)))
            if (rrep.dest, rrep.origin) == (due.rrep.dest, due.rrep.origin) =>
        {
            fields.add("sequence number", rrep.dest_sqn, Some(due.rrep.dest_sqn));
            fields.add("hop count", rrep.hops, Some(due.rrep.hops));
            fields.add_addressee(sent.destination, due.to);
            let nearest = rrep.lifetime_ms.min(due.longest_lifetime_ms).max(due.rrep.lifetime_ms);
            fields.add("lifetime in ms", rrep.lifetime_ms, Some(nearest));
            fields.add(
                "prefix size",
                rrep.prefix_size,
                (due.role == ReplyRole::Forwarded).then_some(due.rrep.prefix_size),
            );
            fields.add("TTL", sent.ttl, due.ttl);
        }
        (Output::Hello(due), Some(Message::Hello(hello))) => {
            fields.add("sequence number", hello.rrep.dest_sqn, Some(due.rrep.dest_sqn))
        }
        (Output::Loss(due), _) => {
            let listed = sent.lost().iter().find(|lost| lost.dest == due.dest)?;
            fields.add("sequence number", listed.sqn?, Some(due.sqn));
        }
        (Output::Data { next_hop }, None) => {
            fields.add_addressee(sent.neighbour(), Some(*next_hop))
        }
        _ => {}
    }
    (!fields.0.is_empty()).then(|| fields.0.join(", "))
}

#[derive(Default)]
struct Fields(Vec<String>);

impl Fields {
    /// `due` is `None` where any value will do.
    fn add<T: PartialEq + Display>(&mut self, name: &str, seen: T, due: Option<T>) {
        self.0.extend(
            due.filter(|due| *due != seen).map(|due| format!("{name} {seen} instead of {due}")),
        );
    }

    fn add_addressee(&mut self, seen: Option<Address>, due: Option<Address>) {
        seen.into_iter()
            .for_each(|seen| self.add("next hop", seen, due.filter(|&due| due != SOMEONE)));
    }
}
