//! Every rule, with the text from which `explain` and the rules page are made.

/// How much a finding weighs. The worst sorts first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, serde::Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Kind {
    /// A safety property broke, whether or not the interpretation allows it.
    Hazard,
    /// No run of the interpretation explains what a node did or left undone.
    Divergence,
    /// Worth knowing, but proves nothing.
    Notice,
}

macro_rules! rules {
    ($($name:ident $id:literal $kind:ident $reference:literal $title:literal $text:literal;)*) => {
        /// Something that a check can find. Within a kind, the worst sorts first.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[non_exhaustive]
        pub enum Rule {
            $(#[doc = $title] $name,)*
        }

        impl Rule {
            /// Every rule.
            pub const ALL: &[Self] = &[$(Self::$name),*];

            /// The stable name, such as `routing-loop`.
            pub fn id(self) -> &'static str {
                match self { $(Self::$name => $id,)* }
            }

            /// The kind of its findings where the capture proves them.
            pub fn kind(self) -> Kind {
                match self { $(Self::$name => Kind::$kind,)* }
            }

            /// What it finds, in one line.
            pub fn title(self) -> &'static str {
                match self { $(Self::$name => $title,)* }
            }

            /// When it fires, and why that matters.
            pub fn explanation(self) -> &'static str {
                match self { $(Self::$name => $text,)* }
            }

            /// The sections of RFC 3561 and TR 5513 that it rests on.
            pub fn reference(self) -> &'static str {
                match self { $(Self::$name => $reference,)* }
            }
        }
    };
}

impl Rule {
    /// The rule with this id.
    pub fn from_id(id: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|rule| rule.id() == id)
    }

    /// Whether it is about something that a node did not send.
    pub(crate) fn is_omission(self) -> bool {
        use Rule::*;
        matches!(
            self,
            MissingRrep
                | MissingRerr
                | MissingRrepAck
                | RreqNotForwarded
                | RrepNotForwarded
                | DataNotForwarded
        )
    }
}

rules! {
    RoutingLoop "routing-loop" Hazard "TR 5513, section 7.6"
    "Valid routes to one destination form a cycle."
    "Packets for the destination circle until their TTL runs out, and their use keeps the routes alive.";

    SelfEntry "self-entry" Hazard "TR 5513, section 8.2.2"
    "A node holds a route to itself through another node."
    "It accepted a RREP that advertised its own address. When that route breaks, the node reports itself \
     unreachable, and under resolutions 8a, 8b and 8c that can close a loop.";

    SqnDecrease "sqn-decrease" Hazard "RFC 3561, section 6.1; TR 5513, section 8.1"
    "The sequence number in a routing table entry went down."
    "Loop freedom rests on stored numbers never falling: with a lower number, a node accepts a route that \
     was learnt from itself.";

    MalformedMessage "malformed-message" Divergence "RFC 3561, section 5"
    "A message does not have the format of RFC 3561."
    "It is too short, has an unknown type, or its destination count or an extension disagrees with its \
     length. A frame that the capture cut short is not malformed.";

    ByteOrder "byte-order" Divergence "RFC 3561, section 5"
    "A node writes its numbers with the least significant byte first."
    "Its lifetimes come to weeks, and its first RREQ ID and sequence number are multiples of 16,777,216. \
     Nodes of the same build understand each other, and no other node does.";

    ReplyWithoutFreshRoute "reply-without-fresh-route" Divergence "RFC 3561, section 6.6; TR 5513, section 6.3"
    "A node answered a RREQ without a valid route as fresh as the one requested."
    "An intermediate node may answer only from a valid entry whose number is known and at least the \
     requested one. Any other answer can close a loop, or draw traffic into a black hole.";

    SqnNeverIssued "sqn-never-issued" Divergence "TR 5513, section 7.8"
    "A RREP advertises a sequence number that its destination never had."
    "Every number comes from the destination itself, or from invalidations that each add 1. A higher one \
     beats all true routes.";

    StaleRrepForwarded "stale-rrep-forwarded" Divergence "RFC 3561, section 6.7; TR 5513, section 6.4"
    "A node forwarded a RREP that was no better than its own entry."
    "A RREP is stored and forwarded only if it is fresher, or as fresh and shorter, or revives an invalid \
     entry. A node that accepts an older one lowers its number.";

    SelfRrepForwarded "self-rrep-forwarded" Divergence "TR 5513, section 8.2.2"
    "A node forwarded a RREP that advertises the node itself."
    "The interpretation has it drop such a reply. A node that forwards one has probably stored a route to \
     itself.";

    UnsolicitedRrep "unsolicited-rrep" Divergence "RFC 3561, sections 6.6 and 6.7"
    "A node sent a RREP that nothing it received calls for."
    "Every RREP answers a RREQ or passes another RREP on, along a reverse route.";

    ReplyDespiteDFlag "reply-despite-d-flag" Divergence "RFC 3561, section 6.6"
    "An intermediate node answered a RREQ that has the D flag."
    "The flag asks for an answer from the destination only.";

    DestinationSqn "destination-sqn" Divergence "RFC 3561, sections 6.1 and 6.6.1; TR 5513, section 8.2.4"
    "A destination replied with the wrong sequence number of its own."
    "Before it replies, a destination brings its number up to the requested one. With a lower number the \
     originator ignores the reply, and the route is never found.";

    OwnSqn "own-sqn" Divergence "RFC 3561, sections 6.1 and 6.3; TR 5513, section 7.3"
    "A node's own sequence number fell, jumped, or was not incremented for a RREQ."
    "The number rises by one step before each RREQ, and as a destination's reply requires. It never \
     falls, except at a restart.";

    RrepSqn "rrep-sqn" Divergence "RFC 3561, sections 6.6.2 and 6.7; TR 5513, section 7.3"
    "A RREP carries another sequence number than its sender holds or received."
    "An intermediate reply carries the stored number, and a forwarded one the received number.";

    RreqDestSqn "rreq-dest-sqn" Divergence "RFC 3561, sections 6.3 and 6.5; TR 5513, sections 6.1 and 6.3"
    "A RREQ asks for the wrong destination sequence number, or has the wrong U flag."
    "An originator asks for the number that it has stored, and a forwarder for the larger of that and the \
     received one. A lower number invites an answer from a route through the asker.";

    RerrSqn "rerr-sqn" Divergence "RFC 3561, section 6.11; TR 5513, section 7.3"
    "A RERR lists a destination with the wrong sequence number."
    "A link break increments the stored number, and a RERR that is passed on keeps the received one. \
     Without the increment, nodes upstream can answer from the route that just broke.";

    DataWithoutRoute "data-without-route" Divergence "RFC 3561, sections 6.2 and 6.11; TR 5513, section 6.2"
    "A node sent data although it had no valid route."
    "The route had expired or been invalidated, and nothing had renewed it.";

    DataNextHop "data-next-hop" Divergence "RFC 3561, section 6.2; TR 5513, section 6.2"
    "A node sent data to another neighbour than its route's next hop."
    "The next hop of a data packet shows the routing table, which here is not what the received messages \
     built.";

    RrepNextHop "rrep-next-hop" Divergence "RFC 3561, sections 6.6 and 6.7; TR 5513, sections 6.3 and 6.4"
    "A RREP went to another neighbour than the next hop towards its originator."
    "Replies travel along the reverse route that the RREQ built.";

    MissingRrep "missing-rrep" Divergence "RFC 3561, section 6.6; TR 5513, section 6.3"
    "A node did not answer a RREQ that it must answer."
    "It is the destination or has a fresh enough route, or it owes the destination a gratuitous RREP.";

    MissingRerr "missing-rerr" Divergence "RFC 3561, section 6.11; TR 5513, sections 6.1, 6.2 and 6.5"
    "A node did not report a lost route."
    "Its precursors go on sending data that is dropped.";

    UnfoundedRerr "unfounded-rerr" Divergence "RFC 3561, section 6.11; TR 5513, section 6.5"
    "A RERR lists a route that its sender had no reason to give up."
    "A route is lost by a link break, or by a RERR that comes from its next hop and is fresh enough. A \
     node also reports a destination for which it cannot forward data.";

    RreqNotForwarded "rreq-not-forwarded" Divergence "RFC 3561, section 6.5; TR 5513, section 6.3"
    "A node neither answered nor forwarded a new RREQ."
    "One cause is a duplicate cache that is keyed by RREQ ID without the originator's address.";

    RreqHeld "rreq-held" Divergence "RFC 3561, sections 6.4, 6.5 and 10"
    "A node held a RREQ for long before it forwarded it, although its medium was idle."
    "An originator waits only NODE_TRAVERSAL_TIME for each hop, so the ring times out, and a longer path wins. \
     If the delay is intended, set `jitter` to it.";

    RrepNotForwarded "rrep-not-forwarded" Divergence "RFC 3561, section 6.7; TR 5513, section 6.4"
    "A node did not forward a RREP that improved its table."
    "One cause is a comparison of numbers that goes wrong when they roll over.";

    DataNotForwarded "data-not-forwarded" Divergence "TR 5513, section 6.2"
    "A node with a valid route dropped several data packets in a row."
    "One lost packet proves nothing, since queues overflow. A run of them, with no RERR, is a black hole.";

    DuplicateForwarded "duplicate-forwarded" Divergence "RFC 3561, section 6.5; TR 5513, section 6.3"
    "A node forwarded or answered a RREQ that it had already handled."
    "A request is remembered for the path discovery time, and later copies are dropped. Otherwise floods \
     multiply.";

    RreqHopCount "rreq-hop-count" Divergence "RFC 3561, sections 6.3 and 6.5; TR 5513, section 7.3"
    "A RREQ has the wrong hop count."
    "It starts at 0 and grows by 1 a hop. Reverse routes take their length from it.";

    RrepHopCount "rrep-hop-count" Divergence "RFC 3561, sections 6.6 and 6.7; TR 5513, section 7.3"
    "A RREP has the wrong hop count."
    "It is its sender's distance from the destination, and 0 only from the destination itself.";

    RreqAltered "rreq-altered" Divergence "RFC 3561, section 6.5"
    "A forwarder changed a field of a RREQ that must stay as it is."
    "Only the hop count, the TTL and the destination's number change on the way.";

    RreqIdReused "rreq-id-reused" Divergence "RFC 3561, section 6.3; TR 5513, section 7.8"
    "A node used one RREQ ID for two requests."
    "Nodes that remember the first drop the second.";

    SpentRreqForwarded "spent-rreq-forwarded" Divergence "RFC 3561, section 6.5"
    "A node forwarded a RREQ that arrived with TTL 1."
    "The request was meant to stop there, so ring search no longer limits the flood.";

    UnexpectedForward "unexpected-forward" Divergence "RFC 3561, sections 6.5 and 6.7"
    "A node passed on a message that the interpretation has it drop."
    "The finding says why it should have been dropped.";

    RreqTtl "rreq-ttl" Divergence "RFC 3561, sections 6.4 and 6.5"
    "A RREQ has the wrong IP TTL."
    "A forwarder lowers it by 1. An originator follows the expanding ring, or starts with the network's \
     diameter.";

    RreqTooSoon "rreq-too-soon" Divergence "RFC 3561, section 6.3; TR 5513, section 8.2.5"
    "A node repeated a RREQ before its wait for a reply was over."
    "One cause is a new RREQ for each queued packet.";

    NeedlessRreq "needless-rreq" Divergence "RFC 3561, section 6.3; TR 5513, section 6.1"
    "A node asked for a route that it had."
    "It has dropped or invalidated a route that should still be valid, or never stored it.";

    RreqRateLimit "rreq-rate-limit" Divergence "RFC 3561, section 6.3"
    "A node originated more RREQs in a second than the limit allows."
    "The limit keeps floods from taking over the channel.";

    RerrRateLimit "rerr-rate-limit" Divergence "RFC 3561, section 6.11"
    "A node sent more RERRs in a second than the limit allows."
    "Without the limit, each unroutable packet draws one.";

    RerrRecipient "rerr-recipient" Divergence "RFC 3561, section 6.11; TR 5513, section 6.1"
    "A RERR went to a node that is no precursor, or lists a route that has none."
    "Errors are for the neighbours that use the lost routes.";

    PrecursorUntold "precursor-untold" Divergence "RFC 3561, sections 6.7 and 6.11"
    "A RERR was unicast, and did not reach one of the lost route's precursors."
    "With several precursors it must be broadcast, or sent to each. The one that is left out goes on sending data \
     that is dropped. One cause is a precursor that was never recorded.";

    RrepLifetime "rrep-lifetime" Divergence "RFC 3561, sections 6.6 and 6.7"
    "A RREP has the wrong lifetime."
    "It is a duration in milliseconds: the destination's own timeout, or what is left of an intermediate \
     node's route. One cause is a clock reading in its place.";

    RrepTtl "rrep-ttl" Divergence "RFC 3561, section 6.6"
    "A RREP has another IP TTL than the interpretation gives it."
    "The RFC leaves this TTL open, so only an implementation's own interpretation checks it.";

    MissingRrepAck "missing-rrep-ack" Divergence "RFC 3561, sections 5.4 and 6.8"
    "A node did not acknowledge a RREP that has the A flag."
    "The sender takes the link for one-way and blacklists the node.";

    HelloFields "hello-fields" Divergence "RFC 3561, section 6.9"
    "A hello is not about its sender, or has a hop count."
    "Neighbours make a one-hop route of it.";

    HelloTtl "hello-ttl" Divergence "RFC 3561, section 6.9"
    "A hello has another IP TTL than 1."
    "It is for the sender's neighbours alone. Reported once a sender.";

    HelloLifetime "hello-lifetime" Divergence "RFC 3561, section 6.9"
    "The lifetime in a hello is more than a tenth off `hello-lifetime`."
    "Neighbours keep their route to the sender for that long. Reported once a sender.";

    HelloRate "hello-rate" Divergence "RFC 3561, section 6.9"
    "A node sends hellos more often than once a `hello-interval`."
    "Eight in a row came in under three quarters of their time, queueing aside. Reported once a sender.";

    RerrTtl "rerr-ttl" Divergence "RFC 3561, section 6.11"
    "A broadcast RERR has another IP TTL than 1."
    "It is for the sender's neighbours alone. Under `control-unicast: routed` the same goes for a unicast one, which IP \
     would carry further. Reported once a sender.";

    RreqIdStep "rreq-id-step" Divergence "RFC 3561, section 6.3"
    "A node's RREQ ID fell, or rose by more than one."
    "A RREQ that the capture missed raises the node's sequence number too. So an ID that outruns that has jumped.";

    RreqBackoff "rreq-backoff" Divergence "RFC 3561, section 6.3"
    "A node kept asking the whole network for one destination, without doubling its wait."
    "Five unanswered tries in a row each came before the second wait would be over. Fewer can be separate discoveries.";

    RestartWait "restart-wait" Divergence "RFC 3561, section 6.13"
    "A node took part in routing too soon after a restart."
    "Between its old and its new sequence number it was never silent for the delete period. Neighbours may still route \
     through it, and its RREQs can close a loop.";

    DataLossRate "data-loss-rate" Divergence "RFC 3561, section 6.2; TR 5513, section 6.2"
    "A node with a valid route dropped far more data than a host's buffers do."
    "Packets that ARP or a congested queue explain are not counted. Of the rest, a host is taken to lose a tenth, besides \
     what the capture drops. The node is accused, once, when that would lose as many in fewer than one run in a million \
     (a Poisson test), and more than a quarter are lost.";

    WaitingDataDropped "waiting-data-dropped" Divergence "RFC 3561, section 6.3; TR 5513, section 6.1"
    "A node does not send the data that waited for a route."
    "Three discoveries in a row found their route, and each time the node's next packet for it came too late to have waited. \
     Every flow then loses its first packets.";

    RrepPrefixSize "rrep-prefix-size" Divergence "RFC 3561, sections 5.2 and 6.7"
    "A relay changed the prefix size of a RREP."
    "The nodes behind it then take the route for one to another subnet, or to one host.";

    BlacklistIgnored "blacklist-ignored" Divergence "RFC 3561, section 6.8"
    "A node handled a RREQ from a neighbour that had not acknowledged its RREP."
    "The link may be one-way. If the node goes on taking that neighbour's copy, each retry of the discovery fails alike.";

    ReservedBits "reserved-bits" Divergence "RFC 3561, section 5"
    "A message has a reserved bit set."
    "Receivers ignore them today, but a later extension may give them a meaning. A relay may pass on the bits that it received. \
     Reported once a sender.";

    Restart "restart" Notice "RFC 3561, section 6.13"
    "A node seems to have restarted."
    "Its own number or RREQ ID went back to the start. It has lost its routing table, which its \
     neighbours may not know.";

    CaptureGap "capture-gap" Notice "TR 5513, section 7.1"
    "A node's own capture misses frames."
    "It passed on a message that its capture does not show arriving, or others heard one that it does not \
     show leaving. Where no other file has the frame, the entries that it can have changed are left open.";

    ReplyDropped "reply-dropped" Notice "TR 5513, sections 9.2 and 10.2"
    "A discovery failed because a node dropped the reply, as the protocol requires."
    "A RREP that brings a node nothing new is not forwarded, although it is new to the originator. The \
     improvement `forward-rrep` prevents this.";

    PrecursorMissing "precursor-missing" Notice "TR 5513, sections 9.3 and 10.4"
    "Data was lost, and its sender was not told because it is no precursor."
    "A route learnt from a RREQ has no precursors, so its users never hear of its loss. The improvement \
     `broadcast-rerr` prevents this.";

    LongerRoute "longer-route" Notice "TR 5513, section 10.5"
    "A node learnt a longer route than one that the capture shows."
    "The node that answered the RREQ did not forward it, so nodes behind it heard the request the long \
     way round. The improvement `forward-rreq` prevents this.";

    RerrNotUnicast "rerr-not-unicast" Notice "RFC 3561, section 6.11"
    "A RERR was broadcast although its routes have only one precursor."
    "The RFC advises a unicast, which the link layer repeats until it arrives.";

    RerrInterface "rerr-interface" Notice "RFC 3561, section 6.14"
    "A RERR was broadcast on an interface that has none of its precursors."
    "The RFC advises against it, since no node there uses the lost routes.";

    UnsupportedRoute "unsupported-route" Notice "TR 5513, section 7.7"
    "A node advertises a route that no path in the capture supports."
    "Route correctness says that a route's length is that of a path over links that existed at some time. \
     Here every such path is longer.";

    OversizedRrepAck "oversized-rrep-ack" Divergence "RFC 3561, section 5.4"
    "A RREP-ACK is longer than 2 bytes."
    "Section 9 allows extensions only after a RREQ or RREP. One cause is a padded C struct that is sent whole.";

    UdpChecksum "udp-checksum" Divergence "RFC 3561, section 6; RFC 768"
    "A message has a wrong UDP checksum."
    "A receiver with an ordinary IP stack drops it. One cause is a forwarder that changes the message and keeps the old \
     checksum. A checksum that the sender leaves to its hardware does not count. Reported once a sender.";

    NotBroadcast "not-broadcast" Divergence "RFC 3561, sections 6.5 and 6.9"
    "A RREQ or hello goes to a multicast group, or is unicast to each neighbour in turn."
    "A node that is not in the group, or is not yet known as a neighbour, never hears it. For all other rules it counts \
     as one broadcast. Reported once a sender.";

    OwnRreqForwarded "own-rreq-forwarded" Divergence "RFC 3561, sections 6.3 and 6.5"
    "A node forwarded a RREQ that it had originated itself."
    "An originator must remember its own request, so that it discards the copies that come back to it.";

    RrepCircles "rrep-circles" Divergence "RFC 3561, section 6.7"
    "A RREP goes round in a circle."
    "The node has passed the same RREP on three times within a second, each time with the same number of hops more. \
     A RREP that brings no better route must not be passed on.";

    DiscoveryInsteadOfRerr "discovery-instead-of-rerr" Divergence "RFC 3561, section 6.11"
    "A relay without a route started a discovery instead of sending a RERR."
    "No link had broken, so this is no local repair. The source never learns that its route is gone.";

    DeadLinkKept "dead-link-kept" Divergence "RFC 3561, sections 6.9 and 6.10"
    "A node goes on sending data to a neighbour that has fallen silent."
    "The neighbour had sent hellos, nothing has been heard of it for longer than those allow, and nothing shows the \
     packets to arrive. They are lost, and no RERR tells their source.";

    RerrIgnored "rerr-ignored" Divergence "RFC 3561, section 6.11"
    "A node went on using a route after its next hop had reported it lost."
    "The RERR had a higher sequence number than the route, so every reading has the node invalidate that.";

    NFlagWithoutRepair "n-flag-without-repair" Divergence "RFC 3561, sections 5.3 and 6.12"
    "A RERR has the N flag although its sender has repaired no route."
    "The flag tells the nodes upstream to keep their routes, so they go on sending data that cannot be delivered.";

    ExpiredRouteUsed "expired-route-used" Divergence "RFC 3561, sections 6.2 and 6.7"
    "A node used a route long after its lifetime had ended."
    "Nothing had renewed the route since the RREP that made it. One cause is a timer that never fires.";

    RreqRetries "rreq-retries" Divergence "RFC 3561, section 6.3"
    "A discovery goes on for more network-wide tries than RREQ_RETRIES allows."
    "It began with a ring search, so a new discovery would have begun with a small TTL again.";

    ShortTimeout "short-timeout" Divergence "RFC 3561, section 10"
    "A node's MY_ROUTE_TIMEOUT or ACTIVE_ROUTE_TIMEOUT is shorter than its other constants allow."
    "Routes then expire between two hellos, or before the discovery that made them is over. Reported once a sender.";

    HelloWithoutRoute "hello-without-route" Notice "RFC 3561, section 6.9"
    "A node sends hellos before it is on any route."
    "The RFC advises hellos only on an active route, so that an idle network is silent. Reported once a sender.";

    HelloAfterBroadcast "hello-after-broadcast" Notice "RFC 3561, section 6.9"
    "A node sends a hello although it has just broadcast something else."
    "Any broadcast shows the neighbours that it is there, so the hello is only a waste. Reported once a sender.";
}
