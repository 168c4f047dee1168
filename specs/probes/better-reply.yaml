version: 1
description: Follows a reply with an older, a longer, a shorter and a fresher one. Data shows which the target took.
requirements: [rrep-forwarded, rrep-next-hop, route-update, stale-discarded]
neighbours: [a, b, c]
distant: [s, d]
steps:
  - a sends rreq origin=s dest=d
  - b sends rrep dest=d sqn=10 hops=3 origin=s
  - c sends rrep dest=d sqn=9 origin=s
  - c sends rrep dest=d sqn=10 hops=4 origin=s
  - a sends data source=s dest=d
  - c sends rrep dest=d sqn=10 hops=2 origin=s
  - a sends data source=s dest=d
  - b sends rrep dest=d sqn=11 hops=5 origin=s
  - a sends data source=s dest=d
