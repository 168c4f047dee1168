version: 1
description: Offers an old number for a neighbour whose entry a relayed request has flagged unknown.
ambiguities: [1]
neighbours: [a, b, c]
distant: [s, d]
steps:
  - b stops hellos
  - a sends rreq dest=d
  - b sends rreq origin=s dest=d origin-sqn=12
  - c sends rrep dest=b sqn=5 origin=a
  - a sends data dest=b
  - a sends rreq dest=b dest-sqn=1
