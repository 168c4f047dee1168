version: 1
description: A packet is lost on a stale route although its destination is in range. The next one arrives.
reference: TR 5513, section 9.3
interpretation: untimed
nodes: [s, a, d]
links: [s-a-d]
steps:
  - send s d
  - settle
  - disconnect a-d
  - connect s-d
  - send s d
  - settle
  - send s d
  - settle
expect:
  - s sent pkt(2, d, s) to a
  - not * sent pkt(2, d, s) to d
  - a sent rerr(d, 2)
  - s sent pkt(3, d, s) to d
