version: 1
description: |
  A self-entry gives 1a something to act on even under 2a, and a loop follows.
  It goes as loop-flagged-by-error does, but the route of x comes from a request that e has held up.
reference: TR 5513, sections 8.2.1 and 8.2.3
interpretation: 1a,2a,untimed
nodes: [s, b, c, a, d, e, x, y]
links: [c-s-b-d-a]
steps:
  # The request waits at c, and the reply of d, with number 1, at b.
  - send s d
  - handle b d
  - disconnect c-s-b-d
  - connect s-d
  - send s y
  - flush s d a
  # A request of d, with number 2, waits at e. Then d gets a self-entry with s as its precursor.
  - disconnect s-d
  - connect d-e
  - send d y
  - disconnect d-e
  - flush s d a
  - connect c-a
  - flush s d a c
  # Its RERR gives s the flagged number 3, which the old request does not replace.
  - connect d-s-x
  - disconnect a-d
  - send d a
  - disconnect d-s
  - connect e-s
  - flush s e x
  # The old reply does. Then s loses that route.
  - connect s-b
  - flush
  - disconnect b-s-e
  # This shows 2a on the wire: a hears from s, and keeps its route of two hops.
  - connect a-s
  - send x y
  - flush
  - send a s
  - disconnect a-s
  - resume s d
  - resume s d
  - flush
  - resume s d
  - flush
expect:
  - s lowered d from 3 to 1
  - s is on a loop to d
  - x is on a loop to d
variants:
  # Here the old request replaces the flagged number, before x depends on it.
  - interpretation: 1a,2a,3b,untimed
    expect: [s lowered d from 3 to 2, not * is on a loop to *]
  - interpretation: 2a,untimed
    expect: [not * is on a loop to *]
  - interpretation: 1a,2a,5b,untimed
    expect: [not * is on a loop to *]
