version: 1
extends: default
description: >
  NIST's Kernel AODV as TR 5513, section 8.3 describes it. The report says that it follows no resolution of
  ambiguity 2, but not what it does instead, so 2c stands in.
rests-on-report: true
resolutions: [6b, 8a]
