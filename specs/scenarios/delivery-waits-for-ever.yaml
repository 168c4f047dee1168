version: 1
description: Without timers, a reply that is lost to a link break is never asked for again.
reference: TR 5513, section 9.3
interpretation: untimed
nodes: [s, a, d]
links: [s-a-d]
steps:
  - send s d
  - handle a
  - disconnect a-d
  - flush
  - connect a-d
  - send s d
  - settle
expect:
  - not s sent rreq(0, 2, *, *, *, s, *)
  - s holds data for d
  - not d got data from s
