format: 1
description: 300 clients share one proxy of 750KB while dozens of them crash and rejoin; the baseline of subway
seed: 1
nodes: 300
topology: lan
cache: {scheme: central, proxy: {capacity: 750KB}}
workload: {kind: zipf, objects: 20000, alpha: 0.8, size: 200..2KB, requests: 16000, warmup: 6000, rate: 400/s}
faults:
  - {at: 20s, for: 15s, churn: {session: 2m, downtime: 5s}}
expect:
  hit_rate: 0.34 ± 0.03
  hops.mean: "<= 1"
  faults.crashes: ">= 20"
  errors: 0
  corrupt: 0
