version: 1
extends: default
description: >
  AODV-UIUC with its default options, as recorded from a port, with its fields in network byte order.
resolutions: [2b, 4-any-number, 8a, 9b]
choices:
  expanding-ring: on
  local-repair: on-demand
  expiry-number: incremented
  hello-number: copied
  link-timeouts: on
  replier-update: always
  reply-forwarding: always
  error-audience: not-passed-on
  sqn-order: unsigned
  unknown-flag: unused
  previous-hop: like-a-hello
  reverse-lifetime: by-hops-if-updated
  discovery-schedule: resumed
  reply-precursors: destination
  error-for-invalid: raised
  lost-neighbour: any-route
  data-keeps-alive: at-sweep
  replaced-route: until-route
  link-watch: messages
  one-hop-loss: loses-routes
  link-feedback: unused
  rate-limits: none
settings:
  my-route-timeout: 30000
  my-route-slack: 0
  # Entries are swept once a second.
  expiry-slack: 1000
  delete-slack: 1000
  node-traversal-time: 500
  net-traversal-time: 26250
  path-discovery-time: 52500
  rreq-memory-slack: 1000
  timeout-buffer: 0
  rreq-retries: 2
  hello-interval: 2000
  hello-lifetime: 4000
  link-timeout: 4000
  link-timeout-slack: 0
  jitter: 10
  timer-tolerance: 10
  arp-silence: 0
  initial-sqn: 0
