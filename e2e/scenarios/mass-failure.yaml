format: 1
description: Half of 300 nodes die at once, and the rest repair the ring within 30 seconds
seed: 1
nodes: 300
topology: world
groups: {size: 5, share: 25%}
cache: {scheme: group, capacity: 50, group_capacity: 5}
workload: {kind: group-zipf, objects: 1000, requests: 2000, warmup: 300, rate: 100/s}
faults:
  - {at: 6s, crash: {share: 50%}}
expect:
  errors: 0
  corrupt: 0
  faults.crashes: 150
  ring.repair: "<= 30s"
