version: 1
description: A reply that tells a relay nothing new is dropped there, and s never gets an answer.
reference: TR 5513, sections 9.2 and 10.2
interpretation: untimed
nodes: [s, a, d]
links: [s-a-d]
steps:
  - send a d
  - handle s
  - send s d
  - flush a
  - settle
expect:
  - d sent rrep(0, d, 1, a) to a
  - d sent rrep(0, d, 1, s) to a
  - not a sent rrep(*, *, *, *) to s
  - not s has (d, *, *, *, *, *)
  - s holds data for d
variants:
  - interpretation: forward-rrep,untimed
    expect:
      - s has (d, 1, kno, val, 2, a)
      - d got data from s
