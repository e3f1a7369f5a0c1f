description: What crosses between two machines, one for each site
topology: {sites: [east, west], links: [{between: [east, west], rtt: 20ms}]}
network: {ipv6: true, mtu: 9000}
programs:
  - name: server
    site: east
    command: |
      socat TCP-LISTEN:81,fork PIPE &
      socat TCP-LISTEN:82,fork SYSTEM:'echo $SOCAT_PEERADDR' &
      exec socat TCP-LISTEN:80,fork PIPE
    ready: {tcp: 80}
  - name: client
    site: west
    after: [server]
    command: socat -dd TCP4:server:80,retry=100 PIPE; touch broken; exec sleep 1000
    ready: {log: transfer loop}
  - {name: phone, site: west, nat: symmetric}
  - name: edge
    count: 2
    command: [nginx, -p, "{{.Dir}}", -c, nginx.conf, -e, stderr]
    private: [/var/lib/nginx]
    files:
      nginx.conf: |
        daemon off;
        pid /dev/shm/nginx.pid;
        events {}
        http {
          access_log off;
          proxy_cache_path /dev/shm/objects keys_zone=objects:1m use_temp_path=off;
          proxy_http_version 1.1;
          proxy_set_header Connection "";
          upstream next { server {{if eq .Index 0}}{{.Origin}}{{else}}{{address "edge-0"}}:8080{{end}}; keepalive 4; }
          server {
            listen 8080;
            location /metrics { return 200 "answer 21\n"; }
            location / { proxy_pass http://next; {{if eq .Index 0}}proxy_cache objects;{{end}} }
          }
        }
    cache: {port: 8080}
    scrape: http://127.0.0.1:8080/metrics
workload: {objects: 5, requests: 60, rate: 30/s, ttl: 1m}
faults:
  - {reset: {port: 80, between: [client, server]}}
  - {reject: {to: server, protocol: tcp, port: 81}}
  - {dns: {answer: nxdomain, hosts: phone}}
  - {mtu: {limit: 1400, between: [phone, server]}}
  - {at: 2s, rebind: phone}
steps:
  - {name: reset, on: client, run: test -e broken, retry: 1m}
  - {name: reject, on: client, run: "socat - TCP4:server:81", expect: {exit: 1, output: refused}}
  - {name: dns, on: phone, run: getent hosts server, expect: {exit: 2}}
  - {name: large packets, on: client, run: ping -6 -c1 -M do -s 8000 server}
  - {name: mtu, on: phone, run: 'ping -c1 -M do -s 1400 {{address "server"}}', expect: {exit: 1, output: "mtu = 1400"}}
  - {name: nat, on: phone, run: 'socat -u TCP4:{{address "server"}}:82 -', expect: {output: 198.18.0.1}}
expect:
  hit_rate: "> 0.7"
  errors: 0
  stale: 0
  messages.total: ">= 40"
  scrape.answer: 42
