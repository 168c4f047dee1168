version: 1
description: Keeps a route alive with data alone, and then lets it expire.
requirements: [use-renews-route, valid-route-only, data-forwarded, rerr-sent]
neighbours: [a, b]
distant: [s, d]
steps:
  - a sends rreq origin=s dest=d
  - b sends rrep dest=d sqn=10 origin=s lifetime=1s
  - a sends data source=s dest=d every=400ms for=3s
  - wait active-route-timeout+1500ms
  - a sends rreq origin=s dest=d dest-sqn=1
  - a sends data source=s dest=d
  - a sends rreq origin=s dest=d dest-sqn=1
