version: 1
description: Asks for a node that has sent a hello, and pings from one that has only relayed a request.
requirements: [hello-makes-route, hello-sqn-stored, previous-hop-route]
neighbours: [a, b]
silent: [c]
distant: [s, d]
steps:
  - b sends hello sqn=20
  - a sends rreq dest=b
  - c sends rreq origin=s dest=d
  - c sends ping
