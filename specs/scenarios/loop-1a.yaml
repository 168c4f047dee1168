version: 1
description: |
  A lowered sequence number closes a loop.
  The report assumes that a lowers its number for d from 2 to 1. Here resolution 1a does it: a reply
  that b has held up meets an entry whose number is flagged unknown.
reference: TR 5513, sections 8.1 and 8.2.1
interpretation: 1a,untimed
nodes: [s, a, d, b, x]
links: [s-a-b-d]
steps:
  # d answers a request with number 1. The reply waits at b.
  - send s d
  - flush s a b
  - handle d
  # The report's initial state: d has asked for s, with number 2.
  - disconnect b-d
  - connect a-d
  - send d x
  - flush s a d
  # d forwards a request, so a flags its number for d unknown. Then the old reply arrives.
  - connect d-x
  - send x a
  - flush s a d x
  - flush
  # That is a loop of a and b already. The report's comes when a loses its links and its RERR
  # reaches nobody.
  - disconnect s-a-d a-b
  - send a d
  - connect s-a
  - resume a d
  - flush
  - resume a d
  - flush
expect:
  - a lowered d from 2 to 1
  - a sent rreq(0, 1, d, 2, kno, a, 2)
  - s sent rrep(2, d, 2, a) to a
  - a is on a loop to d
  - s is on a loop to d
variants:
  - interpretation: untimed
    expect:
      - not * lowered * from * to *
      - a sent rreq(0, 1, d, 3, unk, a, 2)
      - not * is on a loop to *
  # Here 2d flags no number but 0 as unknown, which leaves 1a nothing to act on.
  - interpretation: 1a,2d,untimed
    expect:
      - not * lowered * from * to *
      - not * is on a loop to *
