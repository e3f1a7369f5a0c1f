format: 1
description: etcd loses nothing when all its members lose power together
topology: {sites: [east, west, north], links: [{between: [east, west], rtt: 10ms}, {between: [east, north], rtt: 10ms}, {between: [west, north], rtt: 10ms}]}
programs:
  - name: etcd
    count: 3
    disk: data
    command: >-
      exec etcd --name {{.Name}} --data-dir data --pre-vote --logger zap
      --listen-peer-urls http://{{.Address}}:2380 --initial-advertise-peer-urls http://{{.Address}}:2380
      --listen-client-urls http://0.0.0.0:2379 --advertise-client-urls http://{{.Address}}:2379
      --initial-cluster {{list "{name}=http://{address}:2380" .Peers}}
    ready: {http: "http://127.0.0.1:2379/health", timeout: 1m}
load:
  - {name: kv, driver: etcd, target: etcd, model: set, clients: 6, rate: 60/s, for: 7s, check: [durable]}
faults:
  - {name: the power fails, at: 2s, for: 1s, power_loss: etcd}
