//! What all parts of one replay share.

use rustc_hash::FxHashSet;

use super::branch::Branches;
use super::errors::Told;
use super::log::Log;
use super::names::Names;
use super::notices::Notices;
use super::outcome::RouteChange;
use super::radio::View;
use super::stepper::Notes;
use crate::address::Address;
use crate::interpretation::{AMBIGUITIES, Allowed, Interpretation};
use crate::time::{Duration, Time};
use crate::trace::{FrameRef, Sight};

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

pub(super) struct Context {
    pub rules: Interpretation,
    pub names: Names,
    pub view: View,
    pub clock_error: Duration,
    /// The nodes that have, or had, a capture of their own.
    pub followed: FxHashSet<Address>,
    pub log: Log,
    pub notices: Notices,
    pub told: Told,
    pub branches: Branches,
    pub notes: Notes,
    /// Destinations for which the node at hand has changed its next hop.
    pub rerouted: Vec<Address>,
    pub route_changes: Option<Vec<RouteChange>>,
    /// The resolutions that explain all nodes so far. Options are each node's own.
    pub readings: Allowed,
    pub ruled_out: Vec<RuledOut>,
    /// Resolutions that only a far-fetched explanation keeps. They stay in the replay.
    pub unlikely: Vec<RuledOut>,
    pub has_open_reading: bool,
}

impl Context {
    pub fn new(rules: &Interpretation, sight: &Sight) -> Self {
        Self {
            rules: rules.clone(),
            names: Names::new(sight),
            view: View {
                shows_failures: sight.every_node,
                below_queue: sight.below_queue,
                ..View::default()
            },
            clock_error: sight.clock_error,
            followed: FxHashSet::default(),
            log: Log::default(),
            notices: Notices::default(),
            told: Told::default(),
            branches: Branches::default(),
            notes: Notes::default(),
            rerouted: Vec::new(),
            route_changes: None,
            readings: rules.allowed(),
            ruled_out: Vec::new(),
            unlikely: Vec::new(),
            has_open_reading: (0..AMBIGUITIES).any(|point| rules.values_at(point).len() > 1),
        }
    }

    /// Only these readings explain a frame without an unseen event.
    pub fn note_unlikely(&mut self, likely: Allowed, frame: FrameRef, node: Address, time: Time) {
        for point in 0..AMBIGUITIES {
            for value in
                self.readings.at(point).iter().filter(|&value| !likely.at(point).contains(value))
            {
                if !self.unlikely.iter().any(|known| (known.point, known.value) == (point, value)) {
                    self.unlikely.push(RuledOut {
                        point,
                        value,
                        node,
                        time,
                        frame,
                        barring_unseen: true,
                    });
                }
            }
        }
    }

    /// All nodes follow one reading, so what one has ruled out is ruled out for the others.
    pub fn narrow_readings(
        &mut self,
        of_node: &mut Allowed,
        frame: FrameRef,
        node: Address,
        time: Time,
    ) {
        if !self.has_open_reading || self.log.gappy.contains(&node) {
            return;
        }
        let shared = (0..AMBIGUITIES)
            .fold(*of_node, |allowed, point| allowed.with(point, self.readings.at(point)));
        let Some(both) = shared.meet(*of_node) else { return *of_node = shared };
        for point in 0..AMBIGUITIES {
            let gone =
                self.readings.at(point).iter().filter(|&value| !both.at(point).contains(value));
            self.ruled_out.extend(gone.map(|value| RuledOut {
                point,
                value,
                node,
                time,
                frame,
                barring_unseen: false,
            }));
        }
        (self.readings, *of_node) = (both, both);
    }
}
