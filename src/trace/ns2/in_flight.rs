//! Pairs each reception with its transmission. AODV packets have no id in a trace, so they are
//! known by all that is printed of them.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::time::{Duration, Time};
use crate::trace::TransmissionId;
use crate::wire::Message;

/// All who hear one broadcast log it within the time that light takes to reach them.
const PROPAGATION: Duration = Duration::from_nanos(20_000);
/// How long an uncongested link layer may hold a packet. One that is older, and that nobody heard
/// before its double was sent, was lost or is stuck behind the double.
const CHANNEL_ACCESS: Duration = Duration::from_millis(20);
/// How long a congested interface queue, or ARP, may hold one.
const LONGEST_WAIT: Duration = Duration::from_secs(600);
/// A broadcast that was heard is forgotten at the first sweep after this.
const AFTERMATH: Duration = Duration::from_millis(100);
const MAX_DOUBLES: usize = 64;
const MIN_SWEEP_SIZE: usize = 1_024;
const MAX_KEPT: usize = 32_768;

/// What a transmission looks like, to its sender and to its receivers.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct Look {
    /// `None` for a broadcast.
    pub next_hop: Option<u32>,
    pub source: u32,
    pub destination: u32,
    pub ttl: u8,
    pub uid: u32,
    /// `None` for data.
    pub message: Option<Message>,
}

#[derive(Clone, Copy)]
pub(super) struct Transmission {
    pub id: TransmissionId,
    pub sender: u32,
    pub sent: Time,
    first_heard: Option<Time>,
}

#[derive(Default)]
pub(super) struct InFlight {
    /// Transmissions that look the same, oldest first.
    doubles: FxHashMap<Look, SmallVec<[Transmission; 1]>>,
    next_id: u64,
    /// Counts down to the next sweep.
    room: usize,
}

impl InFlight {
    pub fn fresh_id(&mut self) -> TransmissionId {
        self.next_id += 1;
        TransmissionId(self.next_id - 1)
    }

    pub fn send(&mut self, look: Look, sender: u32, now: Time) -> TransmissionId {
        if self.room == 0 {
            self.sweep(now);
        }
        self.room -= 1;
        let id = self.fresh_id();
        let doubles = self.doubles.entry(look).or_default();
        if doubles.len() == MAX_DOUBLES {
            doubles.remove(0);
        }
        doubles.push(Transmission { id, sender, sent: now, first_heard: None });
        id
    }

    pub fn was_sent_at(&self, look: &Look, now: Time) -> bool {
        self.doubles.get(look).and_then(|doubles| doubles.last()).is_some_and(|it| it.sent == now)
    }

    /// The transmission that a node received. `likely_sender` decides between senders of doubles.
    #[inline]
    pub fn receive(
        &mut self,
        look: &Look,
        likely_sender: Option<u32>,
        now: Time,
    ) -> Option<Transmission> {
        let doubles = self.doubles.get_mut(look)?;
        let on_air =
            |sent: &&Transmission| sent.first_heard.is_some_and(|at| now - at <= PROPAGATION);
        if look.next_hop.is_none()
            && let Some(sent) = doubles.iter().rfind(on_air)
        {
            return Some(*sent);
        }
        let next = next_on_air(doubles, |sent| Some(sent.sender) == likely_sender)
            .or_else(|| next_on_air(doubles, |_| true));
        // With none waiting, this is a late copy of the last: a slower receiver's, or a retry.
        let index = next.or(doubles.len().checked_sub(1))?;
        doubles[index].first_heard.get_or_insert(now);
        Some(doubles[index])
    }

    /// Takes out a transmission that its sender dropped.
    pub fn cancel(&mut self, look: &Look, sender: u32) -> Option<Transmission> {
        let doubles = self.doubles.get_mut(look)?;
        let own = |sent: &Transmission| sent.sender == sender;
        // A link layer may give up on a packet that arrived, when only the ACKs were lost.
        let waiting = doubles.iter().rposition(|sent| own(sent) && sent.first_heard.is_none());
        match waiting {
            Some(index) => Some(doubles.remove(index)),
            None => doubles.iter().copied().rfind(own),
        }
    }

    fn sweep(&mut self, now: Time) {
        self.retain(|sent| match sent.first_heard {
            Some(heard) => now - heard <= AFTERMATH,
            None => now - sent.sent <= LONGEST_WAIT,
        });
        let mut ids: Vec<_> = self.doubles.values().flatten().map(|sent| sent.id).collect();
        if let Some(excess) = ids.len().checked_sub(MAX_KEPT) {
            let oldest_kept = *ids.select_nth_unstable(excess).1;
            self.retain(|sent| sent.id >= oldest_kept);
        }
        self.room = ids.len().clamp(MIN_SWEEP_SIZE, MAX_KEPT);
    }

    fn retain(&mut self, keep: impl Fn(&Transmission) -> bool) {
        self.doubles.retain(|_, doubles| {
            doubles.retain(|sent| keep(sent));
            !doubles.is_empty()
        });
    }
}

/// Which of the unheard doubles leaves first. The interface queue puts AODV at its front, so that
/// is the latest, unless the link layer was still busy with an earlier one when it came.
fn next_on_air(
    doubles: &[Transmission],
    eligible: impl Fn(&Transmission) -> bool,
) -> Option<usize> {
    let waiting = |sent: &Transmission| sent.first_heard.is_none() && eligible(sent);
    let latest = doubles.iter().rfind(|sent| waiting(sent))?.sent;
    doubles.iter().position(|sent| waiting(sent) && latest - sent.sent <= CHANNEL_ACCESS)
}
