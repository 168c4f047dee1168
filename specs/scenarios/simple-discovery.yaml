version: 1
description: The messages and entries of one discovery, with a neighbour that is not on the route.
reference: TR 5513, section 2.2
interpretation: untimed
nodes: [a, b, c, d]
links: [d-a-b-c]
steps:
  - send a c
  - settle
expect:
  - a sent rreq(0, 1, c, 0, unk, a, 2)
  - d sent rreq(1, 1, c, 0, unk, a, 2)
  - c sent rrep(0, c, 1, a) to b
  - b sent rrep(1, c, 1, a) to a
  - a has (b, 0, unk, val, 1, b)
  - a has (d, 0, unk, val, 1, d)
  - a has (c, 1, kno, val, 2, b)
  - c has (a, 2, kno, val, 2, b)
  - c got data from a
