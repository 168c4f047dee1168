version: 1
description: |
  1a loops even where a node keeps its own number in its table.
  Under 6b only a number above the node's own overwrites that entry, so a link break first has to make one.
reference: TR 5513, sections 8.2.1 to 8.2.3
interpretation: 1a,2d,6b,untimed
nodes: [s, b, c, a, d, e, x, y, z]
links: [c-s-b-d-a]
steps:
  # Three messages are left to wait: a request of s at c, the reply of d at b, and a request of d at e.
  - send s d
  - handle b d
  - disconnect c-s-b-d
  - connect s-d
  - send s y
  - flush s d a
  - disconnect s-d
  - connect d-e
  - send d y
  - disconnect d-e
  - flush s d a
  # A break raises the number that a holds for d to 3. Hearing from d makes that route valid again.
  - disconnect a-d
  - send a d
  - connect a-d-z
  - send z y
  - flush d a z
  - disconnect d-z
  # a answers the old request of s through d, which stores a route to itself.
  - connect c-a
  - flush s d a c
  # d reports that route lost, so s holds a flagged number. x learns number 2 from s.
  - connect d-s-x
  - disconnect a-d
  - send d a
  - disconnect d-s
  - connect e-s
  - flush s e x
  # The old reply lowers the flagged number. s loses that route, asks again, and x answers.
  - connect s-b
  - flush
  - disconnect b-s-e
  - resume s d
  - resume s d
  - flush
  - resume s d
  - flush
expect:
  - s lowered d from 4 to 1
  - s is on a loop to d
  - x is on a loop to d
variants:
  - interpretation: 2d,6b,untimed
    expect: [not * is on a loop to *]
