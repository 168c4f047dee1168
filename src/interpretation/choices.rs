//! Every choice point. Outside the ambiguities, the first value is the model as printed.

use super::point::{Choice, Point, Value, choice_points};

choice_points! {
    // The ten ambiguities. A value such as `7-never` is a departure that no resolution covers.

    StoredUnknown "ambiguity-1" "TR 5513, section 8.2.1"
    "What does a RREP do to an entry whose number is flagged unknown?" {
        Overwritten "1a" "It replaces the entry, even with a lower number. This can close a loop.",
        Compared "1b" "It is compared with the stored number like any other.",
    }
    IncomingUnknown "ambiguity-2" "TR 5513, sections 8.2.1 and 10.3"
    "What does a message do to the entry for its sender, for whom it brings no number?" {
        Ignored "2a" "An existing entry with a number stays as it is.",
        Overwrites "2b" "The entry becomes a valid one-hop route with number 0. This can close a loop.",
        KeepsNumber "2c" "The entry becomes a valid one-hop route; its number stays but is flagged unknown.",
        KeepsNumberAndFlag "2d" "The entry becomes a valid one-hop route; its number and flag stay.",
        UndoesIncrement "2e" "As 2d, but an invalid entry gives back the increment of its invalidation.",
        TakesAnyNumber "2-message-number" "As 2c, but it takes the number in the RREQ or RREP, which is usually another node's.",
    }
    UnknownMeans "ambiguity-3" "TR 5513, section 8.2.1"
    "Whose number is unknown in clause (iii) of RFC 3561 section 6.2?" {
        Incoming "3a" "The incoming one. This goes with 2b, 2c, 2d and 2e.",
        StoredFlag "3b" "The stored one, by its flag, for every message. This needs 1a and 2a.",
        StoredZero "3c" "The stored one, when it is 0. This goes with 2a.",
    }
    EqualNumber "ambiguity-4" "TR 5513, section 8.2.1"
    "Does a route with the stored number revive an invalid entry?" {
        Revives "4a" "Yes, whatever its length.",
        MustBeShorter "4b" "Only if it is shorter, so many broken routes are never repaired.",
        Never "4-never" "No, and it does not replace a longer valid route either.",
        AnyNumber "4-any-number" "Yes, and so does one with a lower number. This can close a loop.",
    }
    SelfEntry "ambiguity-5" "TR 5513, section 8.2.2"
    "What does a node do with a RREP that advertises the node itself?" {
        Stored "5a" "It stores a route to itself and forwards the reply.",
        Dropped "5b" "It drops the reply.",
        Forwarded "5c" "It forwards the reply and stores nothing.",
    }
    OwnNumber "ambiguity-6" "TR 5513, section 8.2.2"
    "Where does a node keep its own sequence number?" {
        Separate "6a" "In a counter of its own.",
        InTable "6b" "In a routing table entry for itself with 0 hops.",
    }
    BreakIncrements "ambiguity-7" "TR 5513, section 8.2.3"
    "Which numbers does a link break increment?" {
        Always "7a" "Those of all the valid routes that it breaks.",
        IfKnown "7b" "Only those flagged known. This can close a loop.",
        Never "7-never" "None.",
    }
    ErrorNumber "ambiguity-8" "TR 5513, section 8.2.3"
    "What does a RERR from a route's next hop do to that route?" {
        Copied "8a" "It invalidates the route and copies the number, even a lower one.",
        CopiedUnlessOlder "8b" "Unless its number is lower, it invalidates the route and copies the number.",
        Larger "8c" "It invalidates the route, which takes the larger of the two numbers.",
        Incremented "8d" "It invalidates the route, which takes the larger of its incremented number and the RERR's.",
        IncrementedUnlessOlder "8e" "As 8d, unless its number is lower than the stored one.",
        CopiedIfNewer "8f" "Only if its number is higher, it invalidates the route and copies the number.",
        Kept "8-kept" "It invalidates the route, which keeps its number.",
        CopiedAndIncremented "8-copied-plus-one" "It invalidates the route, which takes the RERR's number plus 1, even if that is lower.",
    }
    NoEntry "ambiguity-9" "TR 5513, section 8.2.4"
    "What does a node do with data for a destination of which it has no entry?" {
        Silent "9a" "It drops the packet silently.",
        Error "9b" "It drops the packet and sends a RERR with number 0.",
    }
    ReplyNumber "ambiguity-10" "TR 5513, section 8.2.4"
    "How does a destination set its own number before it replies?" {
        Larger "10a" "To the larger of its own and the requested one.",
        NextIfAsked "10b" "It adds 1 if exactly that is requested. A higher request is never satisfied.",
        LargerOrNext "10-equal-increments" "As 10a, but it adds 1 if the two are equal. A requested 0 changes nothing.",
        NextEven "10-next-even" "To the first even number above both.",
        AboveAsked "10-above-asked" "To the larger of its own and the requested one plus 1, as I. Chakeres proposed.",
    }

    // Options. An interpretation may list several values; each node must then keep to one.

    ExpandingRing "expanding-ring" "RFC 3561, section 6.4"
    "Does a discovery begin with a small TTL?" {
        Off "off" "Every RREQ starts with the network's diameter.",
        On "on" "The TTL grows from try to try.",
    }
    LocalRepair "local-repair" "RFC 3561, section 6.12"
    "Does a node try to repair a broken route before it reports it?" {
        Off "off" "It reports the break at once.",
        HoldsError "holds-error" "It invalidates the route but holds the RERR back, and reports a longer new route with the N flag.",
        InPlace "in-place" "If the packet is past half its way, it asks for the same number and still answers from the route. \
            At about twice the clock's reading it gives up silently, without an increment.",
        OnDemand "on-demand" "It invalidates the route silently, and the next packet starts a repair. A RERR follows if that fails, or \
            one with the N flag if the route grew. Packets for a route that was never repaired may vanish without one.",
    }
    ExpiryNumber "expiry-number" "RFC 3561, section 6.1"
    "Does expiry increment a route's number?" {
        Kept "kept" "No.",
        Incremented "incremented" "Yes, as a link break does.",
    }
    HelloConfirmation "hello-confirmation" "RFC 3561, section 6.8"
    "Must a neighbour's hello name this node before the link counts as two-way?" {
        Off "off" "No.",
        On "on" "Yes. Until then the neighbour's entry is neither updated by its messages nor watched. A reply to a \
            one-hop originator breaks that link and blacklists the neighbour.",
    }
    HelloNumber "hello-number" "RFC 3561, sections 6.1 and 6.9"
    "What does a hello do to the entry for its sender?" {
        Newest "newest" "It makes a valid one-hop route, whose number does not fall.",
        Copied "copied" "It makes a valid one-hop route with the hello's number, even a lower one.",
        NoRoute "no-route" "Nothing: hellos only show that the link is up.",
    }
    LinkTimeouts "link-timeouts" "RFC 3561, section 6.9"
    "Does silence break a link that is being watched?" {
        On "on" "Yes.",
        Off "off" "No: the node relies on failed unicasts alone.",
    }
    LocalDelivery "local-delivery" "RFC 3561, section 6.2"
    "Under `data-keeps-alive: also-on-delivery`, does AODV see the packets that are for the node itself?" {
        Seen "seen" "Yes. They renew the route to their source, and unicasts also the link to its next hop.",
        Unseen "unseen" "No: IP delivers them first, broadcasts and AODV's own messages included, so they renew nothing.",
    }
    ReplierUpdate "replier-update" "RFC 3561, section 6.7; TR 5513, section 8.2.1"
    "Does a RREP that comes straight from its destination first update the entry for its sender?" {
        Always "always" "Yes. That revives an expired entry, so the reply looks stale and the route is not found again.",
        UnlessDestination "unless-destination" "No: the reply itself makes that route.",
    }
    UnroutableNumber "unroutable-number" "RFC 3561, section 6.11"
    "Does a packet for an invalid entry increment that entry's number?" {
        Kept "kept" "No.",
        Incremented "incremented" "Yes, if it is known, before each RERR.",
    }
    AnswerPrecursors "answer-precursors" "RFC 3561, sections 6.6.2 and 6.7"
    "Does a reply from the table also give the entry for the next hop a precursor?" {
        Ends "ends" "No, only those for the two ends.",
        AlsoNextHop "also-next-hop" "Yes, as a forwarded reply does.",
        AlsoReverse "also-reverse" "No, but any new reply makes its addressee a precursor of the reverse route.",
    }

    // The model with or without time, and the improvements of section 10.

    Timing "timing" "TR 5513, section 3"
    "Do timers, TTLs, rate limits and flags apply?" {
        Untimed "untimed" "No, and a message may wait in its receiver's queue for any time.",
        Timed "timed" "Yes, and a message is handled as it arrives.",
    }
    RequestIdentity "request-identity" "TR 5513, section 10.1"
    "What names a route request, with its originator?" {
        Id "rreq-id" "Its RREQ ID.",
        OriginSqn "skip-rreq-id" "The originator's sequence number.",
    }
    ReplyForwarding "reply-forwarding" "RFC 3561, section 6.7; TR 5513, section 10.2"
    "Is a RREP forwarded when it did not change the table?" {
        IfUpdated "if-updated" "No.",
        FromTable "forward-rrep" "Yes, with the number and length of the node's own valid route.",
        Always "always" "Yes, as it was received.",
    }
    ErrorAudience "error-audience" "RFC 3561, section 6.11; TR 5513, section 10.4"
    "Who is told of lost routes?" {
        Precursors "precursors" "Their precursors. Routes without any are not listed.",
        Everyone "broadcast-rerr" "All neighbours.",
        EveryoneOnBreak "broadcast-on-break" "All neighbours after a link break. A RERR is passed on for routes with precursors.",
        ReachablePrecursors "reachable-precursors" "Those precursors to which there is a valid route. All entries through the \
            neighbour are listed, invalid ones too.",
        EveryEntry "broadcast-every-entry" "All neighbours. All entries through the neighbour are listed, invalid ones too.",
        FirstHop "not-passed-on" "Their precursors, but only a RERR with the N flag is passed on.",
    }
    AnsweredRequest "answered-request" "TR 5513, section 10.5"
    "Does a RREQ travel on once it is answered?" {
        Stops "stops" "No.",
        Forwarded "forward-rreq" "Yes, marked as handled in its first reserved bit.",
    }

    // Numbers.

    SqnOrder "sqn-order" "RFC 3561, section 6.1"
    "How are sequence numbers compared?" {
        Difference "difference" "By their signed 32-bit difference.",
        Signed "signed" "Each as a signed number, which is wrong across 2^31.",
        Unsigned "unsigned" "Each as an unsigned number, which is wrong across 2^32.",
    }
    Zero "zero" "RFC 3561, section 6.1; TR 5513, section 5.2"
    "Is 0 a sequence number?" {
        Reserved "reserved" "No: it is never incremented, and rollover skips it.",
        Ordinary "ordinary" "Yes, unless it is flagged unknown.",
    }
    UnknownFlag "unknown-flag" "RFC 3561, section 6.3"
    "How is an unknown number sent?" {
        WithNumber "with-number" "As the stored number, with the U flag.",
        WithZero "with-zero" "As 0, with the U flag. A forwarder that knows a number puts it in and clears the flag.",
        Absent "absent" "As 0. The U flag is never set, and a stored 0 counts as unknown.",
        Unused "unused" "There is no unknown number: the U flag is never set, and 0 is a number like any other.",
    }
    NeighbourChange "neighbour-change" "RFC 3561, section 6.1"
    "Does a node raise its own number when it gains or loses a neighbour?" {
        Unchanged "unchanged" "No.",
        Raises "raises-own-number" "Yes, by one step.",
    }

    // Route requests.

    PreviousHop "previous-hop" "RFC 3561, sections 6.5 and 6.7"
    "Which messages create or update the route to their sender?" {
        Updated "updated" "Every RREQ, RREP and RERR.",
        NeverCreated "never-created" "None creates it, so a next hop may have no entry.",
        UnlessKnown "unless-known" "Every message, unless the entry has one hop and a known number, even if invalid. A new RREQ \
            then gives it the originator's number, flagged unknown, and a RREP-ACK makes it valid.",
        Shortened "requests-and-replies" "Every RREQ and RREP. The route then lives for the active route timeout, even if it had longer.",
        LikeHello "like-a-hello" "Every message but the node's own RREQ. The route then lives as long as after a hello, even if it had \
            longer. A message about its sender gives it that number, even a lower one, and does nothing else to it.",
    }
    RevivedLifetime "revived-lifetime" "RFC 3561, sections 6.2 and 6.11"
    "What lifetime does an invalid entry get when it becomes valid again?" {
        New "new" "That of the new route.",
        UntilDeletion "until-deletion" "At least its time to deletion.",
    }
    ReverseRoute "reverse-route" "RFC 3561, sections 6.2 and 6.5"
    "What does a new RREQ do to the entry for its originator?" {
        Updated "updated" "It replaces the entry if it is fresher or shorter.",
        Redirected "redirected" "It always sets next hop and length, raises the number, and leaves an invalid entry invalid.",
        ForcedByFlag "forced-by-u-flag" "It replaces the entry if it is fresher or shorter, or if the U flag is set. The number does not fall.",
    }
    ReverseLifetime "reverse-lifetime" "RFC 3561, section 6.5"
    "How long does a reverse route live at least?" {
        ByHops "by-hops" "The path discovery time less the way back and forth.",
        ByHopsIfUpdated "by-hops-if-updated" "The same, but only if the RREQ updated it.",
        Fixed "fixed" "The path discovery time; the active route timeout if it ends a discovery.",
        ByHopsExactly "by-hops-exactly" "As `by-hops-if-updated`, even if the route had longer.",
        Active "active" "The active route timeout if the RREQ updated it. A RREP that follows the route does not renew it.",
    }
    RequestFromNextHop "request-from-next-hop" "RFC 3561, section 6.5"
    "What happens to a RREQ that comes from the next hop towards its destination?" {
        Handled "handled" "It is handled like any other.",
        Dropped "dropped" "It is neither answered nor forwarded, even if the entry is invalid.",
        DroppedIfFresh "dropped-if-fresh" "It is neither answered nor forwarded if the route is fresh enough for an answer.",
    }
    IntermediateReply "intermediate-reply" "RFC 3561, section 6.6"
    "Does a node answer a RREQ for another from its table?" {
        IfFresh "if-fresh" "Yes, if its route is fresh enough and the D flag is clear.",
        Never "never" "No.",
    }
    ForwardedNumber "forwarded-number" "RFC 3561, section 6.5"
    "Which destination sequence number does a forwarded RREQ ask for?" {
        Larger "larger" "The larger of the received and the stored one.",
        LargerAsKnown "larger-as-known" "The same, and the U flag is cleared even if neither is known.",
        Received "received" "The received one.",
    }
    LastRequest "request-with-ttl-1" "RFC 3561, section 6.5"
    "What happens to a RREQ that arrives with TTL 1?" {
        Handled "handled" "It is handled, but not forwarded.",
        Dropped "dropped" "It is dropped unread, even by its destination.",
        Forwarded "forwarded" "It is handled, and forwarded with TTL 1 all the same.",
    }
    Schedule "discovery-schedule" "RFC 3561, sections 6.3 and 6.4"
    "How are the tries of a discovery timed?" {
        Exponential "exponential" "The ring stops at the threshold, and network-wide tries back off exponentially.",
        RingTime "ring-time" "The ring passes the threshold once, no ring try backs off, and each asks for the first try's number.",
        Measured "measured" "A first discovery is network-wide, and waits follow the latencies that the node has measured.",
        FromStart "from-start" "Each discovery begins with the first ring, even if an old length is known, and no try backs off.",
        Resumed "resumed" "A try may go on from the TTL of an earlier discovery, and none backs off.",
        ExclusiveOr "exclusive-or" "The waits are 2, 3 and 0 times the net traversal time: an exclusive or stands for the power of 2.",
    }
    SearchedEntry "searched-entry" "RFC 3561, sections 6.4 and 6.7"
    "What does a discovery do to the entry for its destination?" {
        Held "held" "It keeps the entry from deletion.",
        Marked "marked" "It marks the entry and stores the TTL as its length. Any RREP to this node replaces it, and failure deletes it.",
        Overwritten "overwritten" "It keeps the entry from deletion. Only a RREP to this node ends it, and that replaces the entry, \
            even with a lower number.",
        Untouched "untouched" "Nothing. Only a RREP for the destination ends it, whomever that is for and whatever it changes.",
    }

    // Route replies.

    ReplyRoute "reply-route" "RFC 3561, section 6.7; TR 5513, section 8.2.5"
    "Along which reverse entry does a RREP travel?" {
        Valid "valid" "It is forwarded along a valid one only; a new reply goes to the stored next hop.",
        ValidOrPlaceholder "valid-or-placeholder" "The same, but an invalid entry has lost its next hop, so a new reply may go astray.",
        AnyEntry "any-entry" "It is forwarded along an invalid one too.",
    }
    ReplyTtl "reply-ttl" "RFC 3561, section 6.6"
    "Which IP TTL does a RREP carry?" {
        Unspecified "unspecified" "Any.",
        Fixed "fixed" "It starts at `first-reply-ttl` and falls by 1 a hop.",
        ReverseHops "reverse-hops" "It starts at the length of the reverse route and falls by 1 a hop.",
    }
    ReplyLifetime "reply-lifetime" "RFC 3561, sections 6.6.3 and 6.7"
    "How is the lifetime of a RREP used?" {
        Replaces "replaces" "It replaces the stored lifetime.",
        Extends "extends" "It never shortens a valid route's life.",
        WholeSeconds "whole-seconds" "It replaces the stored lifetime, and is sent in whole seconds. A negative rest wraps around.",
        Ignored "ignored" "It is not: the route lives for the active route timeout.",
    }
    GratuitousLifetime "gratuitous-lifetime" "RFC 3561, section 6.6.3"
    "What lifetime does a gratuitous RREP carry?" {
        ReverseRoute "reverse-route" "The rest of that of the route to the originator.",
        Reply "reply" "That of the reply to the originator.",
        Clock "clock" "The clock's reading at which the route to the originator expires.",
    }
    ReplyPrecursors "reply-precursors" "RFC 3561, sections 6.6.2 and 6.7"
    "Which entries gain a precursor when a RREP is forwarded?" {
        DestAndNextHop "destination-and-next-hop" "Those for its destination and for the next hop there.",
        Dest "destination" "That for its destination.",
        BothEnds "both-ends" "Those for its destination and its originator.",
        BothEndsAndNextHops "both-ends-and-next-hops" "Those for both ends and for the next hop to each.",
    }
    Acknowledgement "acknowledgement" "RFC 3561, section 6.8"
    "What follows from a RREP whose A flag draws no RREP-ACK?" {
        Blacklist "blacklist" "The sender ignores that neighbour's RREQs for the blacklist timeout.",
        NoEffect "no-effect" "Nothing. The flag is set on replies from a one-hop route.",
        Unused "unused" "There is no such flag.",
        RelaysOnly "relays-only" "As `blacklist`. The flag is set on replies to a one-hop originator, which never acknowledges.",
        IfUpdated "if-updated" "As `blacklist`. A receiver acknowledges only a RREP that changes its entry.",
    }
    ControlUnicast "control-unicast" "RFC 3561, section 4"
    "How does an AODV unicast reach its neighbour?" {
        Direct "direct" "Straight over the link.",
        Routed "routed" "By the routing table, like data: it may be relayed, or wait for a discovery.",
        RoutedAndRead "routed-and-read" "The same, and a node that relays a RREP for another also handles it.",
    }

    // Errors, links and lifetimes.

    PrecursorLoss "precursor-loss" "RFC 3561, section 6.11; TR 5513, section 5.3"
    "When does an entry lose its precursors?" {
        Never "never" "Only when it is deleted.",
        OnInvalidation "on-invalidation" "When it is invalidated.",
        WhenTold "when-told" "When a RERR for it is passed on; and it loses a neighbour whose link broke.",
        OnReplacement "on-replacement" "When a RREP or the update of a previous hop replaces it.",
    }
    Unroutable "unroutable-data" "RFC 3561, section 6.11"
    "Where does the RERR for an unroutable packet go?" {
        Precursors "precursors" "To the entry's precursors. The entry is kept for another delete period.",
        TowardsSource "towards-source" "Towards the packet's source, or to all if there is no route there.",
        TowardsSourceHeld "towards-source-held" "The same, and the entry is kept for another delete period.",
        Everyone "broadcast" "To all neighbours.",
        Sought "discovery" "Nowhere: the relay keeps the packet and looks for a route in its own name.",
    }
    ReportedNumber "reported-number" "RFC 3561, section 6.11"
    "Which number does the RERR for a broken link carry?" {
        Incremented "incremented" "The one that the entry has after the break.",
        Former "former" "The one that it had before.",
    }
    ErrorForInvalid "error-for-invalid" "RFC 3561, section 6.11"
    "What does a RERR do to an entry that is already invalid?" {
        Ignored "ignored" "Nothing.",
        Copied "copied" "If it comes from the next hop, its number is copied, even a lower one.",
        Raised "raised" "A higher number is copied, whoever sends it.",
    }
    LostNeighbour "lost-neighbour" "RFC 3561, section 6.11"
    "What does a link break do to the entry for the neighbour itself?" {
        LikeOthers "like-others" "The same as to any route over the link.",
        ListedTwice "listed-twice" "A valid one is listed once more, whatever its next hop, with its former number. \
            Without the entry the break is ignored.",
        Deleted "deleted" "It is reported and deleted at once. Unless it leads over the link, the break is ignored.",
        AnyRoute "any-route" "It is lost whatever its next hop, and an invalid one awaits a repair like a broken one.",
    }
    ReturnedData "returned-data" "TR 5513, section 6.2"
    "What does a source do with its own packet when it comes back?" {
        Forwarded "forwarded" "It forwards the packet like any other.",
        Dropped "dropped" "It drops the packet.",
    }
    DataKeepsAlive "data-keeps-alive" "RFC 3561, section 6.2"
    "Which routes does a data packet keep alive?" {
        EndsAndNextHops "ends-and-next-hops" "Those to its destination and source and to the next hop to each.",
        AlsoOnDelivery "also-on-delivery" "The same at a relay. The source renews the way there, the destination the way back.",
        Ends "ends" "Those to its destination and source, on arrival; a one-hop route only once a hello was heard.",
        Dest "destination" "That to its destination, when the packet is sent.",
        AtSweep "at-sweep" "That to its destination and the next hop, but only once a sweep finds its lifetime over. Until then a \
            RREP does not follow it, and an answer from it has 0 in every field.",
    }
    ReplacedRoute "replaced-route" "RFC 3561, section 6.2"
    "Does a route leave the host's forwarding table when another replaces it?" {
        Removed "removed" "Yes.",
        Stays "stays" "No. It stays for good with its hop count as the metric, and packets follow the lowest metric. They can \
            then go round a loop that the routing tables do not have.",
        UntilHello "until-hello" "Yes, but where a hello replaces it, only with the next hello.",
        UntilRoute "until-route" "Yes, unless a message from the destination itself replaces it: then it stays until another does.",
    }
    BufferedData "buffered-data" "RFC 3561, section 6.3"
    "When does data that waited for a route leave?" {
        AfterRoute "after-route" "Once the route is in the host's forwarding table.",
        BeforeRoute "before-route" "Possibly before that. It is then sent as if its destination were a neighbour, or along a \
            replaced route.",
    }
    LinkWatch "link-watch" "RFC 3561, sections 6.9 and 6.10"
    "What shows that the link to a neighbour is still up?" {
        AnyPacket "any-packet" "Any packet from it, once a hello was heard.",
        Control "control" "Any AODV message from it, once a hello was heard on a route that is still valid.",
        Messages "messages" "Any AODV message from it, once a hello was heard.",
        Hello "hello" "Its hellos.",
        Use "use" "Its hellos and new RREQs, and any packet whose route leads through it, heard from it or not.",
    }
    Stranger "unannounced-sender" "RFC 3561, section 6.9"
    "What happens to a RREQ or RREP from a node of which there is no recent hello?" {
        Heard "heard" "It is handled like any other.",
        Ignored "ignored" "It is ignored.",
    }
    LinkFeedback "link-feedback" "RFC 3561, section 6.10"
    "Does a failed unicast break the link?" {
        Used "used" "Yes.",
        Unused "unused" "No: only silence does.",
        UnlessHellos "unless-hellos" "Yes, but a build that sends hellos may do without.",
    }
    LinkProbe "link-probe" "RFC 3561, section 6.10"
    "May a node test a link by unicasting a RREQ for the neighbour to it?" {
        Never "never" "No.",
        Allowed "allowed" "Yes, whatever route it has.",
    }
    OneHopLoss "one-hop-loss" "RFC 3561, section 6.11"
    "Does the end of a one-hop route break the link?" {
        Plain "plain" "No.",
        BreaksLink "breaks-link" "Yes, whether it expires or a longer route replaces it. After a replacement the new route \
            may be missing from the forwarding table, so data for it draws a RERR.",
        LosesRoutes "loses-routes" "Its expiry does, without a RERR or a repair.",
    }
    Deletion "deletion" "RFC 3561, section 6.11"
    "Are invalid entries deleted?" {
        AfterPeriod "after-period" "Yes, after the delete period.",
        AfterNoticed "after-noticed" "Yes, but an expired route's period begins only with the next packet that arrives.",
        WithHellos "with-hellos" "Yes, by a sweep that comes with each hello. Until then an expiry is noticed only by a lookup of that \
            address or a higher one.",
        Never "never" "No.",
    }
    RateLimits "rate-limits" "RFC 3561, sections 6.3 and 6.11"
    "What do the rate limits count?" {
        None "none" "Nothing.",
        Originated "originated" "A node's own RREQs, and its RERRs, in any one second.",
        All "all" "Forwarded RREQs too. What is over the limit vanishes, and leaves gaps in ids and numbers.",
        Buckets "buckets" "A node's own RREQs, in fixed seconds; the rest are postponed. Most RERRs are not counted.",
        FixedSeconds "fixed-seconds" "As `originated`, but in fixed seconds.",
    }
    Restart "restart" "RFC 3561, section 6.13"
    "What does a node do after a restart?" {
        Never "never" "Nodes do not restart.",
        Waits "waits" "For the delete period it may neither answer nor forward.",
        WithholdsReplies "withholds-replies" "For the delete period it may send no RREP or hello, but takes part otherwise.",
        WithholdsForwarding "withholds-forwarding" "For the delete period it may pass no message on, but takes part otherwise.",
        AtOnce "at-once" "It takes part at once.",
    }
}
