format: 1
description: 300 nodes around the world serve a group-aware workload while dozens crash and rejoin
seed: 1
nodes: 300
topology: world
groups: {size: 5, share: 25%}
cache: {scheme: group, capacity: 50, group_capacity: 5}
workload:
  kind: group-zipf
  objects: 2500000
  alpha: 1.0
  requests: 26000
  warmup: 6000
  rate: 400/s
faults:
  - {at: 25s, for: 25s, churn: {session: 2m, downtime: 5s}}
expect:
  hit_rate: ">= 0.35"
  hops.mean: "<= 6"
  messages.total: "130000..250000"
  errors: 0
  corrupt: 0
  faults.crashes: ">= 30"
