version: 1
description: Sends a RERR with a lower number for one route, and with the stored number for another.
ambiguities: [8]
neighbours: [a, b]
distant: [s, d, e]
steps:
  - a sends rreq origin=s dest=d
  - b sends rrep dest=d sqn=10 origin=s
  - b sends rrep dest=e sqn=10 origin=s
  - b sends rerr dest=d sqn=5
  - a sends rreq origin=s dest=d dest-sqn=1
  - b sends rerr dest=e sqn=10
  - a sends rreq origin=s dest=e dest-sqn=1
