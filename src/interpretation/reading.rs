//! The 5,184 readings of the RFC and the report's verdict on each (TR 5513, section 8.4).

use std::fmt;

use super::choices::POINTS;
use super::point::{AMBIGUITIES, Allowed, ValueSet};

/// One resolution for each of the ten ambiguities.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Reading([u8; AMBIGUITIES]);

/// How many values of each ambiguity are the report's resolutions. Improvements and departures follow them.
pub(crate) const RESOLUTIONS: [usize; AMBIGUITIES] = [2, 4, 3, 2, 3, 2, 2, 6, 2, 2];

/// Why the report rejects a reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Flaw {
    pub resolutions: &'static str,
    /// It is rejected for loops, not for routes that cannot be found.
    pub loops: bool,
}

/// Whether resolutions of ambiguities 1, 2 and 3, given by position, go together.
pub(super) fn third_fits(first: usize, second: usize, third: usize) -> bool {
    match third {
        0 => second != 0,
        1 => first == 0 && second == 0,
        _ => second == 0,
    }
}

impl Allowed {
    /// Without the values of ambiguities 1 to 3 that go with none of the others' values.
    #[must_use]
    pub fn with_third_fitting(self) -> Self {
        let values = |point| self.at(point).iter();
        let triples = values(0).flat_map(|first| {
            values(1).flat_map(move |second| values(2).map(move |third| [first, second, third]))
        });
        let fitting: Vec<_> =
            triples.filter(|&[first, second, third]| third_fits(first, second, third)).collect();
        (0..3).filter(|_| !fitting.is_empty()).fold(self, |allowed, point| {
            allowed.with(point, fitting.iter().map(|triple| triple[point]).collect())
        })
    }
}

impl Reading {
    pub fn all() -> impl Iterator<Item = Self> {
        (0..RESOLUTIONS.iter().product())
            .map(|mut number: usize| {
                let mut values = [0; AMBIGUITIES];
                for (value, count) in values.iter_mut().zip(RESOLUTIONS).rev() {
                    *value = (number % count) as u8;
                    number /= count;
                }
                Self(values)
            })
            .filter(|reading| third_fits(reading.value(0), reading.value(1), reading.value(2)))
    }

    /// The reading with these resolutions, in order, if they make one.
    pub fn named(names: &[&str]) -> Option<Self> {
        let names: [&str; AMBIGUITIES] = names.try_into().ok()?;
        let mut values = [0; AMBIGUITIES];
        for (point, name) in names.into_iter().enumerate() {
            let value = POINTS[point].value_named(name).filter(|&value| value < RESOLUTIONS[point]);
            values[point] = value? as u8;
        }
        third_fits(values[0].into(), values[1].into(), values[2].into()).then_some(Self(values))
    }

    /// The position of its resolution of the ambiguity at `point`.
    pub fn value(self, point: usize) -> usize {
        self.0[point].into()
    }

    pub fn names(self) -> [&'static str; AMBIGUITIES] {
        std::array::from_fn(|point| POINTS[point].values[self.value(point)].name)
    }

    pub fn is_within(self, allowed: Allowed) -> bool {
        (0..AMBIGUITIES).all(|point| allowed.at(point).contains(self.value(point)))
    }

    pub(super) fn narrow(self, allowed: Allowed) -> Allowed {
        (0..AMBIGUITIES)
            .fold(allowed, |allowed, point| allowed.with(point, ValueSet::only(self.value(point))))
    }

    /// The report's reasons to reject it; none for the 178 acceptable readings.
    pub fn flaws(self) -> Vec<Flaw> {
        let names = self.names();
        let has = |name| names.contains(&name);
        let trusts_errors = has("8a") || has("8b") || has("8c");
        [
            (has("1a"), "1a", true),
            (has("2b"), "2b", true),
            (has("3b"), "3b", true),
            (has("4b"), "4b", false),
            (has("7b"), "7b", true),
            (trusts_errors && has("5a") && has("6a"), "8a, 8b or 8c with 5a and 6a", true),
            (
                trusts_errors && has("5a") && has("6b") && has("2d"),
                "8a, 8b or 8c with 2d, 5a and 6b",
                true,
            ),
            (has("8a") && has("9b"), "8a with 9b", true),
            (has("10b"), "10b", false),
        ]
        .into_iter()
        .filter_map(|(applies, resolutions, loops)| applies.then_some(Flaw { resolutions, loops }))
        .collect()
    }

    pub fn is_acceptable(self) -> bool {
        self.flaws().is_empty()
    }
}

/// As a SPEC.
impl fmt::Display for Reading {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.names().join(","))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_are_5184_readings_and_178_are_acceptable() {
        let distinct: std::collections::HashSet<_> = Reading::all().collect();
        assert_eq!((Reading::all().count(), distinct.len()), (5184, 5184));
        assert_eq!(Reading::all().filter(|reading| reading.is_acceptable()).count(), 178);
    }

    #[test]
    fn the_verdicts_follow_the_table_of_section_8_4() {
        let acceptable = |spec| {
            Reading::all().find(|reading| reading.to_string() == spec).map(Reading::is_acceptable)
        };
        assert_eq!(acceptable("1b,2c,3a,4a,5a,6a,7a,8f,9a,10a"), Some(true));
        assert_eq!(acceptable("1b,2d,3a,4a,5b,6a,7a,8a,9a,10a"), Some(true));
        assert_eq!(acceptable("1b,2d,3a,4a,5b,6a,7a,8a,9b,10a"), Some(false));
        assert_eq!(acceptable("1b,2c,3a,4a,5a,6b,7a,8b,9b,10a"), Some(true));
        assert_eq!(acceptable("1b,2d,3a,4a,5a,6b,7a,8b,9b,10a"), Some(false));
        assert_eq!(acceptable("1b,2a,3b,4a,5a,6a,7a,8f,9a,10a"), None);
    }
}
