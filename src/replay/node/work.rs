//! Bounds the time that one node can cost. Each way through a step may look at all its entries and
//! all that it is about to send, so a flood takes cubic time long before it meets a limit on memory.

/// Looking at this many entries and messages costs little beside the step itself.
const FREE_BREADTH: usize = 512;
/// How many further looks an event may take on average.
const ALLOWANCE: usize = 10_000;
/// How far a node may run over that.
pub(crate) const MAX_DEBT: usize = 500_000_000;

/// How far a node's steps have run over their allowance.
#[derive(Default)]
pub(super) struct Debt(usize);

impl Debt {
    /// Books an event for which so many ways were tried, each with so much to look at. Returns whether the node can go on.
    pub fn affords(&mut self, branches: usize, breadth: usize) -> bool {
        let looks = branches.saturating_mul(breadth.saturating_sub(FREE_BREADTH));
        self.0 = self.0.saturating_add(looks).saturating_sub(ALLOWANCE);
        self.0 <= MAX_DEBT
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn events_afforded(entries: usize, branches: usize) -> usize {
        let mut debt = Debt::default();
        (0..10_000).take_while(|_| debt.affords(branches, entries)).count()
    }

    #[test]
    fn only_many_ways_through_a_huge_table_cost_too_much() {
        assert_eq!(events_afforded(500, 100_000), 10_000);
        assert_eq!(events_afforded(4_000, 4), 10_000);
        assert!(events_afforded(4_000, 4_000) < 100);
    }
}
