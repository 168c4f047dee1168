version: 1
description: |
  Under 2d, a offers a higher number for d than d itself, and s takes two hops to its neighbour.
  The reply of d comes first. Were it second, it would shorten the route as any message from d does.
reference: TR 5513, section 10.3
interpretation: 2d,untimed
nodes: [s, a, d, b, x]
links: [a-d-b]
steps:
  - send a d
  - flush
  - disconnect a-d
  - resume a d
  - send d a
  - connect a-d
  - send b x
  - flush
  - connect a-s-d
  - send s d
  - handle d a
  - flush
expect:
  - d sent rrep(0, d, 1, s) to s
  - a sent rrep(1, d, 2, s) to s
  - s has (d, 2, kno, val, 2, a)
variants:
  - interpretation: 2e,untimed
    expect: ["s has (d, 1, kno, val, 1, d)"]
