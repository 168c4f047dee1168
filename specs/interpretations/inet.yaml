version: 1
extends: default
description: >
  The AODV of INET 4.5.4 for OMNeT++, with or without hellos, gratuitous replies and destination-only requests.
resolutions: [1a, 2-message-number, 7b, 8a, 10b]
choices:
  expanding-ring: on
  local-repair: off
  expiry-number: kept
  hello-number: copied
  link-timeouts: off
  local-delivery: unseen
  replier-update: always
  answer-precursors: also-reverse
  reply-forwarding: always
  error-audience: broadcast-on-break
  sqn-order: unsigned
  unknown-flag: with-zero
  previous-hop: requests-and-replies
  revived-lifetime: until-deletion
  reverse-route: forced-by-u-flag
  reverse-lifetime: by-hops-exactly
  request-from-next-hop: dropped-if-fresh
  forwarded-number: larger-as-known
  discovery-schedule: from-start
  searched-entry: overwritten
  reply-route: any-entry
  gratuitous-lifetime: clock
  acknowledgement: relays-only
  control-unicast: routed
  unroutable-data: discovery
  lost-neighbour: listed-twice
  data-keeps-alive: also-on-delivery
  link-watch: hello
  rate-limits: fixed-seconds
  restart: withholds-forwarding
settings:
  my-route-slack: 0
  rreq-memory-slack: 0
  ttl-start: 2
  # Its timer runs a little under a second, and a hello is due only after a whole one.
  hello-interval: 2000
  blacklist-timeout: 5600
  jitter: 5
  timer-tolerance: 2
  host-delay: 0
  arp-silence: 0
  initial-sqn: 0
