//! The candidates for a node's own sequence number.

use smallvec::{SmallVec, smallvec};

use crate::interpretation::Allowed;
use crate::time::Time;
use crate::wire::Sqn;

const MAX_VALUES: usize = 8;

#[derive(Clone, Debug, Default)]
pub(crate) struct OwnNumber {
    /// Each with the readings under which it is possible. Empty until the node shows it.
    pub values: SmallVec<[(Sqn, Allowed); 1]>,
    /// It may have risen unseen.
    pub is_open: bool,
    pub changed: Option<Time>,
}

impl OwnNumber {
    pub fn add(&mut self, sqn: Sqn, allowed: Allowed) {
        let is_full = self.values.len() >= MAX_VALUES;
        match self.values.iter_mut().find(|(held, _)| *held == sqn) {
            Some((_, held)) => *held = *held | allowed,
            // From here on only the lowest matters.
            None if is_full => {
                self.is_open = true;
                if self.values[0].0.is_newer_than(sqn) {
                    self.values[0] = (sqn, allowed);
                }
            }
            None => self.values.push((sqn, allowed)),
        }
    }

    pub fn numbers(&self) -> impl Iterator<Item = Sqn> {
        self.values.iter().map(|&(sqn, _)| sqn)
    }

    pub fn is_exact(&self) -> bool {
        !self.is_open && !self.values.is_empty()
    }

    pub fn has_changed_since(&self, time: Time) -> bool {
        self.changed.is_some_and(|changed| changed >= time)
    }

    pub fn set(&mut self, sqn: Sqn, allowed: Allowed, now: Time) {
        let changed = if self.numbers().eq([sqn]) { self.changed } else { Some(now) };
        *self = Self { values: smallvec![(sqn, allowed)], is_open: false, changed };
    }

    /// A message that was built at `built` or later shows the number. The node may have more by `now`.
    pub fn learn(&mut self, shown: Sqn, allowed: Allowed, built: Time, now: Time) {
        let is_recent = self.has_changed_since(built);
        let stays_open = self.is_open && is_recent;
        self.values.retain(|(held, _)| !shown.is_newer_than(*held));
        if self.values.is_empty() {
            self.set(shown, allowed, now);
        } else if !is_recent && self.numbers().any(|held| held == shown) {
            self.values.retain(|(held, _)| *held == shown);
        }
        self.is_open = stays_open;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::testing::at;

    #[test]
    fn a_message_settles_the_number_only_if_it_was_built_after_the_last_change() {
        let after = |built| {
            let mut own = OwnNumber { changed: Some(at(100)), ..OwnNumber::default() };
            (4..=6).for_each(|number| own.add(Sqn(number), Allowed::default()));
            own.learn(Sqn(5), Allowed::default(), at(built), at(200));
            own.numbers().map(|sqn| sqn.0).collect::<Vec<_>>()
        };
        assert_eq!([after(50), after(150)], [vec![5, 6], vec![5]]);
    }
}
