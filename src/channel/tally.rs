//! Counts the excuses, for the report.

use serde::Serialize;

use super::excuse::Excuse;
use crate::address::Address;
use crate::trace::{MessageCounts, MessageType};

#[derive(Clone, Debug, Default, Serialize)]
pub(crate) struct Excuses {
    /// What the model had the nodes send.
    pub owed: MessageCounts,
    /// In order of excuse and node.
    pub excused: Vec<Excused>,
}

/// How often one node needed one excuse.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Excused {
    pub excuse: Excuse,
    pub node: Address,
    /// The sum of `missing` and `sent`.
    pub count: u64,
    /// Messages that it owed, and that did not show in time.
    pub missing: MessageCounts,
    /// Transmissions that nothing explains without it, or that would be too late.
    pub sent: u64,
}

impl Excuses {
    pub fn note_owed(&mut self, node: Address, message: MessageType, excuse: Option<Excuse>) {
        self.owed.add(message);
        excuse.into_iter().for_each(|excuse| self.count(excuse, node).missing.add(message));
    }

    pub fn note_sent(&mut self, node: Address, excuse: Excuse) {
        self.count(excuse, node).sent += 1;
    }

    /// Adds the counts of another part of the check.
    pub fn add(&mut self, other: Self) {
        self.owed.add_all(other.owed);
        for row in other.excused {
            let own = self.count(row.excuse, row.node);
            (own.count, own.sent) = (own.count + row.count - 1, own.sent + row.sent);
            own.missing.add_all(row.missing);
        }
    }

    /// A finding of the node has been weighed against the measured loss of frames, and put down to that.
    pub fn note_lost_in_gaps(&mut self, node: Address) {
        self.note_sent(node, Excuse::CaptureGap);
    }

    fn count(&mut self, excuse: Excuse, node: Address) -> &mut Excused {
        let found =
            self.excused.binary_search_by_key(&(excuse, node), |row| (row.excuse, row.node));
        let index = found.unwrap_or_else(|index| {
            let missing = MessageCounts::default();
            self.excused.insert(index, Excused { excuse, node, count: 0, missing, sent: 0 });
            index
        });
        self.excused[index].count += 1;
        &mut self.excused[index]
    }
}
