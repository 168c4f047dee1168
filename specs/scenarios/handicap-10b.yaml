version: 1
description: |
  After two link breaks s asks for a number two above that of d, and d never supplies it.
  The last request goes by way of a, since a reply straight from d would revive the entry (2c).
reference: TR 5513, section 8.2.4
interpretation: 10b,untimed
nodes: [s, d, a, x]
links: [s-d]
steps:
  - send d s
  - flush
  - disconnect s-d
  - send s d # Number 3.
  - connect s-d-a
  - send a x # d forwards this, which makes the entry valid again.
  - flush
  - disconnect s-d
  - resume s d # Number 4.
  - connect s-a
  - resume s d
  - flush
expect:
  - s sent rreq(0, 1, d, 4, unk, s, 2)
  - a sent rrep(1, d, 2, s) to s
  - d has number 2
  - s has (d, 4, unk, inv, 1, d)
variants:
  - interpretation: untimed
    expect:
      - d has number 4
      - s has (d, 4, kno, val, 2, a)
