version: 1
description: Offers a lost route again, with the number of its loss and no shorter.
requirements: [invalid-route-revived]
ambiguities: [4]
neighbours: [a, b]
distant: [s, d, e]
steps:
  - a sends rreq origin=s dest=d
  - b sends rrep dest=d sqn=10 origin=s
  - b sends rerr dest=d sqn=11
  - b sends rrep dest=d sqn=11 hops=2 origin=s
  - a sends rreq origin=s dest=d dest-sqn=1
  # Not every target takes the number of a RERR.
  - b sends rrep dest=e sqn=10 origin=s
  - b sends rerr dest=e sqn=10
  - b sends rrep dest=e sqn=10 hops=2 origin=s
  - a sends rreq origin=s dest=e dest-sqn=1
