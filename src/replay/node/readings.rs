//! The resolutions that explain all nodes so far. All nodes follow one reading; options are each node's own.

use crate::address::Address;
use crate::interpretation::{AMBIGUITIES, Allowed, Interpretation};
use crate::time::Time;
use crate::trace::FrameRef;

/// A frame that no reading with this resolution explains.
#[derive(Clone, Copy, Debug)]
pub(crate) struct RuledOut {
    pub point: usize,
    pub value: usize,
    pub node: Address,
    pub time: Time,
    pub frame: FrameRef,
    /// One would explain it after an event of which the capture has no sign.
    pub barring_unseen: bool,
}

pub(crate) struct Readings {
    pub allowed: Allowed,
    /// The interpretation leaves some ambiguity open.
    pub are_open: bool,
    pub ruled_out: Vec<RuledOut>,
    /// Resolutions that only an unlikely explanation keeps. They stay in the replay.
    pub unlikely: Vec<RuledOut>,
}

impl Readings {
    pub fn new(rules: &Interpretation) -> Self {
        let are_open = (0..AMBIGUITIES).any(|point| rules.values_at(point).len() > 1);
        Self { allowed: rules.allowed(), are_open, ruled_out: Vec::new(), unlikely: Vec::new() }
    }

    /// The resolutions that are allowed so far, but not by `left`.
    fn excluded(
        &self,
        left: Allowed,
        (node, time, frame): (Address, Time, FrameRef),
        barring_unseen: bool,
    ) -> impl Iterator<Item = RuledOut> + use<> {
        let allowed = self.allowed;
        (0..AMBIGUITIES).flat_map(move |point| {
            let gone =
                allowed.at(point).iter().filter(move |&value| !left.at(point).contains(value));
            gone.map(move |value| RuledOut { point, value, node, time, frame, barring_unseen })
        })
    }

    /// Only the `likely` readings explain a frame without an unseen event.
    pub fn note_unlikely(&mut self, likely: Allowed, at: (Address, Time, FrameRef)) {
        for new in self.excluded(likely, at, true) {
            if !self
                .unlikely
                .iter()
                .any(|known| (known.point, known.value) == (new.point, new.value))
            {
                self.unlikely.push(new);
            }
        }
    }

    /// What one node has ruled out is ruled out for the others, and the other way round.
    pub fn share(&mut self, of_node: &mut Allowed, at: (Address, Time, FrameRef)) {
        if !self.are_open {
            return;
        }
        let shared =
            (0..AMBIGUITIES).fold(*of_node, |all, point| all.with(point, self.allowed.at(point)));
        let Some(both) = shared.meet(*of_node) else { return *of_node = shared };
        self.ruled_out.extend(self.excluded(both, at, false));
        (self.allowed, *of_node) = (both, both);
    }
}
