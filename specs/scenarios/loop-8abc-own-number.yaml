version: 1
description: |
  With 2d, even a self-entry that holds the own number is overwritten, and a loop follows.
  The report excludes 2d with 5a and 6b from its proof, and gives no example.
reference: TR 5513, sections 8.2.2 and 8.4
interpretation: 2d,6b,8b,untimed
nodes: [s, c, a, d, x]
links: [s-c, a-d]
steps:
  - send a d
  - flush
  - send s d # This request waits at c.
  # A break and a forwarded request give a the number 2 for d, whose own is 1.
  - disconnect s-c a-d
  - resume a d
  - connect a-d-s
  - send s x
  - flush s d a
  # a answers the old request by way of d, which takes that for its own number.
  - connect c-a
  - flush
  # In the same way s comes by the number 3, and hands it to x.
  - disconnect c-a s-d
  - resume s d
  - connect s-d
  - send a x
  - flush
  - connect s-x
  - send x d
  - flush
  # d reports its self-entry lost, with that same number.
  - disconnect a-d s-x
  - send d a
  - flush
  - disconnect s-d
  - connect s-x
  - resume s d
  - flush
  - resume s d
  - flush
  # This shows the own number of d on the wire.
  - resume d a
expect:
  - d sent rerr(d, 3)
  - d sent rreq(0, 1, a, *, *, d, 4)
  - s is on a loop to d
  - x is on a loop to d
variants:
  - interpretation: 2d,6b,untimed
    expect: [not * is on a loop to *]
  - interpretation: 6b,8b,untimed
    expect: [not * is on a loop to *]
