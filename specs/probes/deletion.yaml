version: 1
description: Asks once a second for a lost route, whose number shows until the entry is deleted.
requirements: [invalid-entry-kept, route-invalidated]
neighbours: [a, b]
distant: [s, d]
steps:
  - a sends rreq origin=s dest=d
  - b sends rrep dest=d sqn=10 origin=s
  - b sends rerr dest=d sqn=11
  - a sends rreq origin=s dest=d dest-sqn=1 every=1s for=22s
