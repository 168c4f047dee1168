version: 1
description: Asks for the originator of a request, whose route shows its number, length and lifetime.
requirements: [reverse-route, rrep-lifetime, rrep-hop-count]
neighbours: [a, b]
distant: [s, d]
steps:
  - a sends rreq origin=s dest=d hops=3
  - b sends rreq origin=d dest=s
  - b sends data source=d dest=s
