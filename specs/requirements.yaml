# What RFC 3561 asks of a node in sections 5 and 6. A rule without a keyword counts as a MUST.
#
#   rules      the rules that say just this; a finding of one is a violation
#   symptoms   the rules under which a breach shows, although they say something else
#   departures the choices by which an implementation can break it; a symptom that is traced to one is a violation, and one
#              that is traced to another says nothing of it
#   faults     the faults that a finding names if its symptom comes of this (src/rules/fault.rs); also a violation
#   occasions  what puts it to the test (src/rules/occasion.rs)
#   hidden     why no capture can show a breach
version: 1
requirements:
  - id: message-format
    section: "5"
    level: MUST
    text: A message has one of the four types and that type's length, and a RERR lists at least one destination.
    rules: [malformed-message]
    occasions: [message]
  - id: byte-order
    section: "5"
    level: MUST
    text: Numbers are sent with their most significant byte first.
    rules: [byte-order]
    occasions: [message]
  - id: reserved-bits
    section: "5"
    level: MUST
    text: Reserved bits are sent as 0.
    rules: [reserved-bits]
    occasions: [message]
  - id: reserved-bits-ignored
    section: "5"
    level: MUST
    text: Reserved bits make no difference to a receiver.
    symptoms: [rreq-not-forwarded, missing-rrep, rrep-not-forwarded]
    faults: [reserved-bits-heeded]
    occasions: [reserved-bits]
  - id: subnet-routes
    section: "5.2"
    level: MUST
    text: A relay passes on the prefix size of a RREP, which makes it a route to a whole subnet.
    rules: [rrep-prefix-size]
    occasions: [subnet-reply]
  - id: rrep-ack
    section: "5.4"
    level: MUST
    text: A RREP with the A flag is acknowledged.
    rules: [missing-rrep-ack]
    occasions: [acknowledgment]
  - id: udp-port
    section: "6"
    level: MUST
    text: Messages go to UDP port 654.
    hidden: A message to another port is not recognised as AODV.
  - id: own-sqn
    section: "6.1"
    level: MUST
    text: A node adds one to its own sequence number before each RREQ, as an unsigned number, and never lowers it.
    rules: [own-sqn]
    occasions: [further-request, request-from-table]
  - id: sqn-kept
    section: "6.1"
    level: MUST
    text: An entry has the latest sequence number that the node has learnt, which changes only with news or a lost route.
    rules: [sqn-decrease, sqn-never-issued]
    symptoms: [rreq-dest-sqn, rrep-sqn, rerr-sqn]
    departures: [ambiguity-1, ambiguity-2, ambiguity-8, hello-number, previous-hop, reverse-route]
    occasions: [intermediate-reply, request-from-table]
  - id: stale-discarded
    section: "6.1"
    level: MUST
    text: News with an older sequence number, by signed comparison, is discarded.
    rules: [stale-rrep-forwarded]
    occasions: [stale-reply]
  - id: invalid-route-revived
    section: "6.1"
    level: SHOULD
    text: News that is as fresh as an invalid entry makes it valid again.
    symptoms: [rrep-not-forwarded, needless-rreq]
    departures: [ambiguity-4, reverse-route, replier-update]
    faults: [not-revived]
    occasions: [better-reply]
  - id: route-update
    section: "6.2"
    level: MUST
    text: A route is replaced only by a fresher one, by a shorter one that is as fresh, or if its sequence number is unknown.
    rules: [data-next-hop]
    faults: [reply-not-stored]
    occasions: [routed-data]
  - id: valid-route-only
    section: "6.2"
    level: MUST
    text: Data is sent only along a route that is valid and has not expired.
    rules: [data-without-route]
    faults: [expiry-not-heeded]
    occasions: [routed-data]
  - id: data-forwarded
    section: "6.2"
    level: MUST
    text: A node with a valid route passes data on.
    rules: [data-not-forwarded, data-loss-rate]
    occasions: [relayed-data]
  - id: use-renews-route
    section: "6.2"
    level: MUST
    text: Forwarding data renews the routes to its source and destination, and to the next and the previous hop.
    symptoms: [needless-rreq, unfounded-rerr, rrep-lifetime]
    departures: [data-keeps-alive, local-delivery]
    faults: [lost-in-use]
    occasions: [relayed-data]
  - id: rreq-only-without-route
    section: "6.3"
    level: MUST
    text: A node sends a RREQ only for a destination to which it has no valid route.
    rules: [needless-rreq]
    occasions: [request-from-table]
  - id: rreq-dest-sqn
    section: "6.3"
    level: MUST
    text: A RREQ asks for the last known sequence number, or has the U flag. A forwarder raises it to its own.
    rules: [rreq-dest-sqn]
    occasions: [request-from-table, forwarded-request]
  - id: rreq-id
    section: "6.3"
    level: MUST
    text: Each RREQ of a node, retries included, has the next ID.
    rules: [rreq-id-reused, rreq-id-step]
    occasions: [further-request]
  - id: rreq-hop-count
    section: "6.3"
    level: MUST
    text: The hop count of a RREQ starts at 0, and each forwarder adds one.
    rules: [rreq-hop-count]
    occasions: [own-request, forwarded-request]
  - id: rreq-rate
    section: "6.3"
    level: SHOULD
    text: A node originates at most RREQ_RATELIMIT RREQs a second.
    rules: [rreq-rate-limit]
    occasions: [further-request]
  - id: rreq-wait
    section: "6.3"
    level: MUST
    text: A node waits for the reply before it asks again.
    rules: [rreq-too-soon]
    occasions: [retry]
  - id: rreq-backoff
    section: "6.3"
    level: MUST
    text: The wait doubles with each network-wide try.
    rules: [rreq-backoff]
    symptoms: [rreq-too-soon]
    departures: [discovery-schedule]
    occasions: [wide-retry]
  - id: rreq-retries
    section: "6.3"
    level: MUST
    text: A discovery has at most RREQ_RETRIES further network-wide tries.
    hidden: A further try cannot be told from the first try of a new discovery.
  - id: data-buffered
    section: "6.3"
    level: SHOULD
    text: Data that waits for a route is kept, and sent in its order once there is one.
    rules: [waiting-data-dropped]
    occasions: [waiting-data]
  - id: discovery-fails
    section: "6.3"
    level: SHOULD
    text: When a discovery fails, the waiting data is dropped and the application is told.
    hidden: Both happen inside the node.
  - id: gratuitous-wanted
    section: "6.3"
    level: SHOULD
    text: An originator sets the G flag if the destination is likely to need the way back.
    hidden: Only the originator knows what is likely.
  - id: rreq-ttl
    section: "6.4"
    level: SHOULD
    text: The TTL follows the expanding ring, from the last known hop count if there is one. A forwarder lowers it by one.
    rules: [rreq-ttl]
    occasions: [request-from-table, forwarded-request]
  - id: invalid-entry-kept
    section: "6.4"
    level: SHOULD
    text: An invalid entry is kept for DELETE_PERIOD, and for as long as a reply is awaited.
    symptoms: [rreq-dest-sqn, rreq-ttl]
    departures: [deletion, lost-neighbour, searched-entry]
    faults: [deleted-early]
    occasions: [request-from-table]
  - id: duplicate-discarded
    section: "6.5"
    level: MUST
    text: A RREQ that the node has sent or seen within PATH_DISCOVERY_TIME is discarded.
    rules: [duplicate-forwarded]
    occasions: [duplicate-request]
  - id: previous-hop-route
    section: "6.5"
    level: MUST
    text: A RREQ or RREP makes a route to its sender, without a valid sequence number.
    symptoms: [needless-rreq, reply-without-fresh-route]
    departures: [ambiguity-2, previous-hop]
    faults: [previous-hop-not-stored]
    occasions: [new-request, better-reply]
  - id: reverse-route
    section: "6.5"
    level: MUST
    text: A RREQ makes the route back to its originator, with its sequence number, hop count and least lifetime.
    symptoms: [rrep-next-hop, rrep-not-forwarded, rrep-lifetime]
    departures: [reverse-route, reverse-lifetime]
    faults: [reverse-route-not-stored]
    occasions: [owed-reply, better-reply]
  - id: rreq-forwarded
    section: "6.5"
    level: MUST
    text: A new RREQ that the node does not answer is broadcast again.
    rules: [rreq-not-forwarded]
    occasions: [new-request]
  - id: rreq-ttl-spent
    section: "6.5"
    level: MUST
    text: A RREQ that arrives with TTL 1 goes no further.
    rules: [spent-rreq-forwarded]
    occasions: [spent-request]
  - id: rreq-unaltered
    section: "6.5"
    level: MUST
    text: A forwarder changes nothing else in a RREQ.
    rules: [rreq-altered]
    occasions: [forwarded-request]
  - id: forwarder-keeps-sqn
    section: "6.5"
    level: MUST
    text: A forwarder does not store the destination sequence number of a RREQ.
    symptoms: [rreq-dest-sqn, rrep-sqn]
    faults: [asked-number-stored]
    occasions: [new-request]
  - id: rrep-generated
    section: "6.6"
    level: MUST
    text: The destination answers a RREQ, and so does a node with a route that is fresh enough.
    rules: [missing-rrep]
    occasions: [owed-reply]
  - id: rrep-only-fresh
    section: "6.6"
    level: MUST
    text: No other node answers.
    rules: [reply-without-fresh-route, unsolicited-rrep]
    occasions: [new-request, spent-request, other-reply]
  - id: destination-only
    section: "6.6"
    level: MUST
    text: Only the destination answers a RREQ with the D flag.
    rules: [reply-despite-d-flag]
    occasions: [destination-only]
  - id: rrep-next-hop
    section: "6.6"
    level: MUST
    text: A RREP is unicast to the next hop towards the originator.
    rules: [rrep-next-hop]
    occasions: [owed-reply, better-reply]
  - id: rrep-hop-count
    section: "6.6"
    level: MUST
    text: The hop count of a RREP is its sender's distance from the destination.
    rules: [rrep-hop-count]
    occasions: [destination-reply, other-reply]
  - id: rrep-lifetime
    section: "6.6"
    level: MUST
    text: The lifetime in a RREP is MY_ROUTE_TIMEOUT from the destination, and what is left of the route from another node.
    rules: [rrep-lifetime]
    occasions: [destination-reply, intermediate-reply]
  - id: destination-sqn
    section: "6.6.1"
    level: MUST
    text: Before it replies, a destination brings its sequence number up to the requested one, and otherwise leaves it.
    rules: [destination-sqn]
    occasions: [destination-reply]
  - id: rrep-sqn
    section: "6.6.2"
    level: MUST
    text: Another node replies with the sequence number that it has stored, and a relay keeps the one that it received.
    rules: [rrep-sqn]
    occasions: [other-reply]
  - id: gratuitous-rrep
    section: "6.6.3"
    level: MUST
    text: A relay that answers a RREQ with the G flag also sends the destination a RREP for the originator.
    symptoms: [missing-rrep]
    departures: [intermediate-reply]
    faults: [gratuitous-left-out]
    occasions: [gratuitous-reply]
  - id: rrep-forwarded
    section: "6.7"
    level: MUST
    text: A RREP that makes or improves the node's route is stored and passed on.
    rules: [rrep-not-forwarded]
    occasions: [better-reply]
  - id: precursors
    section: "6.7"
    level: MUST
    text: A node that sends a RREP records the precursors of the routes concerned.
    rules: [precursor-untold]
    symptoms: [missing-rerr]
    departures: [reply-precursors, answer-precursors, precursor-loss]
    occasions: [link-break, relayed-error]
  - id: rrep-ack-wanted
    section: "6.7"
    level: SHOULD
    text: A RREP over a link that is likely to fail has the A flag.
    hidden: Only the sender knows what is likely.
  - id: blacklist
    section: "6.8"
    level: MUST
    text: After a RREP to a neighbour has failed, its RREQs are ignored for BLACKLIST_TIMEOUT.
    rules: [blacklist-ignored]
    occasions: [blacklisted-request]
  - id: hello-only-if-active
    section: "6.9"
    level: SHOULD
    text: Only a node on an active route sends hellos.
    hidden: Each hello gives its hearers an active route to the sender.
  - id: hello-fields
    section: "6.9"
    level: MUST
    text: A hello has its sender's address, and hop count 0.
    rules: [hello-fields]
    occasions: [hello]
  - id: hello-ttl
    section: "6.9"
    level: MUST
    text: A hello has TTL 1.
    rules: [hello-ttl]
    occasions: [hello]
  - id: hello-lifetime
    section: "6.9"
    level: MUST
    text: The lifetime in a hello is ALLOWED_HELLO_LOSS times HELLO_INTERVAL.
    rules: [hello-lifetime]
    occasions: [hello]
  - id: hello-rate
    section: "6.9"
    level: MUST
    text: A node sends at most one hello every HELLO_INTERVAL.
    rules: [hello-rate]
    occasions: [hello]
  - id: hello-makes-route
    section: "6.9"
    level: SHOULD
    text: A hello makes or renews a valid route to its sender.
    symptoms: [needless-rreq, missing-rrep]
    departures: [hello-number, hello-confirmation]
    faults: [hello-route-not-stored]
    occasions: [heard-hello]
  - id: hello-sqn-stored
    section: "6.9"
    level: MUST
    text: That route has the sequence number of the latest hello.
    symptoms: [rrep-sqn, rreq-dest-sqn]
    departures: [hello-number]
    faults: [hello-number-not-stored]
    occasions: [heard-hello]
  - id: link-watched
    section: "6.10"
    level: SHOULD
    text: A node takes a link for lost when hellos stop, or when the link layer or another probe says so.
    symptoms: [missing-rerr, data-without-route]
    departures: [link-watch, link-timeouts, link-feedback]
    faults: [break-not-noticed]
    occasions: [link-break]
  - id: rerr-sent
    section: "6.11"
    level: MUST
    text: A lost route with a precursor is reported, whether a link broke, data cannot be routed, or the next hop sent a RERR.
    rules: [missing-rerr]
    faults: [break-unreported]
    occasions: [link-break, unroutable-data, relayed-error]
  - id: rerr-only-if-lost
    section: "6.11"
    level: MUST
    text: A RERR lists no other route. One from another node than the next hop changes nothing.
    rules: [unfounded-rerr]
    occasions: [link-break, unroutable-data, relayed-error, foreign-error]
  - id: rerr-recipients
    section: "6.11"
    level: MUST
    text: A RERR goes to the precursors of the routes that it lists.
    rules: [rerr-recipient]
    symptoms: [precursor-untold]
    occasions: [link-break, relayed-error]
  - id: rerr-unicast-to-one
    section: "6.11"
    level: SHOULD
    text: With only one precursor, the RERR is unicast.
    rules: [rerr-not-unicast]
    occasions: [lone-precursor]
  - id: rerr-sqn
    section: "6.11"
    level: MUST
    text: A link break adds one to the sequence number of each lost route, and a RERR that is passed on keeps the received one.
    rules: [rerr-sqn]
    occasions: [link-break, relayed-error]
  - id: rerr-ttl
    section: "6.11"
    level: MUST
    text: A broadcast RERR has TTL 1.
    rules: [rerr-ttl]
    occasions: [error]
  - id: rerr-rate
    section: "6.11"
    level: SHOULD
    text: A node sends at most RERR_RATELIMIT RERRs a second.
    rules: [rerr-rate-limit]
    occasions: [error]
  - id: route-invalidated
    section: "6.11"
    level: MUST
    text: A lost route is marked invalid, and kept for DELETE_PERIOD from its last use.
    symptoms: [data-without-route, reply-without-fresh-route]
    departures: [ambiguity-8, lost-neighbour, local-repair]
    faults: [error-not-heeded]
    occasions: [link-break, relayed-error]
  - id: repair-buffers
    section: "6.12"
    level: SHOULD
    text: During a local repair, data is kept.
    symptoms: [waiting-data-dropped]
    departures: [local-repair]
    faults: [repair-drops-data]
    occasions: [repaired-for-data]
  - id: repair-longer-route
    section: "6.12"
    level: SHOULD
    text: A repair that finds a longer route is reported by a RERR with the N flag.
    symptoms: [missing-rerr]
    departures: [local-repair]
    faults: [longer-repair-untold]
    occasions: [longer-repair]
  - id: repair-other-routes
    section: "6.12"
    level: MUST
    text: Other routes over the broken link are marked invalid, and can be repaired only until they expire.
    symptoms: [data-without-route, reply-without-fresh-route]
    departures: [local-repair]
    faults: [valid-during-repair]
    occasions: [held-break]
  - id: rerr-no-delete
    section: "6.12"
    level: MUST
    text: A RERR with the N flag deletes no route, and is only passed on.
    symptoms: [unfounded-rerr, needless-rreq, missing-rerr]
    faults: [lost-to-repair-error]
    occasions: [repair-error]
  - id: restart-wait
    section: "6.13"
    level: MUST
    text: After a restart, a node sends no RREQ or RREP and forwards no message for DELETE_PERIOD.
    rules: [restart-wait]
    occasions: [restart]
  - id: restart-learns
    section: "6.13"
    level: SHOULD
    text: While it waits, it learns routes from the messages that it hears.
    hidden: No frame shows when the node came up, so it may have been down for any message.
  - id: restart-reports
    section: "6.13"
    level: SHOULD
    text: While it waits, it answers data for others with a RERR.
    hidden: No frame shows when the node came up, so it may have been down for any packet.
  - id: restart-wait-renewed
    section: "6.13"
    level: MUST
    text: Such data begins the wait anew.
    symptoms: [restart-wait]
    departures: [restart]
    faults: [wait-not-renewed]
    occasions: [data-while-waiting]
  - id: restart-sqn
    section: "6.13"
    level: MUST
    text: Unless a RREQ has told it better, its own sequence number then starts at 0.
    hidden: A node that comes back with a higher sequence number cannot be told from one that never restarted.
  - id: interface-recorded
    section: "6.14"
    level: MUST
    text: Each route records the interface that it was learnt on.
    hidden: Only the next hop of a route shows, and section 6.2 covers that.
  - id: rreq-all-interfaces
    section: "6.14"
    level: MUST
    text: A RREQ is forwarded on each interface whose neighbours may not have it.
    hidden: Only the node knows which of its neighbours have the RREQ.
  - id: rerr-interfaces
    section: "6.14"
    level: SHOULD
    text: A RERR is sent only on interfaces that have a precursor.
    rules: [rerr-interface]
    occasions: [error-on-interface]
