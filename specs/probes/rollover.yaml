version: 1
description: Offers sequence numbers on both sides of the two points at which a comparison can go wrong.
requirements: [stale-discarded, route-update]
neighbours: [a, b, c]
distant: [s, d, e]
steps:
  - a sends rreq origin=s dest=d
  - b sends rrep dest=d sqn=2147483640 origin=s
  - c sends rrep dest=d sqn=2147483650 origin=s
  - a sends data source=s dest=d
  - b sends rrep dest=e sqn=4294967290 origin=s
  - c sends rrep dest=e sqn=5 origin=s
  - a sends data source=s dest=e
