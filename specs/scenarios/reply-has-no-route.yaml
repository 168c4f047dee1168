version: 1
description: After two link breaks d holds a higher number for s than s does, and cannot answer it.
reference: TR 5513, section 10.3
interpretation: untimed
nodes: [a, s, d, b, x]
links: [a-s-d]
steps:
  - send s d
  - flush
  - disconnect s-d
  - resume s d
  - send d s
  - connect s-d
  - send a x
  - flush
  - disconnect s-d
  - resume s d
  - resume d s
  - connect s-b-d
  - resume s d
  - flush
expect:
  - b sent rreq(1, 2, d, 3, *, s, 3)
  - d has (s, 4, *, inv, 1, s)
  - not d sent rrep(*, *, *, *) to b
  - s has (d, *, *, inv, *, *)
variants:
  - interpretation: 2d,untimed
    expect:
      - d has (s, 4, kno, inv, 1, s)
      - s has (d, *, *, inv, *, *)
  - interpretation: 2e,untimed
    expect:
      - d has (s, 3, kno, val, 2, b)
      - s has (d, 2, kno, val, 2, b)
