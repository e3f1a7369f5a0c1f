format: 1
description: 300 nodes spend 1,500 replicas on what gossip shows to be popular, under churn (Rao et al., 2007)
seed: 1
nodes: 300
topology: world
cache: {scheme: popcache, capacity: 100, popcache: {replicas: 1500}}
workload: {kind: zipf, objects: 10000, alpha: 1.0, requests: 20000, warmup: 8000, rate: 400/s}
faults:
  - {at: 25s, for: 15s, churn: {session: 2m, downtime: 5s}}
expect:
  hit_rate: ">= 0.8"
  hops.mean: "<= 3.5"
  load.max: "<= 600"
  popcache.replicas: "1200..1650"
  faults.crashes: ">= 20"
  errors: 0
  corrupt: 0
