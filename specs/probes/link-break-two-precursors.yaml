version: 1
description: Falls silent as the next hop of two routes, each with a precursor of its own.
requirements: [rerr-sent, rerr-only-if-lost, rerr-recipients, rerr-ttl]
neighbours: [a, b, c]
distant: [s, d, e]
steps:
  - a sends rreq origin=s dest=d
  - b sends rrep dest=d sqn=10 origin=s lifetime=60s
  - c sends rreq dest=e
  - b sends rrep dest=e sqn=20 origin=c lifetime=60s
  - b stops hellos
  - await rerr d within link-timeout+3s
  - c sends rreq dest=e dest-sqn=1
