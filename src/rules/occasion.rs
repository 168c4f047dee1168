//! The situations in which a requirement is put to the test, and how often a run had each.

macro_rules! occasions {
    ($($name:ident $traffic:literal;)+) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize)]
        #[serde(rename_all = "kebab-case")]
        pub(crate) enum Occasion { $(#[doc = $traffic] $name),+ }

        impl Occasion {
            const ALL: &[Self] = &[$(Self::$name),+];

            /// What a capture must hold to have it.
            pub fn traffic(self) -> &'static str { match self { $(Self::$name => $traffic),+ } }
        }
    };
}

occasions! {
    Message "any AODV message";
    OwnRequest "a node that looks for a route";
    FurtherRequest "two RREQs of one originator";
    WideRetry "two network-wide RREQs in a row for a destination that does not answer";
    RequestFromTable "a node that looks for a route, in its own capture";
    Retry "a RREQ that gets no reply, in its originator's own capture";
    ForwardedRequest "a RREQ and its forwarding";
    DestinationReply "a RREQ and its destination's reply";
    OtherReply "a RREP from another node than the destination, and its cause";
    Hello "a hello";
    Error "a RERR";
    Restart "a node that restarts";
    NewRequest "a RREQ that a node must pass on, in that node's own capture";
    DuplicateRequest "a second copy of a RREQ, in its receiver's own capture";
    SpentRequest "a RREQ that arrives with TTL 1, in its receiver's own capture";
    OwedReply "a RREQ that a node must answer, in that node's own capture";
    IntermediateReply "a RREQ for a destination that a relay knows, in that relay's own capture";
    DestinationOnly "a RREQ with the D flag, in a relay's own capture";
    GratuitousReply "a RREQ with the G flag that a relay answers, in that relay's own capture";
    BetterReply "a RREP that a relay must pass on, in that relay's own capture";
    StaleReply "a RREP that is no better than its receiver's route, in that node's own capture";
    Acknowledgment "a RREP with the A flag, in its receiver's own capture";
    RoutedData "data along a route, in its sender's own capture";
    WaitingData "a discovery that finds a route for a flow of data, in its originator's own capture";
    RelayedData "data that a relay must pass on, in that relay's own capture";
    LinkBreak "a link that breaks under a route with a precursor, in the upstream node's own capture";
    UnroutableData "data for a lost route, in a relay's own capture";
    RelayedError "a RERR from the next hop of a route with a precursor, in its receiver's own capture";
    ForeignError "a RERR from another node than the next hop, in its receiver's own capture";
    RepairError "a RERR with the N flag, in its receiver's own capture";
    ReservedBits "a RREQ or RREP with a reserved bit set that a node must act on, in that node's own capture";
    SubnetReply "a RREP with a prefix size that a relay must pass on, in that relay's own capture";
    BlacklistedRequest "a RREQ from a neighbour that has not acknowledged a RREP, in its receiver's own capture";
    HeardHello "a hello, in its receiver's own capture";
    LonePrecursor "a RERR for routes that have one precursor, in its sender's own capture";
    ErrorOnInterface "a RERR that a node with several interfaces broadcasts, in its own capture";
    HeldBreak "a link that breaks at a node that repairs routes, in its own capture";
    RepairedForData "a local repair that finds a route for a flow of data, in the repairing node's own capture";
    LongerRepair "a local repair that finds a longer route, in the repairing node's own capture";
    DataWhileWaiting "data for a node that waits after a restart";
}

/// Some occasions.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Occasions(u64);

impl Occasions {
    pub fn add_if(&mut self, occasion: Occasion, arises: bool) {
        self.0 |= u64::from(arises) << occasion as u32;
    }

    pub fn has(self, occasion: Occasion) -> bool {
        self.0 >> occasion as u32 & 1 == 1
    }

    pub fn both(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn either(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

#[derive(Clone, Debug)]
pub(crate) struct OccasionCounts([u64; Occasion::ALL.len()]);

impl Default for OccasionCounts {
    fn default() -> Self {
        Self([0; Occasion::ALL.len()])
    }
}

impl OccasionCounts {
    pub fn count(&mut self, occasion: Occasion) {
        self.0[occasion as usize] += 1;
    }

    pub fn count_if(&mut self, occasion: Occasion, arises: bool) {
        self.0[occasion as usize] += u64::from(arises);
    }

    pub fn count_all(&mut self, Occasions(mut left): Occasions) {
        while left != 0 {
            self.0[left.trailing_zeros() as usize] += 1;
            left &= left - 1;
        }
    }

    pub fn of(&self, occasion: Occasion) -> u64 {
        self.0[occasion as usize]
    }
}
