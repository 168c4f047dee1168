version: 1
description: |
  A self-entry gives 1a and 7b something to act on even under 2d, and either closes a loop.
  The report says that under 2d a number is flagged unknown only when it is 0. But a RERR leaves the
  flag as it is, so one in which a neighbour lists itself turns a flagged 0 into a flagged 3.
reference: TR 5513, sections 8.2.1 and 8.2.3
interpretation: 2d,7b,untimed
nodes: [s, b, c, a, d, x, y]
links: [c-s-b-d-a]
steps:
  # The request waits at c, and the reply of d, with number 1, at b.
  - send s d
  - handle b d
  - disconnect c-s-b-d
  - connect s-d
  - send s y
  - flush s d a
  # d gets a self-entry with s as its precursor, but cannot pass the reply on.
  - disconnect s-d
  - send d y
  - flush s d a
  - connect c-a
  - flush s d a c
  # Its RERR gives s the flagged number 3, and its next request gives x a route through s.
  - connect d-s-x
  - disconnect a-d
  - send d a
  - resume d a
  - flush s d x
  # The old reply arrives, which matters under 1a. Then s loses its route.
  - connect s-b
  - flush
  - disconnect b-s-d
  - resume s d
  - resume s d
  - flush
  - resume s d
  - flush
expect:
  - d sent rerr(d, 3)
  - s sent rreq(0, 3, d, 3, unk, s, 4)
  - s is on a loop to d
  - x is on a loop to d
variants:
  - interpretation: 1a,2d,untimed
    expect: [s lowered d from 3 to 1, s is on a loop to d]
  - interpretation: 2d,untimed
    expect: [not * is on a loop to *]
  - interpretation: 2d,5b,7b,untimed
    expect: [not * is on a loop to *]
