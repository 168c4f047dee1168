version: 1
description: |
  What each resolution of ambiguity 8 makes of a RERR whose number is below the stored one.
  Only a self-entry causes such a RERR. The last steps show the entry of s on the wire.
reference: TR 5513, section 8.2.3
interpretation: untimed
nodes: [s, c, a, d, x, y, z]
links: [s-c, a-d]
steps:
  # A request that waits at c is answered by a, by way of d. That gives d a self-entry with number 2.
  - send s d
  - disconnect s-c
  - connect s-d
  - send s x
  - flush s d a
  - send d x
  - flush s d a
  - connect c-a
  - flush
  - send d y
  - send d z # s takes number 4 from this.
  - flush
  # d forwards a request with its number for s, which shows that messages do not wipe that out (2b).
  - connect d-x
  - send x s
  - flush
  # d reports its self-entry lost.
  - disconnect a-d-x
  - send d a
  - connect s-x
  - send x y
  - handle s s
  - resume s d
expect:
  - d sent rerr(d, 3)
  - s has (d, 4, unk, val, 1, d)
variants:
  - interpretation: 8a,untimed
    expect: ["s has (d, 3, unk, inv, 1, d)", s lowered d from 4 to 3]
  - interpretation: 8b,untimed
    expect: ["s has (d, 4, unk, val, 1, d)"]
  - interpretation: 8c,untimed
    expect: ["s has (d, 4, unk, inv, 1, d)"]
  - interpretation: 8d,untimed
    expect: ["s has (d, 5, unk, inv, 1, d)"]
  - interpretation: 8e,untimed
    expect: ["s has (d, 4, unk, val, 1, d)"]
