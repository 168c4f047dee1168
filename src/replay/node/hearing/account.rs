//! What the frames that a node may have heard say about one of its transmissions.

use crate::replay::step::Nearest;
use crate::rules::Frame;
use crate::time::Duration;

/// A frame this soon before a transmission that repeats it is taken for its cause.
pub(super) const CAUSE_WITHIN: Duration = Duration::from_millis(250);

pub(super) enum Account {
    Made,
    /// No frame in the capture causes it, but a missing one may.
    Uncaused,
    /// It contradicts its cause. `survives_loss` says that no missing frame of a correct node explains it.
    Contradicted {
        nearest: Box<Nearest>,
        survives_loss: bool,
    },
}

/// The nearest of the attempts to make a transmission.
#[derive(Default)]
pub(super) struct Attempts {
    pub nearest: Option<Box<Nearest>>,
    pub survives_loss: bool,
}

impl Attempts {
    pub fn add(&mut self, mut attempt: Box<Nearest>, cause: impl FnOnce() -> Frame) {
        if self.nearest.as_ref().is_none_or(|best| best.closeness < attempt.closeness) {
            attempt.cause = Some(cause());
            self.nearest = Some(attempt);
        }
    }

    pub fn account(self) -> Account {
        let Self { nearest, survives_loss } = self;
        nearest
            .map_or(Account::Uncaused, |nearest| Account::Contradicted { nearest, survives_loss })
    }
}
