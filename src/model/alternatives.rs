//! Tries every way through a function that makes choices, by running it once for each.

use smallvec::SmallVec;

use crate::interpretation::{Allowed, Choice, ValueSet};

/// The answers of the current run. `advance` counts them up like an odometer.
#[derive(Default)]
pub(crate) struct Alternatives {
    /// Each answer, with how many there were to pick from.
    answers: SmallVec<[(u8, u8); 12]>,
    position: usize,
}

impl Alternatives {
    /// One of `0..count`.
    #[inline]
    pub fn pick(&mut self, count: usize) -> usize {
        if count <= 1 {
            return 0;
        }
        if self.position == self.answers.len() {
            self.answers.push((0, count.min(u8::MAX.into()) as u8));
        }
        self.position += 1;
        self.answers[self.position - 1].0.into()
    }

    /// One of the allowed values, which from then on is the only one.
    #[inline]
    pub fn choose<C: Choice>(&mut self, allowed: &mut Allowed) -> C {
        let values = allowed.at(C::INDEX);
        if values.len() == 1 {
            return C::ALL[values.first()];
        }
        let value = values.iter().nth(self.pick(values.len())).unwrap_or(0);
        *allowed = allowed.with(C::INDEX, ValueSet::only(value));
        C::ALL[value]
    }

    /// Moves on to the next way through. Returns false when all have been tried.
    pub fn advance(&mut self) -> bool {
        self.answers.truncate(self.position);
        self.position = 0;
        while let Some((answer, count)) = self.answers.pop() {
            if answer + 1 < count {
                self.answers.push((answer + 1, count));
                return true;
            }
        }
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_way_through_is_tried_once() {
        let (mut alternatives, mut ways) = (Alternatives::default(), Vec::new());
        loop {
            let first = alternatives.pick(3);
            ways.push((first, alternatives.pick(first + 1)));
            if !alternatives.advance() {
                break;
            }
        }
        assert_eq!(ways, [(0, 0), (1, 0), (1, 1), (2, 0), (2, 1), (2, 2)]);
    }
}
