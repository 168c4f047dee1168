version: 1
description: Falls silent as the next hop of a route with one precursor.
requirements: [link-watched, rerr-sent, rerr-sqn, rerr-recipients, rerr-unicast-to-one, precursors, route-invalidated]
neighbours: [a, b]
distant: [s, d]
steps:
  - a sends rreq origin=s dest=d
  - b sends rrep dest=d sqn=10 origin=s lifetime=60s
  - b stops hellos
  - await rerr d within link-timeout+3s
  - a sends rreq origin=s dest=d dest-sqn=1
  - a sends data source=s dest=d
