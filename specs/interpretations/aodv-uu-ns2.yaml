version: 1
extends: aodv-uu
description: >
  AODV-UU's port to ns-2, with the link-layer feedback that it has by default, and the timers that go with that.
choices:
  link-feedback: used
  replaced-route: removed
  buffered-data: after-route
settings:
  active-route-timeout: 10000
  my-route-timeout: 20000
  delete-period: 10000
  ttl-start: 1
  host-delay: 0
