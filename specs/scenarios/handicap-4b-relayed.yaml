version: 1
description: |
  The handicap of 4b over two hops, where it shows under every resolution of ambiguity 2.
  At the end x asks for d, which shows the entry of s on the wire.
reference: TR 5513, section 8.2.1
interpretation: 4b,untimed
nodes: [s, a, b, d, x]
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
  - handle s
expect:
  - b sent rrep(1, d, 2, s) to s
  - s has (d, 2, kno, inv, 2, a)
  - s sent rreq(1, 1, d, 2, unk, x, 2)
variants:
  - interpretation: untimed
    expect:
      - s has (d, 2, kno, val, 2, b)
      - s sent rrep(2, d, 2, x) to x
