format: 1
description: With serializable reads etcd looks linearizable, as long as its members keep up with each other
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
  - name: kv
    driver: etcd
    target: etcd
    options: {serializable: true} # a member answers reads without asking the leader
    clients: 6
    rate: 10/s # so that a write reaches all members before the next operation
    for: 16s
    timeout: 500ms
    check: [linearizable]
