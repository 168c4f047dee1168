//! A node's own sequence number and its silences, which tell whether it can have restarted.

use std::sync::Arc;

use crate::channel::Run;
use crate::model::{Deadline, restart};
use crate::rules::Frame;
use crate::time::{Duration, Time};
use crate::wire::{Message, Sqn};

/// A daemon that is stopped and started again is silent for at least this long. A service manager takes
/// 100 ms by default (systemd's RestartSec), and the start and the first message come after that.
pub(super) const SHORTEST_OUTAGE: Duration = Duration::from_millis(500);

/// A sequence number of its own that a node showed, with the first frame that did.
pub(super) type Own = (Sqn, Arc<Frame>);

/// How the node's own sequence number in a message compares with what it has shown before.
#[derive(Clone)]
pub(super) struct Progress {
    pub shown: Sqn,
    /// The highest that it had shown by the time at which it built the message.
    pub before: Option<Own>,
    /// The number is that of a node which has just started, and does not go on from the one before.
    pub is_restart: bool,
}

impl Progress {
    pub fn has_fallen(&self) -> bool {
        self.before.as_ref().is_some_and(|it| it.0.is_newer_than(self.shown))
    }
}

/// What the node has done since it last showed its own number. It has restarted in that time, if at all.
#[derive(Default)]
pub(super) struct Pauses {
    /// The longest time without a message that a waiting node would not send.
    pub longest: Duration,
    /// Its first and its last RERR in the present pause for a destination that it does not know, as a waiting node sends for data.
    pub errors: Option<[Arc<Frame>; 2]>,
    /// The longest time from such a RERR, or else from the start of a pause, to the end of that pause.
    pub longest_renewed: (Duration, Option<[Arc<Frame>; 2]>),
    /// Data that it heard after such a RERR, and did not answer with another.
    pub unreported: Option<Arc<Frame>>,
}

#[derive(Default)]
pub(super) struct Uptime {
    /// The highest sequence number of its own that it has shown, and the one before that.
    own: [Option<Own>; 2],
    pub messages: u64,
    pub first_message: Option<Time>,
    pub last_message: Option<Time>,
    last_sent: Option<Time>,
    /// Its last message that a waiting node would not send.
    last_active: Option<Time>,
    /// It has sent a RREQ or RREP, so its wait after its start is over.
    pub has_taken_part: bool,
    /// The end of the last silence in which it can have restarted, unless its number has gone on since.
    pub doubted_until: Option<Time>,
    /// What it was offered before this moment is gone with a restart.
    pub restarted: Option<Time>,
    /// The last message that ended a wait under the run's interpretation, and the end of the last pause that was as long as one.
    pub wait_over: Option<Time>,
    pub long_pause_ended: Option<Time>,
    pub pauses: Pauses,
    /// From the first RERR of its last wait after a restart to the end of that wait.
    waited: Option<Deadline>,
}

impl Uptime {
    /// Takes any transmission of the node. It is not silent for longer than `usual_silence` unless it is idle or down.
    #[inline]
    pub fn note_sent(&mut self, now: Time, usual_silence: impl FnOnce() -> Duration) {
        let silence = self.last_sent.replace(now).map(|last| now - last);
        if silence.is_some_and(|it| it > SHORTEST_OUTAGE && it > usual_silence()) {
            self.doubted_until = Some(now);
        }
    }

    /// The node has used what it was offered at `time`, so it has not lost its table since.
    pub fn note_memory_of(&mut self, time: Time) {
        self.doubted_until = self.doubted_until.map(|until| until.min(time));
    }

    /// Takes a message of the node before it is judged. `is_own` says that it originates a RREQ.
    pub fn note_message(&mut self, message: &Message, frame: &Arc<Frame>, is_own: bool, run: &Run) {
        let now = frame.time;
        self.messages += 1;
        self.first_message.get_or_insert(now);
        self.last_message = Some(now);
        if restart::shows_wait_is_over(message, is_own, &run.rules) {
            let wait = restart::wait_time(&run.rules) - run.tolerance();
            if self.wait_over.replace(now).is_none_or(|last| now - last >= wait) {
                self.long_pause_ended = Some(now);
            }
        }
        let pauses = &mut self.pauses;
        match message {
            Message::Rerr(rerr) => {
                if matches!(rerr.dests[..], [only] if only.sqn == Some(Sqn::ZERO)) {
                    let first = pauses.errors.take().map_or(frame.clone(), |[first, _]| first);
                    pauses.errors = Some([first, frame.clone()]);
                }
                return;
            }
            Message::Rreq(_) | Message::Rrep(_) => self.has_taken_part = true,
            Message::Hello(_) => {}
            Message::RrepAck => return,
        }
        let pause = self.last_active.replace(now).map_or(Duration::ZERO, |last| now - last);
        pauses.longest = pauses.longest.max(pause);
        let errors = pauses.errors.take();
        let renewed = errors.as_ref().map_or(pause, |[_, last]| now - last.time);
        if renewed > pauses.longest_renewed.0 {
            pauses.longest_renewed = (renewed, errors);
        }
    }

    /// Compares the number in a message that was `built` at that time or later.
    pub fn progress(&self, message: &Message, shown: Sqn, built: Time, run: &Run) -> Progress {
        let before = self.own.iter().flatten().find(|(_, since)| since.time <= built).cloned();
        let is_restart = before.as_ref().is_some_and(|&(earlier, _)| match earlier == shown {
            true => restart::is_first_request(message, &run.rules),
            false => earlier.is_newer_than(shown) && restart::looks_new(message, shown, &run.rules),
        });
        Progress { shown, before, is_restart }
    }

    /// Takes in what the number says of a restart, before the message is judged.
    pub fn conclude(&mut self, progress: &Progress, message: &Message, now: Time, run: &Run) {
        let Some((earlier, _)) = &progress.before else { return };
        if progress.is_restart || earlier.is_newer_than(progress.shown) {
            // The RERR of a waiting node shows that it was up again by then.
            let up = self.pauses.longest_renewed.1.as_ref().filter(|_| progress.is_restart);
            self.waited = up.map(|[first, _]| Deadline { earliest: first.time, latest: now });
            self.restarted = Some(up.map_or(now, |[first, _]| first.time));
            self.doubted_until = None;
        } else if !restart::looks_new(message, progress.shown, &run.rules) && progress.shown.0 > 2 {
            self.doubted_until = None;
        }
    }

    /// Keeps the number of a message that has been judged.
    pub fn keep(&mut self, progress: &Progress, frame: &Arc<Frame>, built: Time) {
        let Progress { shown, ref before, is_restart } = *progress;
        self.pauses = Pauses::default();
        if is_restart || before.as_ref().is_some_and(|it| it.0.is_newer_than(shown)) {
            self.own = [None, None];
        }
        if self.own[0].as_ref().is_none_or(|(highest, _)| shown.is_newer_than(*highest)) {
            // The older one is kept until the newer is old enough to take its place.
            let is_old = self.own[0].as_ref().is_some_and(|(_, since)| since.time <= built);
            if is_old || self.own[1].is_none() {
                self.own.swap(0, 1);
            }
            self.own[0] = Some((shown, frame.clone()));
        }
    }

    /// Whether the node was waiting after its last restart at this moment.
    pub fn was_waiting_at(&self, time: Time) -> bool {
        self.waited.is_some_and(|wait| wait.earliest <= time && time < wait.latest)
    }

    pub fn highest(&self) -> Option<Sqn> {
        self.own[0].as_ref().map(|it| it.0)
    }
}
