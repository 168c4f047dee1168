//! Numbers and lists as a sentence has them.

use std::fmt::Display;

use crate::evidence::Requirement;
use crate::rules::{Finding, Kind};
pub(crate) use crate::rules::{list, number};
use crate::trace::MessageCounts;

/// `1 node` or `2 nodes`.
pub(crate) fn count(n: impl Display, noun: &str) -> String {
    let n = number(n);
    format!("{n} {noun}{}", if n == "1" { "" } else { "s" })
}

/// A whole percentage that is 0 only for none and 100 only for all.
pub(crate) fn percent(part: u64, whole: u64) -> String {
    let share = match part {
        0 => 0.0,
        _ if part >= whole => 100.0,
        _ => (100.0 * part as f64 / whole as f64).round().clamp(1.0, 99.0),
    };
    format!("{share}%")
}

pub(super) fn by_type(messages: &MessageCounts) -> [(&'static str, u64); 6] {
    let &MessageCounts { rreq, rrep, hello, rerr, rrep_ack, data } = messages;
    [
        ("RREQ", rreq),
        ("RREP", rrep),
        ("RERR", rerr),
        ("RREP-ACK", rrep_ack),
        ("hello", hello),
        ("data", data),
    ]
}

pub(crate) fn kind(kind: Kind) -> &'static str {
    match kind {
        Kind::Hazard => "hazard",
        Kind::Divergence => "divergence",
        Kind::Notice => "notice",
    }
}

/// The requirement that a finding breaks, or those of which it breaks at least one.
pub(crate) fn breached(finding: &Finding) -> Option<String> {
    let cite = |&id: &&str| Some(format!("{id} (section {})", Requirement::named(id)?.section));
    let cited: Vec<_> = finding.requirements.iter().filter_map(cite).collect();
    match &cited[..] {
        [] => None,
        [only] => Some(only.clone()),
        several => Some(format!("{}; the frames do not tell which", several.join(" or "))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_grouped_in_thousands() {
        assert_eq!(
            [0, 999, 1000, 123_456, 1_234_567].map(number),
            ["0", "999", "1,000", "123,456", "1,234,567"]
        );
        assert_eq!([count(1, "node"), count(0, "node")], ["1 node", "0 nodes"]);
    }

    #[test]
    fn a_long_list_says_how_many_it_leaves_out() {
        let lists = [0, 1, 2, 3, 5].map(|length| list(&[1, 2, 3, 4, 5][..length], 3));
        assert_eq!(lists, ["", "1", "1 and 2", "1, 2 and 3", "1, 2 and 3 more"]);
    }

    #[test]
    fn almost_all_is_not_rounded_to_all() {
        assert_eq!([0, 1, 9_999, 10_000].map(|n| percent(n, 10_000)), ["0%", "1%", "99%", "100%"]);
    }
}
