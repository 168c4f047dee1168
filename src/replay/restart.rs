//! Notices when a node may have restarted (RFC 3561, section 6.13).

use super::context::Context;
use super::radio::Radio;
use super::sends::{Send, Sends, Sighting};
use super::verdict::own_number_shown;
use crate::address::Address;
use crate::interpretation::Interpretation;
use crate::interpretation::choices::Restart;
use crate::time::{Duration, Time};
use crate::trace::{Addressee, Body, Packet};
use crate::wire::{Message, Sqn};

#[derive(Clone, Debug, Default)]
pub(super) struct RestartWatch {
    /// The last broadcast, once the node has sent a hello.
    last_broadcast: Option<Time>,
    /// The last own number that reading ahead has come to.
    previewed: Option<(Sqn, Time)>,
    /// The own number starts anew within this time.
    reset: Option<(Time, Time)>,
}

/// Whether a node that shows this packet and number can just have started.
pub(super) fn looks_new(packet: &Packet, shown: Sqn, rules: &Interpretation) -> bool {
    let settings = &rules.settings;
    let is_first_request = matches!(packet.body, Body::Control(Message::Rreq(rreq)) if rreq.id.0 <= settings.first_rreq_id.into());
    rules.get::<Restart>() != Restart::Never
        && (is_first_request
            || shown.0 <= u32::from(settings.initial_sqn) + u32::from(settings.sqn_step))
}

impl RestartWatch {
    /// A capture may begin during the wait.
    pub fn begin(&self, now: Time, radio: &mut Radio, rules: &Interpretation) {
        radio.waiting_until = (rules.get::<Restart>() != Restart::Never)
            .then_some(now + rules.settings.delete_period);
    }

    pub fn sends_hellos(&self) -> bool {
        self.last_broadcast.is_some()
    }

    pub fn preview(&mut self, sighting: &Sighting, me: Address, cx: &Context) {
        let Some(shown) = own_number_shown(&sighting.packet, me, cx) else { return };
        if let Some((earlier, since)) = self.previewed.replace((shown, sighting.time))
            && earlier.is_newer_than(shown)
            && looks_new(&sighting.packet, shown, &cx.rules)
        {
            self.reset = Some((since, sighting.time));
        }
    }

    pub fn note_sent(&mut self, packet: &Packet, now: Time) {
        if matches!(packet.body, Body::Control(Message::Hello(_)))
            || (self.sends_hellos() && packet.addressee == Addressee::Everyone)
        {
            self.last_broadcast = Some(now);
        }
    }

    /// Whether the node may have restarted just before `now`, and if so whether that is far-fetched.
    pub fn suspects(&self, now: Time, idle: Duration, sends: &Sends, cx: &Context) -> Option<bool> {
        if cx.rules.get::<Restart>() == Restart::Never {
            return None;
        }
        if self.reset.is_some_and(|(after, by)| after < now && now <= by) {
            return Some(false);
        }
        // A node that sends hellos lets no longer time than this pass without a broadcast.
        let silence = Duration::from_nanos(cx.rules.settings.hello_interval.nanos() / 2 * 3);
        let mut overdue = self.last_broadcast? + silence;
        // A waiting node may broadcast other things, so the silence may begin only after those.
        for send in &sends.control {
            match send.message() {
                _ if send.sighting.time > overdue => break,
                Some(Message::Hello(_)) => return None,
                _ if send.sighting.packet.addressee == Addressee::Everyone => {
                    overdue = send.sighting.time + silence
                }
                _ => {}
            }
        }
        (overdue < cx.view.horizon).then_some(idle < silence)
    }

    /// Whether nothing that the node is about to send rules out that it is waiting after a restart.
    /// `reports_no_entry` says that it has sent a RERR with number 0, as a waiting node must for any data.
    pub fn may_be_waiting(
        &self,
        reports_no_entry: bool,
        now: Time,
        sends: &Sends,
        rules: &Interpretation,
    ) -> bool {
        let takes_part = |send: &Send| match send.message() {
            Some(Message::Hello(_) | Message::Rrep(_)) => true,
            Some(Message::Rreq(rreq)) => {
                rules.get::<Restart>() == Restart::Waits
                    && rreq.origin != send.sighting.packet.source
            }
            _ => false,
        };
        let has_sign = match rules.get() {
            Restart::Never => false,
            Restart::Waits => self.sends_hellos() || reports_no_entry,
            Restart::WithholdsReplies => self.sends_hellos(),
        };
        // The restart may lie a little before its first sign.
        let wait_end = now + rules.settings.delete_period - super::radio::REACTION;
        has_sign && !sends.control_until(wait_end).any(|(_, send)| takes_part(send))
    }
}
