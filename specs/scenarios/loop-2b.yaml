version: 1
description: A message from a neighbour wipes out that neighbour's number, and a loop follows.
reference: TR 5513, sections 8.1 and 8.2.1
interpretation: 2b,untimed
nodes: [s, a, d, x]
links: [s-a-d]
steps:
  - send d s
  - flush
  - connect d-x
  - send x a # d forwards this to a.
  - flush
  - disconnect s-a-d
  - send a d
  - connect s-a
  - resume a d
  - flush
  - resume a d
  - flush
expect:
  - a lowered d from 2 to 0
  - s sent rrep(2, d, 2, a) to a
  - a is on a loop to d
  - s is on a loop to d
variants:
  - interpretation: untimed
    expect:
      - not * lowered * from * to *
      - not * is on a loop to *
