format: 1
description: The same proxy as in central, with its clients as stations that keep what it evicts (Kim and Park)
seed: 1
nodes: 300
topology: lan
cache: {scheme: subway, capacity: 75KB, proxy: {capacity: 750KB}, subway: {filter: 32KB}}
workload: {kind: zipf, objects: 20000, alpha: 0.8, size: 200..2KB, requests: 16000, warmup: 6000, rate: 400/s}
faults:
  - {at: 20s, for: 15s, churn: {session: 2m, downtime: 5s}}
expect:
  hit_rate: ">= 0.58"
  subway.cluster_hit_rate: ">= 0.9"
  subway.false_positive_rate: "<= 0.05"
  faults.crashes: ">= 20"
  errors: 0
  corrupt: 0
