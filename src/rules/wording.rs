//! The first line of a finding, and the numbers and lists in it.

use std::fmt::Display;

use super::catalogue::Rule;

/// `1,234,567`.
pub(crate) fn number(n: impl Display) -> String {
    let mut digits = n.to_string();
    for comma in (1..digits.len()).rev().skip(2).step_by(3) {
        digits.insert(comma, ',');
    }
    digits
}

/// `a, b and c`, or `a, b and 7 more` where there are more than `most`.
pub(crate) fn list(items: &[impl Display], most: usize) -> String {
    let shown = if items.len() > most { most - 1 } else { items.len() };
    let mut words: Vec<_> = items[..shown].iter().map(ToString::to_string).collect();
    if shown < items.len() {
        words.push(format!("{} more", number(items.len() - shown)));
    }
    match words.split_last() {
        Some((last, [_, ..])) => format!("{} and {last}", words[..words.len() - 1].join(", ")),
        _ => words.concat(),
    }
}

/// What a node that breaks the rule did wrong, to follow its address.
pub(super) fn deed(rule: Rule, dest: &str) -> String {
    match rule {
        Rule::MalformedMessage => "sent a malformed message".to_owned(),
        Rule::ByteOrder => "writes its numbers in the wrong byte order".to_owned(),
        Rule::ReplyWithoutFreshRoute => format!("answered for {dest} without a fresh enough route"),
        Rule::SqnNeverIssued => format!("advertised a sequence number that {dest} never had"),
        Rule::StaleRrepForwarded => {
            format!("forwarded a RREP for {dest} that was no better than its entry")
        }
        Rule::SelfRrepForwarded => "forwarded a RREP about itself".to_owned(),
        Rule::UnsolicitedRrep => format!("sent a RREP for {dest} that nothing called for"),
        Rule::ReplyDespiteDFlag => format!("answered for {dest} despite the D flag"),
        Rule::DestinationSqn => "replied with the wrong sequence number of its own".to_owned(),
        Rule::OwnSqn => "sent the wrong sequence number of its own".to_owned(),
        Rule::RrepSqn => format!("sent a RREP for {dest} with the wrong sequence number"),
        Rule::RreqDestSqn => format!("asked for {dest} with the wrong sequence number or U flag"),
        Rule::RerrSqn => format!("reported {dest} unreachable with the wrong sequence number"),
        Rule::DataWithoutRoute => format!("sent data for {dest} without a valid route"),
        Rule::DataNextHop => format!("sent data for {dest} to the wrong next hop"),
        Rule::RrepNextHop => format!("sent a RREP for {dest} to the wrong next hop"),
        Rule::MissingRrep => format!("did not send the RREP for {dest} that it owed"),
        Rule::MissingRerr => format!("did not report {dest} unreachable"),
        Rule::UnfoundedRerr => format!("reported {dest} unreachable without cause"),
        Rule::RreqNotForwarded => format!("neither answered nor forwarded a RREQ for {dest}"),
        Rule::RreqHeld => format!("held a RREQ for {dest} back"),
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
        Rule::PrecursorUntold => format!("did not tell each precursor that {dest} is unreachable"),
        Rule::HelloTtl => "sends hellos with another TTL than 1".to_owned(),
        Rule::HelloLifetime => "sends hellos with the wrong lifetime".to_owned(),
        Rule::HelloRate => "sends hellos too often".to_owned(),
        Rule::RerrTtl => "sent a RERR with another TTL than 1".to_owned(),
        Rule::RreqIdStep => "did not give its RREQ the next ID".to_owned(),
        Rule::RreqBackoff => format!("keeps asking for {dest} without backing off"),
        Rule::RestartWait => "did not wait after its restart".to_owned(),
        Rule::DataLossRate => "drops much of the data that it has a route for".to_owned(),
        Rule::WaitingDataDropped => {
            format!("does not send the data that waited for a route to {dest}")
        }
        Rule::RrepPrefixSize => format!("changed the prefix size of a RREP for {dest}"),
        Rule::BlacklistIgnored => {
            format!("handled a RREQ for {dest} over a link that may be one-way")
        }
        Rule::RerrNotUnicast => format!("broadcast a RERR for {dest}, which has one precursor"),
        Rule::RerrInterface => {
            format!("sent a RERR for {dest} on an interface without a precursor")
        }
        Rule::ReservedBits => "sets reserved bits".to_owned(),
        Rule::OversizedRrepAck => "sends RREP-ACKs that are too long".to_owned(),
        Rule::UdpChecksum => "sends messages with a wrong UDP checksum".to_owned(),
        Rule::NotBroadcast => "does not broadcast its RREQs or hellos".to_owned(),
        Rule::OwnRreqForwarded => format!("forwarded its own RREQ for {dest}"),
        Rule::RrepCircles => {
            format!("keeps passing on a RREP for {dest} that goes round in a circle")
        }
        Rule::DiscoveryInsteadOfRerr => {
            format!("looked for {dest} itself instead of reporting it unreachable")
        }
        Rule::DeadLinkKept => format!("goes on sending data for {dest} over a link that is dead"),
        Rule::RerrIgnored => format!("ignored its next hop's RERR for {dest}"),
        Rule::NFlagWithoutRepair => format!("set the N flag for {dest} without a repair"),
        Rule::ExpiredRouteUsed => format!("used its route to {dest} after that had expired"),
        Rule::RreqRetries => format!("does not give up its discovery for {dest}"),
        Rule::ShortTimeout => "has a route timeout that is too short".to_owned(),
        Rule::HelloWithoutRoute => "sends hellos although it is on no route".to_owned(),
        Rule::HelloAfterBroadcast => "sends a hello right after another broadcast".to_owned(),
        _ => format!("passed on a message for {dest} that it should have dropped"),
    }
}
