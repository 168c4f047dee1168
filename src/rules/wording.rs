//! The first line of a finding.

use super::catalogue::Rule;
use crate::address::Address;

/// "a", "a and b", "a, b and c".
pub(crate) fn list(addresses: &[Address]) -> String {
    let names: Vec<_> = addresses.iter().map(ToString::to_string).collect();
    match names.split_last() {
        Some((last, rest)) if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => names.concat(),
    }
}

/// What a node that breaks the rule did wrong, to follow its address.
pub(super) fn deed(rule: Rule, dest: &str) -> String {
    match rule {
        Rule::MalformedMessage => "sent a malformed message".to_owned(),
        Rule::ReplyWithoutFreshRoute => format!("answered for {dest} without a fresh enough route"),
        Rule::SqnNeverIssued => format!("advertised a number that {dest} never had"),
        Rule::StaleRrepForwarded => {
            format!("forwarded a RREP for {dest} that was no better than its entry")
        }
        Rule::SelfRrepForwarded => "forwarded a RREP about itself".to_owned(),
        Rule::UnsolicitedRrep => format!("sent a RREP for {dest} that nothing called for"),
        Rule::ReplyDespiteDFlag => format!("answered for {dest} despite the D flag"),
        Rule::DestinationSqn => "replied with the wrong number of its own".to_owned(),
        Rule::OwnSqn => "sent the wrong number of its own".to_owned(),
        Rule::RrepSqn => format!("sent a RREP for {dest} with the wrong number"),
        Rule::RreqDestSqn => format!("asked for {dest} with the wrong number or U flag"),
        Rule::RerrSqn => format!("reported {dest} unreachable with the wrong number"),
        Rule::DataWithoutRoute => format!("sent data for {dest} without a valid route"),
        Rule::DataNextHop => format!("sent data for {dest} to the wrong next hop"),
        Rule::RrepNextHop => format!("sent a RREP for {dest} to the wrong next hop"),
        Rule::MissingRrep => format!("did not send the RREP for {dest} that it owed"),
        Rule::MissingRerr => format!("did not report {dest} unreachable"),
        Rule::UnfoundedRerr => format!("reported {dest} unreachable without cause"),
        Rule::RreqNotForwarded => format!("neither answered nor forwarded a RREQ for {dest}"),
        Rule::RrepNotForwarded => format!("did not forward a RREP for {dest}"),
        Rule::DataNotForwarded => format!("keeps dropping data for {dest} despite a valid route"),
        Rule::DuplicateForwarded => format!("handled a RREQ for {dest} twice"),
        Rule::RreqHopCount => format!("sent a RREQ for {dest} with the wrong hop count"),
        Rule::RrepHopCount => format!("sent a RREP for {dest} with the wrong hop count"),
        Rule::RreqAltered => format!("altered a RREQ for {dest}"),
        Rule::RreqIdReused => "used a RREQ ID twice".to_owned(),
        Rule::SpentRreqForwarded => format!("forwarded a RREQ for {dest} that arrived with TTL 1"),
        Rule::RreqTtl => format!("sent a RREQ for {dest} with the wrong TTL"),
        Rule::RreqTooSoon => format!("asked for {dest} again too soon"),
        Rule::NeedlessRreq => format!("asked for {dest} although it had a valid route"),
        Rule::RreqRateLimit => "exceeded the rate limit for RREQs".to_owned(),
        Rule::RerrRateLimit => "exceeded the rate limit for RERRs".to_owned(),
        Rule::RerrRecipient => {
            format!("reported {dest} unreachable to a node that is no precursor")
        }
        Rule::RrepLifetime => format!("sent a RREP for {dest} with the wrong lifetime"),
        Rule::RrepTtl => format!("sent a RREP for {dest} with the wrong TTL"),
        Rule::MissingRrepAck => "did not acknowledge a RREP".to_owned(),
        Rule::HelloFields => "sent a hello with a wrong address or hop count".to_owned(),
        _ => format!("passed on a message for {dest} that it should have dropped"),
    }
}
