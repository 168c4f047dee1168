version: 1
description: A node to which the target has a longer route comes into range, and relays a reply.
ambiguities: [2, 3]
neighbours: [a, c]
silent: [b]
distant: [d]
steps:
  - c sends rreq origin=b dest=d hops=2
  - a sends rreq dest=d
  - b sends rrep dest=d sqn=20 origin=a
  - a sends rreq dest=b dest-sqn=1
  - a sends data dest=b
  # A number that is flagged unknown may show only when the link breaks.
  - await rerr b within active-route-timeout+2s
