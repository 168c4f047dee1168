version: 1
description: The originator's number names a request as well as its id does, so nothing changes.
reference: TR 5513, section 10.1
interpretation: untimed
nodes: [s, a, b, x, y]
links: [s-a-b-s]
steps:
  - send s x
  - send s y
  - flush
expect:
  - a sent rreq(1, *, x, 0, unk, s, 2)
  - a sent rreq(1, *, y, 0, unk, s, 3)
  - not * sent rreq(2, *, *, *, *, *, *)
variants:
  - interpretation: skip-rreq-id,untimed
    expect:
      - a sent rreq(1, *, x, 0, unk, s, 2)
      - a sent rreq(1, *, y, 0, unk, s, 3)
      - not * sent rreq(2, *, *, *, *, *, *)
