//! Every reason for which the replay lets pass what the model alone would not.

use std::fmt;

use super::{arp, link, losses, queue};
use crate::rules::recurrence::FALSE_ALARMS;
use crate::time::Duration;

/// ns-3 keeps a packet for up to 30 s while it looks for a route, and ARP and the queue come after that.
/// A control message can starve for as long in the queue of a saturated ns-2 node.
pub(super) const ROUTE_WAIT: Duration = Duration::from_secs(36);

impl fmt::Display for Excuse {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.label())
    }
}

impl serde::Serialize for Excuse {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.id())
    }
}

macro_rules! excuses {
    ($($name:ident $id:literal $label:literal $reason:literal ($($bound:tt)+) $advice:literal;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub(crate) enum Excuse { $(#[doc = $reason] $name),+ }

        impl Excuse {
            pub const ALL: &[Self] = &[$(Self::$name),+];

            /// The stable name in JSON.
            pub fn id(self) -> &'static str { match self { $(Self::$name => $id),+ } }
            fn label(self) -> &'static str { match self { $(Self::$name => $label),+ } }
            /// What physically happens.
            pub fn reason(self) -> &'static str { match self { $(Self::$name => $reason),+ } }
            /// When it applies, and for how long.
            pub fn bound(self) -> String { match self { $(Self::$name => format!($($bound)+)),+ } }
            /// What to do about a run that needs it too often.
            pub fn advice(self) -> &'static str { match self { $(Self::$name => $advice),+ } }
        }
    };
}

excuses! {
    QueueCongested "queue-congested" "queue congested"
    "The interface queue holds frames back, and drops those that wait too long or find it full."
    ("On 802.11, while the medium has no pause of {} ms and no packet gets straight through, if that lasts {} ms. \
      Where data is filtered out, within {} ms of a RREQ that any node has held for {} ms; a frame may then be {} ms late. \
      Throughout an ns-2 trace that has only MAC lines.",
      queue::ACCESS.millis(), queue::CONGESTED.millis(), queue::HIDDEN_LOAD_LASTS.millis(), queue::SLOW.millis(),
      queue::HIDDEN_WAIT.millis())
    "lower the load, or capture above the queue (routerTrace in ns-2)";

    AwaitingArp "awaiting-arp" "awaiting ARP"
    "ARP holds a unicast until its neighbour answers, and drops it if there is no answer."
    ("From a query for that neighbour to its answer, and at most {} ms plus `arp-silence` after the last query. \
      The start of a capture in mid-run counts as a query. In a capture without ARP and data, unless a unicast has gone to \
      that neighbour within {} s.", arp::RETRY.millis(), arp::REMEMBERED.seconds())
    "capture without a filter, or give the nodes static ARP entries";

    AwaitingRoute "awaiting-route" "awaiting a route"
    "Under `control-unicast: routed`, a message waits for a route to its neighbour, or is relayed."
    ("While the node has no valid one-hop route to that neighbour. The message may follow for {} s.", ROUTE_WAIT.seconds())
    "check a run with more stable links";

    RateLimited "rate-limited" "rate limit reached"
    "A message over the rate limit is dropped or postponed (RFC 3561, sections 6.3 and 6.11)."
    ("For a second after the node has reached the limit. The discovery that a dropped RREQ began lasts for one more wait.")
    "check a run with fewer discoveries at a time";

    DaemonDown "daemon-down" "daemon down or restarting"
    "The capture runs while AODV does not, or while it waits after a restart (RFC 3561, section 6.13)."
    ("While a hello that the node owes is half of its own interval overdue, and before its first message where others send \
      hellos. Not when it speaks, nor if its sequence number goes on from where it was. The wait lasts for `delete-period`, \
      or until the node is seen to take part.")
    "check that AODV ran on each node throughout the capture";

    HostDelay "host-delay" "host delay"
    "The host runs AODV late, so that a timer or a lifetime is off, or data overtakes the route that is being installed."
    ("For `timer-tolerance`, plus a multiple of the mean time in which the run's nodes forward a RREQ, up to `host-delay`. \
      Just after the node's first message, for twice that.")
    "capture on hosts with less load";

    EarlierState "earlier-state" "built before a change"
    "A packet waited in the host, in ARP or in the queue while the entry that it was built from changed."
    ("For as long as the node's own capture shows it can have waited, and at most {} s in the queue ({} s in a trace of MAC lines).",
     queue::LONGEST_WAIT.seconds(), queue::UNSEEN_WAIT.seconds())
    "lower the load";

    UnseenLinkBreak "unseen-link-break" "unseen link break"
    "The link layer tells AODV of a failed unicast, which no capture records."
    ("For {} s after a unicast to that neighbour, or for {} ms after its third and each further retry where the capture shows retries. \
      For any neighbour while data may go unseen. The RERR is still owed.", link::FEEDBACK.seconds(), link::FEEDBACK_AFTER_RETRY.millis())
    "capture without a filter";

    UnseenData "unseen-data" "no data in the capture"
    "Data that the capture does not hold keeps routes alive, and draws RERRs."
    ("Where the start of the capture has no data, until it shows some.")
    "capture without a filter";

    DataLoss "data-loss" "lone data loss"
    "Any buffer of a host can overflow and lose a data packet."
    ("Until {} packets in a row are lost over {} ms.", losses::IN_A_ROW.0, losses::IN_A_ROW.1.millis())
    "lower the load";

    Reordering "reordering" "reorder buffer"
    "802.11n holds received frames back until one that is missing before them has come."
    ("For data, within {} s of an aggregate of frames.", link::REORDERING.seconds())
    "turn frame aggregation off";

    CaptureGap "capture-gap" "capture gap"
    "The node acted on a frame that its own capture dropped."
    ("Where another capture holds a frame that explains the transmission exactly, or the node passes on a RREQ from a neighbour \
      without a capture. Never under `--gaps no`, nor in the prober's capture. \
      For the entries that such a frame can have changed, until a frame shows them again or they must have been deleted. \
      Where frames are known to be missing, also for as many divergences as the measured loss would give in {}% of runs.", FALSE_ALARMS * 100.0)
    "give tcpdump a larger buffer with -B";

    BeforeCapture "before-capture" "before the capture"
    "The cause of a message, or the entry behind it, is older than the capture."
    ("For a cause, as long as a message can wait. For an entry, until a frame shows it or it must have been deleted.")
    "start the capture before the nodes";

    AfterCapture "after-capture" "after the capture"
    "The capture ends before the message is due, or within 300 ms of it while an 802.11 queue is still busy."
    ("For the delay that a frame of that node may have at that moment. Not for data that a trace says the node dropped.")
    "capture for longer";

    UnknownEntry "unknown-entry" "entry unknown"
    "The entry rests on a faulty message, on a RREQ that was dropped, or on a RERR that an ns-2 trace prints in part."
    ("Until a frame shows the entry again, or it must have been deleted. Not for a further reply of a node that has made one up.")
    "deal with the first divergences, and check again";

    SubnetRoute "subnet-route" "subnet route"
    "A RREP with a prefix size has offered the node a route to a whole subnet (RFC 3561, sections 5.2 and 7)."
    ("For the addresses in that subnet, until the route must have been deleted after its last use.")
    "check a run without subnet routes too";

    Limit "limit" "too many candidates"
    "The capture leaves more candidates for an entry than the replay keeps."
    ("Until a frame shows the entry again, or it must have been deleted.")
    "name an interpretation that leaves less open";
}
