version: 1
description: A relay without precursors tells nobody of a break, so all packets of s are lost there.
reference: TR 5513, sections 9.3 and 10.4
interpretation: untimed
nodes: [s, a, d, b]
links: [d-a-s-b-d]
steps:
  - send d b
  - flush
  - disconnect a-d
  - send s d
  - settle
  - send s d
  - settle
  - send s d
  - settle
expect:
  - not * has precursor * for *
  - not * sent rerr(*, *)
  - a has (d, 3, kno, inv, 1, d)
  - s has (d, 2, kno, val, 2, a)
  - not d got data from s
variants:
  - interpretation: broadcast-rerr,untimed
    expect:
      - a sent rerr(d, 3)
      - d got data from s
