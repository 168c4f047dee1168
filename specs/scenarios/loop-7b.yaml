version: 1
description: A link break leaves a number that is flagged unknown as it is, and a loop follows.
reference: TR 5513, section 8.2.3
interpretation: 7b,untimed
nodes: [s, a, d, b]
links: [s-a-d-b]
steps:
  - send s d
  - flush
  - send b a # d forwards this, so a flags its number for d unknown.
  - flush
  - disconnect s-a-d
  - send a d # a finds the break. Its RERR reaches nobody.
  - connect a-s-d
  - resume a d
  - flush
  - resume a d
  - flush
expect:
  - a sent rreq(0, 1, d, 1, unk, a, 2)
  - s sent rrep(2, d, 1, a) to a
  - a has (d, 1, kno, val, 3, s)
  - s has (d, 1, kno, val, 2, a)
  - a is on a loop to d
variants:
  - interpretation: untimed
    expect:
      - a sent rreq(0, 1, d, 2, unk, a, 2)
      - not * is on a loop to *
  # Here 2d flags no number but 0 as unknown, which leaves 7b nothing to act on.
  - interpretation: 2d,7b,untimed
    expect:
      - a sent rreq(0, 1, d, 2, kno, a, 2)
      - not * is on a loop to *
