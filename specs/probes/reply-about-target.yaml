version: 1
description: Sends replies that advertise the target itself, and then reports that route as lost.
ambiguities: [5, 6]
neighbours: [a, b]
distant: [s]
alone: true
steps:
  - a sends rreq origin=s dest=target
  - b sends rrep dest=target sqn=own hops=2 origin=s
  - b sends rrep dest=target sqn=own hops=2 origin=s
  - b sends rerr dest=target sqn=own+1
  - b sends rrep dest=target sqn=own+2 hops=2 origin=s
  - b sends rrep dest=target sqn=own+2 hops=2 origin=s
  - b sends rerr dest=target sqn=own+3
  - a sends rreq origin=s dest=target
  # Under 6b, the expiry of such a route can change the target's own number.
  - b sends rrep dest=target sqn=own+4 hops=2 origin=s lifetime=200ms
  - wait 1500ms
  - a sends rreq origin=s dest=target
