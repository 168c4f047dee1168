//! Whether a node that has restarted was silent for long enough (RFC 3561, section 6.13).

use super::sender::Check;
use crate::model::restart;
use crate::rules::{Evidence, Fault, Frame, Occasion, Rule};
use crate::time::{Duration, Time};
use crate::wire::{Message, Sqn};

/// The pauses of a node since it last showed its own sequence number. It has restarted in one of them, if at all.
#[derive(Default)]
pub(super) struct Pauses {
    /// When it last sent a message that a waiting node would not.
    last_active: Option<Time>,
    longest: Duration,
    /// Its last RERR since for a destination that it does not know, as a waiting node sends for data.
    last_error: Option<Frame>,
    /// The longest time from such a RERR, or else from the start of a pause, to the end of that pause.
    longest_renewed: (Duration, Option<Frame>),
}

impl Pauses {
    pub fn note(&mut self, message: &Message, frame: &Frame) {
        if let Message::Rerr(rerr) = message {
            if matches!(rerr.dests[..], [only] if only.sqn == Some(Sqn::ZERO)) {
                self.last_error = Some(frame.clone());
            }
            return;
        }
        let pause =
            self.last_active.replace(frame.time).map_or(Duration::ZERO, |last| frame.time - last);
        self.longest = self.longest.max(pause);
        let renewed = self.last_error.as_ref().map_or(pause, |error| frame.time - error.time);
        if renewed > self.longest_renewed.0 {
            self.longest_renewed = (renewed, self.last_error.take());
        }
        self.last_error = None;
    }

    pub fn forget(&mut self) {
        (self.longest, self.longest_renewed) = Default::default();
    }

    /// The message under test shows a restart since the one `before`. It may have waited for `age` after it was built.
    pub fn check_wait(&self, age: Duration, before: Evidence, it: &mut Check) {
        let (rules, (renewed, error)) = (&it.run.rules, &self.longest_renewed);
        let wait = restart::wait_time(rules);
        let is_short =
            |pause: Duration| restart::is_passive(rules) && pause + it.run.tolerance() + age < wait;
        it.occasions.count(Occasion::Restart);
        it.occasions
            .count_if(Occasion::DataWhileWaiting, error.is_some() && restart::is_passive(rules));
        let accuse = |pause: Duration| {
            let finding =
                it.accuse(Rule::RestartWait, None, format!("a silence of {} ms", wait.millis()));
            finding.seeing(format!("one of {} ms at most", pause.millis())).with([before])
        };
        let finding = if is_short(self.longest) {
            accuse(self.longest)
        } else if is_short(*renewed) {
            let error = error
                .as_ref()
                .map(|error| error.evidence("it cannot forward data, so its wait begins anew"));
            accuse(*renewed).with(error).showing(Fault::WaitNotRenewed, "")
        } else {
            return;
        };
        it.log.add(finding);
    }
}
