version: 1
description: A request stops at its destination, so a learns a route of six hops where two would do.
reference: TR 5513, section 10.5
interpretation: untimed
nodes: [s, d, a, b, c, e, f, g]
links: [s-d-a, s-b-c-e-f-g-a]
steps:
  - send s d
  - settle
  - send a s
  - settle
expect:
  - not d sent rreq(*, *, *, *, *, *, *)
  - a has (s, 2, kno, val, 6, g)
variants:
  - interpretation: forward-rreq,untimed
    expect:
      - d sent rreq(1, 1, d, 0, unk, s, 2)
      - a has (s, 2, kno, val, 2, d)
