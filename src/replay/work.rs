//! Bounds the time that one node can cost. Each way through a step may look at all its entries and
//! all that it is about to send, so a flood takes cubic time long before it meets a limit on memory.

use super::follower::Follower;

/// Looking at this many entries and messages costs little beside the step itself.
const FREE_BREADTH: usize = 512;
/// How many further looks an event may take on average.
const ALLOWANCE: usize = 10_000;
/// How far a node may run over that.
pub(super) const MAX_DEBT: usize = 500_000_000;

impl Follower {
    /// Books an event for which so many ways were tried. Returns whether the node can go on.
    pub(super) fn affords(&mut self, branches: usize) -> bool {
        let mut breadth = self.size() + self.sends.control.len();
        // Counting the destinations of RERRs would itself be the main cost of a cheap event.
        if branches > 8 {
            breadth += self.sends.control.iter().map(|send| send.items.len()).sum::<usize>();
        }
        let looks = branches.saturating_mul(breadth.saturating_sub(FREE_BREADTH));
        self.debt = self.debt.saturating_add(looks).saturating_sub(ALLOWANCE);
        self.debt <= MAX_DEBT
    }
}

#[cfg(test)]
mod tests {
    use super::super::context::Context;
    use super::*;
    use crate::address::Address;
    use crate::interpretation::Interpretation;
    use crate::trace::Sight;

    fn events_afforded(entries: u32, branches: usize) -> usize {
        let cx = Context::new(&Interpretation::standard(), &Sight::default());
        let mut follower = Follower::new(Address::v4(0), &cx);
        (1..=entries).for_each(|dest| _ = follower.belief.slot(Address::v4(dest)));
        (0..10_000).take_while(|_| follower.affords(branches)).count()
    }

    #[test]
    fn only_many_ways_through_a_huge_table_cost_too_much() {
        assert_eq!(events_afforded(500, 100_000), 10_000);
        assert_eq!(events_afforded(4_000, 4), 10_000);
        assert!(events_afforded(4_000, 4_000) < 100);
    }
}
