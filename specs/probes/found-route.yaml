version: 1
description: Has the target find a route for waiting packets, lose it, and look for it again.
requirements: [data-buffered, rreq-only-without-route, rreq-dest-sqn, rreq-ttl, sqn-kept]
neighbours: [a, b]
distant: [d]
steps:
  - a sends ping source=d every=30ms for=90ms
  - await rreq d within 500ms
  - b sends rrep dest=d sqn=10 hops=2 origin=target
  - wait 700ms
  - a sends ping source=d
  - b sends rerr dest=d sqn=11
  - a sends ping source=d
  - await rreq d within 500ms
  - b sends rrep dest=d sqn=12 hops=2 origin=target
