version: 1
extends: ns3
description: >
  The AODV of ns-3.25, which sends every message with TTL 1 and has no expanding ring.
choices:
  expanding-ring: off
  request-with-ttl-1: forwarded
  reply-ttl: unspecified
settings:
  # The TTL of its RREQs. The waits are still those of a diameter of 35.
  net-diameter: 1
  # It rounds 11.2 s down.
  my-route-timeout: 11199
  my-route-slack: 1
