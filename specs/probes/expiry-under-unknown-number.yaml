version: 1
description: |
  Lets two entries expire that are flagged unknown, one with number 0 and one with that of a RERR.
  Where expiry increments as a break does, the target's requests for them show it.
ambiguities: [7]
neighbours: [a]
silent: [b, c]
distant: [s, d]
steps:
  - b sends rreq origin=s dest=d
  - b sends rerr dest=b sqn=10
  - b sends rreq origin=s dest=d
  - c sends rreq origin=s dest=d
  - wait active-route-timeout
  - wait link-timeout
  - a sends rreq dest=b dest-sqn=0
  - a sends rreq dest=c dest-sqn=0
