//! What the frames say about a transmission, and what follows from that.

use super::{Onlooker, Vouched};
use crate::address::Address;
use crate::interpretation::choices::*;
use crate::replay::context::Context;
use crate::replay::sends::{Miss, Sighting};
use crate::replay::wording::accuse_of;
use crate::rules::Rule;
use crate::time::Duration;

/// A frame this soon before a transmission that echoes it is taken for its cause.
pub(super) const PROMPT: Duration = Duration::from_millis(250);

pub(super) enum Account {
    Made,
    /// No frame in the capture causes it, but a missing one may.
    Uncaused,
    /// It contradicts its cause. The flag says that no missing frame of a correct node explains it.
    Contradicted(Box<Miss>, bool),
}

impl Onlooker {
    pub(super) fn conclude(
        &mut self,
        account: Account,
        node: Address,
        dest: Address,
        sent: &Sighting,
        vouched: Vouched,
        cx: &mut Context,
    ) -> bool {
        let is_checked = !matches!(account, Account::Uncaused);
        match account {
            Account::Contradicted(miss, survives_loss) => {
                // All that a followed node heard is known, unless it may be answering something long past.
                let survives_loss = survives_loss
                    || (vouched == Vouched::Inputs
                        && !cx.view.has_queues()
                        && cx.rules.get::<ControlUnicast>() == ControlUnicast::Direct
                        && miss.rule == Rule::DestinationSqn);
                let premise = self.premise(survives_loss, vouched);
                if survives_loss || self.is_monitor && self.gaps == 0 {
                    cx.log.add(accuse_of(&miss, node, Some(dest), sent), premise);
                }
            }
            _ => self.count_cause(is_checked, sent.time),
        }
        is_checked
    }
}

pub(super) fn nearer(
    best: Option<Box<Miss>>,
    mut miss: Box<Miss>,
    cause: impl FnOnce() -> Sighting,
) -> Option<Box<Miss>> {
    if best.as_ref().is_some_and(|best| best.rank >= miss.rank) {
        return best;
    }
    miss.cause = Some(cause());
    Some(miss)
}
