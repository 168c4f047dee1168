version: 1
description: Routes back to an originator have no precursors, so c and d never learn that theirs broke.
reference: TR 5513, section 10.4
interpretation: untimed
nodes: [s, a, d, b, c]
links: [d-a-s-b-c]
steps:
  - send s d
  - flush
  - disconnect a-s-b
  - resume s d
  - send a s
  - send b s
  - flush
  - send c s
  - send d s
  - flush
expect:
  - a has precursor s for d
  - not * has precursor * for s
  - not * sent rerr(*, *)
  - c has (s, 2, kno, val, 2, b)
  - d has (s, 2, kno, val, 2, a)
variants:
  - interpretation: broadcast-rerr,untimed
    expect:
      - c has (s, 3, kno, inv, 2, b)
      - d has (s, 3, kno, inv, 2, a)
