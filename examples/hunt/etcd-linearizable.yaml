format: 1
description: etcd stays linearizable whatever befalls a minority of its members
topology:
  sites: [east, west, north]
  links:
    - {between: [east, west], rtt: 20ms}
    - {between: [east, north], rtt: 30ms}
    - {between: [west, north], rtt: 40ms}
programs:
  - name: etcd
    count: 3
    command: >-
      exec etcd --name {{.Name}} --data-dir data --pre-vote --logger zap
      --listen-peer-urls http://{{.Address}}:2380 --initial-advertise-peer-urls http://{{.Address}}:2380
      --listen-client-urls http://0.0.0.0:2379 --advertise-client-urls http://{{.Address}}:2379
      --initial-cluster {{list "{name}=http://{address}:2380" .Peers}}
    ready: {http: "http://127.0.0.1:2379/health", timeout: 1m}
    labels: {leader: "curl -s 127.0.0.1:2379/metrics | grep -q '^etcd_server_is_leader 1'"}
load:
  - {name: kv, driver: etcd, target: etcd, keys: 3, clients: 9, rate: 45/s, for: 16s, check: [linearizable, durable, converges]}
