//! What a node is held to: all that RFC 3561 allows, or one interpretation.

use crate::interpretation::choices::SqnOrder;
use crate::interpretation::{Choice, Interpretation, Settings};
use crate::model::keeps_numbers;
use crate::wire::Sqn;

pub(crate) struct Terms {
    pub rules: Interpretation,
    /// Each node has constants of its own, and the settings of `rules` are only their defaults.
    pub is_rfc: bool,
    /// See [`keeps_numbers`].
    pub keeps_numbers: bool,
}

impl Terms {
    pub fn of(rules: &Interpretation) -> Self {
        let keeps_numbers = rules.is_timed() && keeps_numbers(rules);
        Self { rules: rules.clone(), is_rfc: rules.is_rfc(), keeps_numbers }
    }

    #[inline]
    pub fn allows<C: Choice>(&self, value: C) -> bool {
        self.rules.allows(value)
    }

    /// The settings, where they bind every node.
    pub fn fixed(&self) -> Option<&Settings> {
        (!self.is_rfc).then_some(&self.rules.settings)
    }

    /// The hop count of a new RREQ and of a destination's RREP.
    pub fn first_hop(&self) -> u8 {
        self.rules.settings.first_hop_count
    }

    /// Whether a node must take `number` for newer than `other`. An interpretation may describe a
    /// comparison that goes wrong for numbers of 2^31 or more.
    #[inline]
    pub fn is_newer(&self, number: Sqn, other: Sqn) -> bool {
        number.is_newer_than(other)
            && ((number.0 | other.0).cast_signed() >= 0 || self.allows(SqnOrder::Difference))
    }
}

impl Interpretation {
    /// Whatever one reading of the RFC allows.
    pub fn rfc() -> Self {
        Self::built_in("rfc").expect("it is built in")
    }

    /// Whether it allows just that, so that the evidence alone can judge a run under it.
    pub fn is_rfc(&self) -> bool {
        // These describe the hosts and the capture, and bind no node's AODV.
        let of_channel = ["host-delay", "jitter", "buffer-delay", "timer-tolerance", "arp-silence"];
        self.fits_settings
            && Self::rfc().differences_to(self).iter().all(|it| of_channel.contains(&it.key()))
    }
}
