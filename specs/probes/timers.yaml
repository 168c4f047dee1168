version: 1
description: |
  Has the target show its hello interval and its active route timeout.
  It always runs first, since the waits of other probes rest on those.
requirements: [hello-fields, hello-ttl, hello-lifetime, hello-rate, message-format, byte-order, reserved-bits, udp-checksum, rreq-broadcast, hello-only-if-active, hello-after-broadcast]
neighbours: [a, b]
distant: [s, d, e]
alone: true
steps:
  - await hello within 1s
  - a sends rreq origin=s dest=d
  - b sends rrep dest=d sqn=10 origin=s lifetime=500ms
  - a sends data source=s dest=d
  - a sends rreq origin=s dest=d
  # The ID of its request shows whether it has been probed before, and so may know the played nodes.
  - a sends ping source=e
  - await rreq e within 500ms
  - b sends rrep dest=e sqn=10 origin=target
  - await hello within link-timeout+1s
  - await hello within link-timeout+1s
