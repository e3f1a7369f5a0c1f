format: 1
description: Redis with Sentinel keeps every write that it acknowledged, as long as nothing breaks
topology:
  sites: [east, west, north]
  links:
    - {between: [east, west], rtt: 20ms}
    - {between: [east, north], rtt: 20ms}
    - {between: [west, north], rtt: 2ms} # so near that their sentinels seldom split the vote
programs:
  - name: redis # redis-0, in the east, begins as the primary
    count: 3
    command: exec redis-server --protected-mode no --repl-diskless-sync-delay 0 {{if .Index}}--replicaof {{address "redis-0"}} 6379{{end}}
    ready: {run: "redis-cli info replication | grep -Eq 'master_link_status:up|connected_slaves:2'"}
  - name: sentinel
    count: 3
    after: [redis]
    files:
      sentinel.conf: |
        sentinel monitor main {{address "redis-0"}} 6379 2
        sentinel down-after-milliseconds main 2000
        sentinel failover-timeout main 2000
    command: exec redis-sentinel sentinel.conf
    ready: {run: "redis-cli -p 26379 info sentinel | grep -q 'slaves=2,sentinels=3'"}
load:
  - {name: cart, driver: redis, target: redis, options: {sentinel: sentinel, master: main}, model: set, clients: 3, rate: 60/s, for: 16s, settle: 3s, check: [durable]}
