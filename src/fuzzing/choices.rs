//! A fuzzer's bytes, read as a series of decisions.

use std::sync::LazyLock;

use crate::interpretation::choices::POINTS;
use crate::interpretation::{BUILT_IN, Difference, Interpretation, ValueSet};

/// Each built-in interpretation, timed and untimed. Reading their YAML for each input would take
/// longer than the replay.
static BASES: LazyLock<Vec<Interpretation>> = LazyLock::new(|| {
    let specs = BUILT_IN.iter().flat_map(|(name, _)| [name.to_string(), format!("{name},untimed")]);
    specs.map(|spec| Interpretation::from_spec(&spec).unwrap()).collect()
});

/// Past their end, the bytes are all 0.
pub(super) struct Choices<'a>(pub &'a [u8]);

impl Choices<'_> {
    pub fn byte(&mut self) -> u8 {
        self.0.split_off_first().copied().unwrap_or(0)
    }

    pub fn bits(&mut self) -> [bool; 8] {
        let byte = self.byte();
        std::array::from_fn(|bit| byte >> bit & 1 == 1)
    }

    pub fn below(&mut self, count: usize) -> usize {
        usize::from(self.byte()) % count
    }

    pub fn one_of<T: Copy>(&mut self, values: &[T]) -> T {
        values[self.below(values.len())]
    }

    /// A built-in interpretation with up to three points changed. It takes seven bytes.
    pub fn interpretation(&mut self) -> Interpretation {
        let mut rules = BASES[self.below(BASES.len())].clone();
        for _ in 0..3 {
            let (point, value) = (usize::from(self.byte()), self.byte());
            if let Some(about) = POINTS.get(point) {
                let values = ValueSet::only(usize::from(value) % about.values.len());
                rules = rules.changed(Difference::Choice { point, values }).unwrap_or(rules);
            }
        }
        rules
    }
}
