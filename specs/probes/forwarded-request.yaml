version: 1
description: Sends a new request, a copy of it, one with TTL 1 and one with a reserved bit.
requirements: [rreq-forwarded, duplicate-discarded, rreq-ttl-spent, rreq-unaltered, rreq-hop-count, forwarder-keeps-sqn, reserved-bits-ignored, rreq-ttl-lowered]
neighbours: [a, b]
distant: [s, d]
steps:
  - a sends rreq origin=s dest=d dest-sqn=50
  - b sends rreq origin=s dest=d dest-sqn=50 id=same hops=2
  # The target must not have stored the number that was asked for.
  - a sends rreq origin=s dest=d
  - a sends rreq origin=s dest=d ttl=1
  - a sends rreq origin=s dest=d flags=X
