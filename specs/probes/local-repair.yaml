version: 1
description: Breaks a link under a flow of data, and offers a longer way if the target asks for one.
requirements: [repair-buffers, repair-longer-route, repair-other-routes, repair-sqn, repair-ttl]
neighbours: [a, b, c]
distant: [s, d]
steps:
  - a sends rreq origin=s dest=d hops=4
  - b sends rrep dest=d sqn=10 origin=s lifetime=60s
  - b stops hellos
  - await rreq d within 50ms
  - await rreq d within link-timeout+1500ms
  - a sends data source=s dest=d
  - a sends data source=s dest=d
  - await rreq d within 500ms
  - c sends rrep dest=d sqn=12 hops=3 origin=target
  - a sends data source=s dest=d
