version: 1
description: |
  A RERR with number 0 for a deleted entry is copied, and a loop follows.
  This needs time. In the model as printed a next hop always has an entry, so 9b never applies.
reference: TR 5513, section 8.2.4
interpretation: 8a,9b
nodes: [d, a, s, x, y]
links: [d-s-x-y]
steps:
  - send d y
  # A second request gives s and x routes to d by way of a.
  - disconnect d-s
  - connect d-a-s
  - wait 100ms
  - send d x
  - connect d-s
  # Data from d to y keeps those routes alive. It does not pass a, whose entry expires and is deleted.
  - wait 2500ms
  - send d y
  - wait 2500ms
  - send d y
  - wait 2500ms
  - send d y
  - wait 2500ms
  - send d y
  - wait 2500ms
  - send d y
  - wait 2500ms
  - send d y
  - wait 2500ms
  - send d y
  - wait 2500ms
  - send d y
  - wait 2500ms
  - send d y
  - disconnect a-d-s
  - wait 100ms
  - send s d
  - wait 100ms
  - send s d
  # One silence of a could be a lost RERR. Several show 9a.
  - wait 1s
  - send s d
  - wait 1s
  - send s d
expect:
  - a sent rerr(d, 0)
  - s lowered d from 3 to 0
  - s is on a loop to d
  - x is on a loop to d
variants:
  - interpretation: 8a
    expect:
      - not a sent rerr(d, *)
      - s has (d, 3, kno, val, 2, a)
  - interpretation: 9b
    expect:
      - a sent rerr(d, 0)
      - s has (d, 3, kno, val, 2, a)
  # The report accepts this, for its model without time. Here s invalidates without an increment.
  - interpretation: 8c,9b
    expect:
      - not * lowered * from * to *
      - s is on a loop to d
  - interpretation: 8d,9b
    expect:
      - s has (d, 4, kno, inv, 2, a)
      - not * is on a loop to *
