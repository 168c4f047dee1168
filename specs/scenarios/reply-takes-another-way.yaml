version: 1
description: A reply follows the freshest route to the originator, not the way that its request came.
reference: TR 5513, section 2.2
interpretation: untimed
nodes: [s, a, b, d]
links: [s-a-b-d]
steps:
  - send s d
  - disconnect s-a
  - connect s-d
  - send s a # The second request, which only d hears.
  - handle a # The first one goes on to b.
  - connect a-d
  - handle d b d
  - flush
expect:
  - s sent rreq(0, 2, a, 0, unk, s, 3)
  - b sent rreq(2, 1, d, 0, unk, s, 2)
  - d has (s, 3, *, val, 1, s)
  - d sent rrep(0, d, 1, s) to s
  - not d sent rrep(*, d, *, s) to b
