format: 1
description: 300 nodes in ten communities route through fellow members and cache what they see, under churn (Bandara and Jayasumana)
seed: 1
nodes: 300
topology: world
cache: {scheme: community, capacity: 200}
workload: {kind: communities, requests: 24000, warmup: 12000, rate: 400/s}
faults:
  - {at: 35s, for: 15s, churn: {session: 2m, downtime: 5s}}
expect:
  hit_rate: ">= 0.35"
  hops.mean: "<= 4"
  community.copies.max: "<= 50"
  community.links.mean: ">= 4"
  faults.crashes: ">= 20"
  errors: 0
  corrupt: 0
