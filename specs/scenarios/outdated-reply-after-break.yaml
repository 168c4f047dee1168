version: 1
description: The improved relay does not forward a reply while its own, fresher route is broken.
reference: TR 5513, section 10.2
interpretation: forward-rrep,untimed
nodes: [s, a, b, c, d]
links: [s-a-b-c-d]
steps:
  - send s d
  - flush s a b c
  - handle d
  - connect a-d
  - send d a
  - handle a
  - disconnect a-d
  - send a d
  - flush
expect:
  - b sent rrep(2, d, 1, s) to a
  - a has (d, 3, kno, inv, 1, d)
  - not a sent rrep(*, d, *, s) to s
variants:
  - interpretation: untimed,reply-forwarding=always
    expect: ["a sent rrep(3, d, 1, s) to s"]
