version: 1
description: A request floods the network, and the reply comes back along the reverse route.
reference: TR 5513, section 2.1
interpretation: untimed
nodes: [s, a, b, c, d]
links: [s-a-d, s-b-c-d]
steps:
  - send s d
  - settle
expect:
  - a sent rreq(1, 1, d, 0, unk, s, 2)
  - b sent rreq(1, 1, d, 0, unk, s, 2)
  - d has (s, 2, kno, val, 2, a)
  - s has (d, 1, kno, val, 2, a)
  - d got data from s
