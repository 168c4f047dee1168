//! What a node's own capture makes of one of its transmissions.

use crate::channel::Excuse;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Judgement {
    /// A candidate table makes exactly this.
    Explained,
    /// The same, but for the node's own sequence number, which is learnt from it.
    OwnNumberShown,
    /// It rests on something that the capture does not show, so only other frames can contradict it.
    Excused(Excuse),
    /// No candidate makes it. It has been reported.
    Diverged,
    /// The sender's table is not being rebuilt.
    Unchecked,
}

impl Judgement {
    pub fn is_against_table(self) -> bool {
        matches!(self, Self::Explained | Self::Diverged)
    }
}
