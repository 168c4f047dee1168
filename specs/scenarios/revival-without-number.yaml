version: 1
description: |
  Resolutions 3b and 3c differ on an invalid entry with number 0, if 4b holds too.
  The first part shows 4b on the wire, and the second what s does when it hears from b again.
reference: TR 5513, section 8.2.1
interpretation: 1a,2a,3b,4b,untimed
nodes: [s, a, b, d, x, y]
links: [s-a-d]
steps:
  - send s d
  - flush
  - disconnect s-a-d
  - resume s d
  - connect s-b-d
  - resume s d
  - flush
  - connect s-x
  - send x d
  - flush
  # The link to b breaks and comes back, and b forwards a request over it.
  - disconnect s-b
  - send s b
  - connect s-b
  - send d y
  - flush
  - resume s b
  - flush
expect:
  - s sent rreq(1, 1, d, 2, unk, x, 2)
  - not s sent rreq(0, *, b, *, *, s, *)
  - b got data from s
variants:
  - interpretation: 1a,2a,3c,4b,untimed
    expect:
      - s sent rreq(1, 1, d, 2, unk, x, 2)
      - s sent rreq(0, *, b, 0, unk, s, *)
