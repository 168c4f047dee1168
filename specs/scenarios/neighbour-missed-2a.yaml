version: 1
description: Under 2a, s routes to d through a while it believes that it has no route to a.
reference: TR 5513, section 10.3
interpretation: 2a,untimed
nodes: [s, a, d]
links: [s-a-d]
steps:
  - send s a
  - flush
  - disconnect s-a
  - resume s a
  - send a s
  - connect s-a
  - send d s
  - flush
expect:
  - s has (d, 2, kno, val, 2, a)
  - s has (a, 2, kno, inv, 1, a)
variants:
  - interpretation: untimed
    expect: ["s has (a, 2, unk, val, 1, a)"]
  - interpretation: 2e,untimed
    expect: ["s has (a, 1, kno, val, 1, a)"]
