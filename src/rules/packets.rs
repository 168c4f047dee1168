//! What was sent and what the model expected, in the words of a finding.

use super::catalogue::Rule;
use super::wording::list;
use crate::model::{Output, SOMEONE};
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
