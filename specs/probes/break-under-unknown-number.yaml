version: 1
description: Breaks the link to a neighbour whose entry a relayed request has just flagged unknown.
ambiguities: [7]
neighbours: [a, b]
distant: [s, d]
steps:
  - b stops hellos
  - b sends rreq origin=s dest=d
  - wait link-timeout+1500ms
  - a sends rreq dest=b dest-sqn=1
