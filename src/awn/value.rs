//! The data that processes hold and exchange.

use std::sync::Arc;

/// Comparing, hashing and dropping a value go through all of it, so these two are bounded.
const MAX_DEPTH: u32 = 32;
const MAX_WEIGHT: u32 = 1_000_000;

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Value {
    Number(u32),
    /// The address of the node at this place in the network.
    Address(usize),
    Compound(Arc<Compound>),
}

#[derive(Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Compound {
    shape: Shape,
    items: Vec<Value>,
    depth: u32,
    weight: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Shape {
    Tuple,
    Set,
    Queue,
    /// Made by the constructor at this place in the program.
    Term(usize),
}

impl Value {
    /// Fails if it would pass the limits on a value.
    pub fn of(shape: Shape, mut items: Vec<Self>) -> Result<Self, String> {
        if shape == Shape::Set {
            items.sort();
            items.dedup();
        }
        let depth = 1 + items.iter().map(Self::depth).max().unwrap_or(0);
        let weight = items.iter().map(Self::weight).fold(1, u32::saturating_add);
        if depth > MAX_DEPTH || weight > MAX_WEIGHT {
            return Err(format!(
                "a value passes the limit of {MAX_DEPTH} levels or {MAX_WEIGHT} parts"
            ));
        }
        Ok(Self::Compound(Arc::new(Compound { shape, items, depth, weight })))
    }

    pub fn parts(&self) -> Option<(Shape, &[Self])> {
        if let Self::Compound(it) = self { Some((it.shape, &it.items)) } else { None }
    }

    /// Its items, if it has this shape. Those of a set are in order.
    pub fn items(&self, shape: Shape) -> Option<&[Self]> {
        self.parts().filter(|it| it.0 == shape).map(|it| it.1)
    }

    pub fn number(&self) -> Option<u32> {
        if let &Self::Number(number) = self { Some(number) } else { None }
    }

    pub fn address(&self) -> Option<usize> {
        if let &Self::Address(place) = self { Some(place) } else { None }
    }

    pub(super) fn weight(&self) -> u32 {
        if let Self::Compound(it) = self { it.weight } else { 1 }
    }

    fn depth(&self) -> u32 {
        if let Self::Compound(it) = self { it.depth } else { 0 }
    }
}
