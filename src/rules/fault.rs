//! What a node did wrong, where the rule that it broke is only the symptom.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Fault {
    ReplyNotStored,
    NotRevived,
    ReverseRouteNotStored,
    PreviousHopNotStored,
    HelloRouteNotStored,
    HelloNumberNotStored,
    ErrorNotHeeded,
    BreakNotNoticed,
    BreakUnreported,
    ValidDuringRepair,
    ExpiryNotHeeded,
    LostInUse,
    LostToRepairError,
    DeletedEarly,
    AskedNumberStored,
    GratuitousLeftOut,
    LongerRepairUntold,
    RepairDropsData,
    ReservedBitsHeeded,
}

impl Fault {
    /// To follow "it acts as if".
    pub fn symptom(self) -> &'static str {
        match self {
            Self::ReplyNotStored => "it had not stored the better route of a RREP",
            Self::NotRevived => "a route as fresh as its invalid entry had not made that valid",
            Self::ReverseRouteNotStored => "it had not stored the way back from a RREQ",
            Self::PreviousHopNotStored => {
                "a neighbour's message had not made a route to that neighbour"
            }
            Self::HelloRouteNotStored => "a hello had not made a route to its sender",
            Self::HelloNumberNotStored => "it had not stored the sequence number of a hello",
            Self::ErrorNotHeeded => "a RERR from its next hop had not made the route invalid",
            Self::BreakNotNoticed => "the link to its next hop had not broken",
            Self::BreakUnreported => {
                "the link to its next hop had broken, and no precursor needed a RERR"
            }
            Self::ValidDuringRepair => {
                "a route over a broken link stayed valid while it waits for a repair"
            }
            Self::ExpiryNotHeeded => "the route had not expired",
            Self::LostInUse => "the route had expired, although data had kept it alive",
            Self::LostToRepairError => "a RERR with the N flag had made the route invalid",
            Self::DeletedEarly => {
                "it had deleted its invalid entry before the delete period was over"
            }
            Self::AskedNumberStored => {
                "it had stored the sequence number that another's RREQ asked for"
            }
            Self::GratuitousLeftOut => "the RREQ had no G flag",
            Self::LongerRepairUntold => "the repaired route were no longer than the old one",
            Self::RepairDropsData => "no data had come in during the repair",
            Self::ReservedBitsHeeded => "a reserved bit made the message void",
        }
    }
}
