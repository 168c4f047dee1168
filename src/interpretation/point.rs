//! What a choice point is, and sets of allowed values.

use std::ops::{BitAnd, BitOr};

/// A place where readings of the RFC, or implementations, differ.
#[derive(Debug)]
pub(crate) struct Point {
    /// Its position in `POINTS`.
    pub index: usize,
    pub key: &'static str,
    pub question: &'static str,
    pub reference: &'static str,
    pub values: &'static [Value],
}

#[derive(Debug)]
pub(crate) struct Value {
    pub name: &'static str,
    pub meaning: &'static str,
}

/// The enum of one choice point.
pub(crate) trait Choice: Copy + 'static {
    const INDEX: usize;
    const ALL: &'static [Self];

    fn position(self) -> usize;
}

/// The report's ambiguities are the first choice points.
pub(crate) const AMBIGUITIES: usize = 10;
/// The ambiguities and the options after them may allow several values at once.
pub(crate) const OPEN_POINTS: usize = 20;

impl Point {
    pub fn is_ambiguity(&self) -> bool {
        self.index < AMBIGUITIES
    }

    pub fn value_named(&self, name: &str) -> Option<usize> {
        self.values.iter().position(|value| value.name == name)
    }

    pub fn names(&self, set: ValueSet) -> Vec<&'static str> {
        set.iter().map(|value| self.values[value].name).collect()
    }

    pub fn every_value(&self) -> ValueSet {
        (0..self.values.len()).collect()
    }
}

/// Some values of one choice point, by position.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct ValueSet(u8);

impl ValueSet {
    pub const fn only(value: usize) -> Self {
        Self(1 << value)
    }

    pub fn contains(self, value: usize) -> bool {
        self.0 & (1 << value) != 0
    }

    pub fn len(self) -> usize {
        self.0.count_ones() as usize
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn first(self) -> usize {
        self.0.trailing_zeros() as usize
    }

    pub fn iter(self) -> impl Iterator<Item = usize> {
        (0..8).filter(move |&value| self.contains(value))
    }
}

impl FromIterator<usize> for ValueSet {
    fn from_iter<I: IntoIterator<Item = usize>>(values: I) -> Self {
        Self(values.into_iter().fold(0, |bits, value| bits | 1 << value))
    }
}

/// For each open choice point, the values that are still possible. It stands for all their combinations.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Allowed([u64; OPEN_POINTS.div_ceil(8)]);

impl Allowed {
    pub fn at(self, point: usize) -> ValueSet {
        ValueSet((self.0[point / 8] >> (point % 8 * 8)) as u8)
    }

    #[must_use]
    pub fn with(mut self, point: usize, values: ValueSet) -> Self {
        let shift = point % 8 * 8;
        self.0[point / 8] = self.0[point / 8] & !(0xff << shift) | u64::from(values.0) << shift;
        self
    }

    /// The combinations in both, if there are any.
    #[inline]
    pub fn meet(self, other: Self) -> Option<Self> {
        let both = self & other;
        (both == self || both == other || both.points_with_values() == OPEN_POINTS).then_some(both)
    }

    /// This is asked for each candidate of each branch, so it tests the eight points of a word at once.
    fn points_with_values(self) -> usize {
        const LOW: u64 = u64::from_ne_bytes([0x7f; 8]);
        let top_bits = |word: u64| (((word & LOW) + LOW) | word) & !LOW;
        self.0.into_iter().map(|word| top_bits(word).count_ones() as usize).sum()
    }

    /// Whether the two allow the same options, whatever they allow of the ambiguities.
    pub fn has_options_of(self, other: Self) -> bool {
        (AMBIGUITIES..OPEN_POINTS).all(|point| self.at(point) == other.at(point))
    }

    /// Whether `self | other` holds no combination that is in neither.
    pub fn unites_exactly(self, other: Self) -> bool {
        let union = self | other;
        let differing = Self(std::array::from_fn(|word| self.0[word] ^ other.0[word]));
        union == self || union == other || differing.points_with_values() == 1
    }
}

impl BitAnd for Allowed {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] & other.0[word]))
    }
}

impl BitOr for Allowed {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }
}

/// Declares the choice points: for each its enum, its YAML key and its documentation.
macro_rules! choice_points {
    ($($name:ident $key:literal $reference:literal $question:literal {
        $($variant:ident $value:literal $meaning:literal,)+
    })+) => {
        enum Position { $($name),+ }

        $(
            #[doc = $question]
            #[derive(Clone, Copy, Debug, PartialEq, Eq)]
            pub(crate) enum $name { $(#[doc = $meaning] $variant),+ }

            impl Choice for $name {
                const INDEX: usize = Position::$name as usize;
                const ALL: &'static [Self] = &[$(Self::$variant),+];

                fn position(self) -> usize {
                    self as usize
                }
            }
        )+

        pub(crate) const POINTS: &[Point] = &[$(Point {
            index: Position::$name as usize,
            key: $key,
            question: $question,
            reference: $reference,
            values: &[$(Value { name: $value, meaning: $meaning }),+],
        }),+];
    };
}
pub(super) use choice_points;
