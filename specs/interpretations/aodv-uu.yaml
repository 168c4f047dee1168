version: 1
extends: default
description: >
  AODV-UU 0.9.6 on Linux, with or without its options -g, -x, -L, -o, -u and -D.
resolutions: [2d, 5b, 8a, 9b, 10-equal-increments]
choices:
  expanding-ring: [on, off] # -x
  local-repair: [off, holds-error] # -L
  hello-confirmation: [off, on] # -u
  replier-update: always
  expiry-number: incremented
  sqn-order: signed
  zero: reserved
  unknown-flag: absent
  reverse-lifetime: by-hops-if-updated
  discovery-schedule: ring-time
  reply-ttl: fixed
  reply-lifetime: extends
  gratuitous-lifetime: reply
  reply-precursors: both-ends
  acknowledgement: if-updated
  precursor-loss: on-invalidation
  unroutable-data: towards-source-held
  returned-data: dropped
  data-keeps-alive: ends
  replaced-route: stays
  buffered-data: before-route
  hello-number: copied
  link-timeouts: on
  link-watch: control
  link-feedback: unused
  one-hop-loss: breaks-link
  rate-limits: all
  restart: withholds-replies
settings:
  my-route-slack: 0
  rreq-memory-slack: 0
  ttl-start: 2
  rreq-retries: 2
  first-reply-ttl: 255
  rreq-rate-limit: 9
  rerr-rate-limit: 9
  hello-lifetime: 2100
  link-timeout: 2050
  link-timeout-slack: 0
  blacklist-timeout: 5610
  jitter: 10
  timer-tolerance: 10
  arp-silence: 0
  first-rreq-id: 0
