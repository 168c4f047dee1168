//! What the replay let pass, in words, and whether that leaves little that was checked.

use std::cmp::Reverse;

use super::words::{by_type, count, list, number};
use crate::channel::{Excuse, Excused};
use crate::replay::Coverage;

/// Fewer messages than this say nothing about a run, even if all of them are excused.
const ENOUGH_TO_TELL: u64 = 5;

/// What one excuse let pass, at all nodes together.
pub(super) struct Use {
    pub excuse: Excuse,
    /// The messages of each type that did not show.
    missing: Vec<Share>,
    sent: u64,
}

/// Part of the owed messages of one type.
#[derive(Clone, Copy)]
struct Share {
    name: &'static str,
    excused: u64,
    owed: u64,
}

impl Share {
    fn words(self) -> String {
        let noun = if self.name == "data" { "data packet" } else { self.name };
        let plural = if self.owed == 1 { "" } else { "s" };
        format!("{} of {} owed {noun}{plural}", number(self.excused), number(self.owed))
    }
}

impl Use {
    fn total(&self) -> u64 {
        self.sent + self.missing.iter().map(|share| share.excused).sum::<u64>()
    }

    /// `12 of 40 owed RERRs and 3 transmissions`.
    pub fn extent(&self) -> String {
        let missing = self.missing.iter().filter(|share| share.excused > 0);
        let sent = (self.sent > 0).then(|| count(self.sent, "transmission"));
        list(&missing.map(|share| share.words()).chain(sent).collect::<Vec<_>>(), usize::MAX)
    }
}

/// The excuses that were needed, the commonest first.
pub(super) fn uses(coverage: &Coverage) -> Vec<Use> {
    let mut uses = Vec::new();
    for rows in coverage.excuses.excused.chunk_by(|a, b| a.excuse == b.excuse) {
        let sent = rows.iter().map(|row| row.sent).sum();
        uses.push(Use { excuse: rows[0].excuse, missing: shares(coverage, rows), sent });
    }
    uses.sort_by_key(|it| Reverse(it.total()));
    uses
}

fn shares(coverage: &Coverage, rows: &[Excused]) -> Vec<Share> {
    let share = |(index, (name, owed))| {
        let of_type = |row: &Excused| by_type(&row.missing).map(|(_, n)| n)[index];
        Share { name, excused: rows.iter().map(of_type).sum(), owed }
    };
    by_type(&coverage.excuses.owed).into_iter().enumerate().map(share).collect()
}

/// Why a run without findings proves little, and what to do about it.
pub(super) fn shortfall(coverage: &Coverage) -> Option<String> {
    let checked = coverage.against_tables + coverage.against_frames;
    let own_captures = "capture on each node, from before it starts";
    if checked == 0 {
        return Some(format!(
            "the capture shows too little to check any transmission; {own_captures}"
        ));
    }
    let (reason, advice) = if coverage.unchecked > checked {
        let all = count(coverage.unchecked + checked, "transmission");
        (
            format!("the cause of {} of {all} is out of sight", number(coverage.unchecked)),
            own_captures,
        )
    } else if coverage.nodes_rebuilt == 0 && coverage.nodes_captured == 0 {
        ("no table was rebuilt, so no omission can show".to_owned(), own_captures)
    } else {
        mostly_excused(coverage)?
    };
    Some(format!("little was checked: {reason}; {advice}"))
}

/// The first type of message of which most were excused, with the commonest excuse.
fn mostly_excused(coverage: &Coverage) -> Option<(String, &'static str)> {
    let uses = uses(coverage);
    let mut all = shares(coverage, &coverage.excuses.excused).into_iter().enumerate();
    if let Some((index, share)) =
        all.find(|(_, share)| share.owed >= ENOUGH_TO_TELL && 2 * share.excused > share.owed)
    {
        let excuse = uses.iter().max_by_key(|it| it.missing[index].excused)?.excuse;
        return Some((format!("{} excused ({excuse})", share.words()), excuse.advice()));
    }
    let (sent, all) = (uses.iter().map(|it| it.sent).sum::<u64>(), coverage.against_tables);
    let all = if coverage.nodes_rebuilt == 0 { coverage.against_frames } else { all };
    let excuse = uses.iter().max_by_key(|it| it.sent)?.excuse;
    (all >= ENOUGH_TO_TELL && 2 * sent > all).then(|| {
        let share = format!("{} of {}", number(sent), count(all, "transmission"));
        (format!("{share} excused ({excuse})"), excuse.advice())
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::report::fixture::node;
    use crate::trace::MessageType;

    /// A run that owed 40 RERRs, of which two nodes were excused so many.
    fn congested(excused: u32) -> Coverage {
        let mut coverage =
            Coverage { nodes_rebuilt: 2, against_tables: 100, ..Coverage::default() };
        for n in 0..40 {
            let excuse = (n < excused).then_some(Excuse::QueueCongested);
            coverage.excuses.note_owed(node(n % 2), MessageType::Rerr, excuse);
        }
        coverage
    }

    #[test]
    fn an_excuse_is_summed_over_the_nodes() {
        let mut coverage = congested(12);
        coverage.excuses.note_sent(node(1), Excuse::HostDelay);
        let words = uses(&coverage).into_iter().map(|it| (it.excuse.id(), it.extent()));
        let expected =
            [("queue-congested", "12 of 40 owed RERRs"), ("host-delay", "1 transmission")];
        assert_eq!(words.collect::<Vec<_>>(), expected.map(|(id, text)| (id, text.to_owned())));
    }

    #[test]
    fn little_was_checked_once_most_of_one_type_is_excused() {
        assert_eq!(shortfall(&congested(20)), None);
        let words = shortfall(&congested(21)).unwrap();
        assert!(words.contains("21 of 40 owed RERRs excused (queue congested); lower the load"));
    }

    #[test]
    fn little_was_checked_without_a_table_or_without_causes() {
        let monitor = Coverage { against_frames: 9, ..Coverage::default() };
        assert!(shortfall(&monitor).unwrap().contains("no table was rebuilt"));
        let one_node = Coverage { unchecked: 101, ..congested(0) };
        assert!(shortfall(&one_node).unwrap().contains("101 of 201 transmissions is out of sight"));
    }
}
