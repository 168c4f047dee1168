version: 1
description: Offers an old number for an entry that is flagged unknown, and has its number from a RERR.
ambiguities: [1]
neighbours: [a, c]
silent: [b]
distant: [s, d]
steps:
  - a sends rreq dest=d
  - b sends rreq origin=s dest=d
  - b sends rerr dest=b sqn=10
  - c sends rrep dest=b sqn=5 origin=a
  - a sends rreq dest=b dest-sqn=1
