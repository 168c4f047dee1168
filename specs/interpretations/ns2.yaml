version: 1
extends: default
description: >
  The AODV of ns-2.35, with or without hellos compiled in.
resolutions: [2a, 8b, 9b, 10-next-even]
choices:
  expanding-ring: on
  local-repair: in-place
  replier-update: always
  expiry-number: incremented
  error-audience: broadcast-on-break
  sqn-order: unsigned
  unknown-flag: absent
  neighbour-change: raises-own-number
  previous-hop: never-created
  reverse-lifetime: fixed
  discovery-schedule: measured
  reply-route: valid-or-placeholder
  reply-ttl: fixed
  reply-lifetime: whole-seconds
  reply-precursors: destination
  acknowledgement: unused
  precursor-loss: when-told
  unroutable-data: broadcast
  returned-data: dropped
  data-keeps-alive: destination
  hello-number: no-route
  link-timeouts: on
  link-watch: hello
  link-feedback: unless-hellos
  deletion: never
  rate-limits: none
  restart: never
settings:
  active-route-timeout: 10000
  my-route-timeout: 10000
  my-route-slack: 0
  # Routes are swept twice a second.
  expiry-slack: 500
  node-traversal-time: 30
  net-diameter: 30
  path-discovery-time: 6000
  rreq-memory-slack: 6000
  ttl-start: 5
  timeout-buffer: 0
  rreq-retries: 4
  first-reply-ttl: 30
  hello-lifetime: 4000
  link-timeout: 4500
  jitter: 10
  # Up to 64 packets leave 10 ms apart.
  buffer-delay: 650
  timer-tolerance: 1
  host-delay: 0
  arp-silence: 0
  initial-sqn: 2
  sqn-step: 2
  first-hop-count: 1
