version: 1
description: |
  What a forwarded request does to the entry for the neighbour that forwards it.
  At the end c asks for that neighbour, which shows the entry on the wire.
reference: TR 5513, sections 8.2.1 and 10.3
interpretation: untimed
nodes: [s, a, b, d, c, x]
links: [a-b-d]
steps:
  - send a d
  - flush
  - disconnect a-b
  - connect s-a-d
  - send s x
  - flush
  - connect c-d
  - send c a
  - handle d
expect:
  - d has (a, 2, unk, val, 1, a)
  - d sent rreq(1, 1, a, 2, unk, c, 2)
variants:
  - interpretation: 2a,untimed
    expect:
      - d has (a, 2, kno, val, 2, b)
      - d sent rrep(2, a, 2, c) to c
  - interpretation: 2b,untimed
    expect:
      - d has (a, 0, unk, val, 1, a)
      - d sent rreq(1, 1, a, 0, unk, c, 2)
  - interpretation: 2d,untimed
    expect:
      - d has (a, 2, kno, val, 1, a)
      - d sent rrep(1, a, 2, c) to c
  - interpretation: 2e,untimed
    expect:
      - d has (a, 2, kno, val, 1, a)
