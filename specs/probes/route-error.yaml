version: 1
description: Sends a RERR from a bystander, one with the N flag and a plain one from the next hop.
requirements: [rerr-only-if-lost, rerr-no-delete, rerr-sent, rerr-sqn, route-invalidated]
neighbours: [a, b, c]
distant: [s, d]
steps:
  - a sends rreq origin=s dest=d
  - b sends rrep dest=d sqn=10 origin=s
  - c sends rerr dest=d sqn=11
  - a sends data source=s dest=d
  - b sends rerr dest=d sqn=11 flags=N
  - a sends data source=s dest=d
  - b sends rerr dest=d sqn=11
  - a sends data source=s dest=d
