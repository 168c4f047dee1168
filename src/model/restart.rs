//! What a node does after a restart (RFC 3561, section 6.13).

use super::output::{Output, ReplyRole};
use crate::interpretation::Interpretation;
use crate::interpretation::choices::Restart;
use crate::time::{Duration, Time};
use crate::wire::{Message, Rreq, RreqId, Sqn};

/// Whether nodes can restart at all.
pub(crate) fn is_possible(rules: &Interpretation) -> bool {
    rules.get::<Restart>() != Restart::Never
}

/// How long a restarted node waits, at least.
pub(crate) fn wait_time(rules: &Interpretation) -> Duration {
    if rules.get::<Restart>() == Restart::AtOnce {
        Duration::ZERO
    } else {
        rules.settings.delete_period
    }
}

/// Whether a waiting node passes nothing on. It still answers any data with a RERR with number 0.
pub(crate) fn is_passive(rules: &Interpretation) -> bool {
    rules.get::<Restart>() == Restart::Waits
}

/// Whether a waiting node sends no hello, and no RREP of its own. Its silence is then a sign of a restart.
pub(crate) fn withholds_hellos(rules: &Interpretation) -> bool {
    !matches!(rules.get(), Restart::WithholdsForwarding | Restart::AtOnce)
}

/// Whether a waiting node would not send this. `is_own` says that a RREQ's sender is its originator.
pub(crate) fn shows_wait_is_over(message: &Message, is_own: bool, rules: &Interpretation) -> bool {
    match message {
        _ if rules.get::<Restart>() == Restart::AtOnce => true,
        Message::Hello(_) | Message::Rrep(_) => withholds_hellos(rules),
        Message::Rreq(_) => {
            !is_own && rules.get::<Restart>() != Restart::WithholdsReplies && is_possible(rules)
        }
        Message::Rerr(_) | Message::RrepAck => false,
    }
}

/// Whether a node whose `message` shows this number of its own can just have started.
pub(crate) fn looks_new(message: &Message, shown: Sqn, rules: &Interpretation) -> bool {
    let settings = &rules.settings;
    let has_first_id =
        matches!(message, Message::Rreq(rreq) if rreq.id.0 <= settings.first_rreq_id.into());
    is_possible(rules) && (has_first_id || shown.0 <= first_request_sqn(rules).0)
}

/// Whether this is, in id and number, the first RREQ that its originator sends after a start.
pub(crate) fn is_first_request(message: &Message, rules: &Interpretation) -> bool {
    let first = (RreqId(rules.settings.first_rreq_id.into()), first_request_sqn(rules));
    is_possible(rules)
        && matches!(message, Message::Rreq(rreq) if (rreq.id, rreq.origin_sqn) == first)
}

/// Whether all but its ID says that this RREQ, seen with this TTL, is its originator's first after a start.
pub(crate) fn opens_first_search(rreq: &Rreq, ttl: u8, rules: &Interpretation) -> bool {
    let settings = &rules.settings;
    let sent_with = ttl.saturating_add(rreq.hops.saturating_sub(settings.first_hop_count));
    rreq.origin_sqn.0 <= first_request_sqn(rules).0
        && rreq.dest_sqn == Sqn::ZERO
        && (sent_with <= settings.ttl_start || sent_with >= settings.net_diameter)
}

/// Whether its ID and sequence number say that only the narrower rings of this search have gone before it.
pub(crate) fn is_in_first_search(rreq: &Rreq, ttl: u8, rules: &Interpretation) -> bool {
    let settings = &rules.settings;
    let sent_with = ttl.saturating_add(rreq.hops.saturating_sub(settings.first_hop_count));
    let rings = u32::from(sent_with.saturating_sub(settings.ttl_start) / settings.ttl_increment);
    sent_with <= settings.ttl_threshold
        && rreq.dest_sqn == Sqn::ZERO
        && rreq.id.0 == u32::from(settings.first_rreq_id) + rings
        && rreq.origin_sqn.0 == first_request_sqn(rules).0 + rings * u32::from(settings.sqn_step)
}

fn first_request_sqn(rules: &Interpretation) -> Sqn {
    Sqn(u32::from(rules.settings.initial_sqn) + u32::from(rules.settings.sqn_step))
}

/// The moment until which a node may be waiting.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wait(Option<Time>);

impl Wait {
    /// The wait of a node that starts at `now`.
    pub fn from(now: Time, rules: &Interpretation) -> Self {
        Self(is_possible(rules).then_some(now + wait_time(rules)))
    }

    pub fn note_sent(
        &mut self,
        message: &Message,
        is_own: bool,
        now: Time,
        rules: &Interpretation,
    ) {
        if shows_wait_is_over(message, is_own, rules) {
            self.0 = None;
        } else if matches!(message, Message::Rerr(_)) && self.0.is_some_and(|until| now <= until) {
            // An unroutable packet begins the wait anew.
            *self = Self::from(now, rules);
        }
    }

    /// Whether the node may keep `output` back at `now`.
    pub fn withholds(self, output: &Output, now: Time, rules: &Interpretation) -> bool {
        self.0.is_some_and(|until| now <= until + rules.settings.timer_tolerance)
            && match (rules.get(), output) {
                (Restart::WithholdsForwarding, Output::Reply(reply)) => {
                    reply.role == ReplyRole::Forwarded
                }
                (Restart::WithholdsForwarding, Output::Request { .. } | Output::Loss(_)) => true,
                (Restart::WithholdsReplies, Output::Reply(_) | Output::Hello(_)) => true,
                _ => is_passive(rules),
            }
    }
}
