version: 1
description: |
  Breaks a link under an entry that is flagged unknown and has its number from a RERR.
  Under 2d nothing else gives such an entry, and the hello that starts the watch on the link must have been forgotten.
ambiguities: [7]
neighbours: [a, b]
distant: [s, d]
steps:
  - b stops hellos
  - b sends rerr dest=b sqn=11
  # These keep the link up while the entry waits for its deletion.
  - b sends data source=s dest=d every=900ms for=17s
  - b sends rreq origin=s dest=d
  - b sends rerr dest=b sqn=20
  - b sends rreq origin=s dest=d
  - wait link-timeout+1500ms
  - a sends rreq dest=b dest-sqn=1
