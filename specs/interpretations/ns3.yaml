version: 1
extends: default
description: >
  The AODV of ns-3.37 and later, with or without hellos, gratuitous replies, destination-only requests and list routing.
resolutions: [1a, 2b, 7-never, 8-kept, 9b, 10b]
choices:
  expanding-ring: on
  local-repair: off
  replier-update: always
  expiry-number: kept
  local-delivery: [seen, unseen] # Ipv4ListRoutingHelper
  reply-forwarding: always
  error-audience: reachable-precursors
  # Its difference overflows, which an optimising compiler turns into a signed comparison.
  sqn-order: signed
  unknown-flag: with-zero
  previous-hop: unless-known
  revived-lifetime: until-deletion
  reverse-route: redirected
  request-from-next-hop: dropped
  searched-entry: marked
  reply-route: any-entry
  reply-ttl: reverse-hops
  reply-precursors: both-ends-and-next-hops
  acknowledgement: no-effect
  control-unicast: routed
  precursor-loss: on-replacement
  unroutable-data: towards-source
  returned-data: dropped
  data-keeps-alive: also-on-delivery
  hello-number: copied
  link-timeouts: on
  link-watch: use
  deletion: after-noticed
  rate-limits: buckets
  restart: never
settings:
  my-route-timeout: 11200
  my-route-slack: 0
  rreq-memory-slack: 0
  # It is worked out from the defaults, whatever the diameter and the time of a hop are set to.
  net-traversal-time: 2800
  rreq-retries: 2
  jitter: 11
  timer-tolerance: 2
  host-delay: 0
  initial-sqn: 0
