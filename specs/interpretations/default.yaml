version: 1
description: >
  The reading of TR 5513, sections 5 and 6, with the timers of RFC 3561 and its optional features allowed.
resolutions: [1b, 2c, 3a, 4a, 5a, 6a, 7a, 8f, 9a, 10a]
# A choice that is not named has its first value, which is the model as printed.
choices:
  timing: timed
  expanding-ring: [on, off]
  local-repair: [off, holds-error]
  expiry-number: [kept, incremented]
  hello-number: [newest, copied]
  link-timeouts: [on, off]
  # As printed, a route that has expired is never found again (TR 5513, section 8.2.1).
  replier-update: unless-destination
  zero: ordinary
  rate-limits: originated
  restart: waits
settings:
  active-route-timeout: 3000
  # Section 10 gives 6000 as the default, and also asks for twice the path discovery time.
  my-route-timeout: 6000
  my-route-slack: 5200
  expiry-slack: 0
  delete-period: 15000
  delete-slack: 0
  node-traversal-time: 40
  net-traversal-time: 0
  net-diameter: 35
  path-discovery-time: 5600
  rreq-memory-slack: 5600
  ttl-start: 1
  ttl-increment: 2
  ttl-threshold: 7
  timeout-buffer: 2
  # A first network-wide try, and RREQ_RETRIES more.
  rreq-retries: 3
  first-reply-ttl: 35
  error-ttl: 1
  rreq-rate-limit: 10
  rerr-rate-limit: 10
  hello-interval: 1000
  hello-lifetime: 2000
  link-timeout: 2000
  link-timeout-slack: 1000
  # Section 10 lengthens it for ring search.
  blacklist-timeout: 16800
  jitter: 50
  buffer-delay: 50
  timer-tolerance: 100
  # A daemon on a busy host has been seen to wait for over 100 ms.
  host-delay: 250
  # Linux asks again for each packet, but ns-3 keeps a dead entry for this long.
  arp-silence: 100000
  initial-sqn: 1
  sqn-step: 1
  first-rreq-id: 1
  first-hop-count: 0
