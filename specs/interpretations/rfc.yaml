version: 1
extends: default
description: >
  Whatever RFC 3561 allows, under any reading, with its optional behaviour, and with constants of each node's own.
fit-settings: true
choices:
  ambiguity-1: [1a, 1b]
  ambiguity-2: [2a, 2b, 2c, 2d]
  ambiguity-3: [3a, 3b, 3c]
  ambiguity-4: [4a, 4b]
  ambiguity-5: [5a, 5b, 5c]
  ambiguity-6: [6a, 6b]
  ambiguity-7: [7a, 7b]
  ambiguity-8: [8a, 8b, 8c, 8d, 8e, 8f]
  ambiguity-9: [9a, 9b]
  ambiguity-10: [10a, 10b]
  replier-update: [always, unless-destination]
  unroutable-number: [kept, incremented]
  answer-precursors: [ends, also-next-hop]
  link-probe: allowed
settings:
  # Section 6.4 only sets the least time for which an invalid entry is kept.
  delete-slack: 86400000
