version: 1
extends: default
description: >
  AODV-UCSB as TR 5513, section 8.3 describes it. The report says that its handling of RERRs departs further
  from the RFC, but not how.
rests-on-report: true
resolutions: [2b, 5a, 8b]
