package e2e_test

import (
	"context"
	"fmt"

	. "github.com/onsi/ginkgo/v2"

	"github.com/ringlab/ringlab/harness"
)

var _ = Describe("Programs on networks", Label("services"), func() {
	const tiers = `
network: {ipv6: true}
programs:
  - {name: proxy, networks: [front]}
  - name: My_App
    hostname: app.example.org
    networks: {front: {aliases: [Web_1.front]}, back: }
    extra_hosts: {legacy: '{{address "db"}}'}
  - {name: db, networks: back, command: [redis-server, --protected-mode, "no", --save, ""], ready: {tcp: 6379}}
  - {name: plain}`

	It("resolve only the names that they share a network with", func(ctx context.Context) {
		needs("redis-server", "redis-cli")
		for _, listed := range []string{"null", "true"} {
			pass(ctx, harness.Config{Set: []string{"network.hosts_file=" + listed}, YAML: tiers + `
steps:
  - {on: My_App, run: redis-cli -h db ping && redis-cli -h legacy ping, expect: {output: "PONG\nPONG"}}
  - {on: My_App, run: hostname -f; hostname -s, expect: {output: "app.example.org\napp"}}
  - {on: proxy, run: getent hosts my_app && getent hosts web_1.FRONT && getent hosts app.example.org}
  - {on: db, run: getent hosts My_App}
  - {on: db, run: getent hosts web_1.front, expect: {exit: 2}}
  - {on: [proxy, plain], run: 'getent hosts db || getent hosts legacy || getent hosts {{address "db"}}', expect: {exit: 2}}
  - {on: [proxy, plain], run: grep db /etc/hosts, expect: {exit: 1}}`})
		}
	})

	It("stay apart when a partition heals", Label("full"), func(ctx context.Context) {
		needs("redis-server", "redis-cli", "ping")
		pass(ctx, harness.Config{YAML: tiers + `
faults: [{for: 100ms, partition: {sides: [db, rest]}}]
load: [{name: kv, driver: redis, target: db, at: 200ms, for: 500ms, rate: 20/s, clients: 1}]
steps:
  - {at: 200ms, on: My_App, run: ping -4 -c1 db && ping -6 -c1 db && ping -c1 proxy}
  - {at: 200ms, on: [proxy, plain], run: 'ping -c1 -W0.3 {{address "db"}} || ping -c1 -W0.3 {{address6 "db"}}', expect: {exit: 1}}
  - {at: 200ms, on: proxy, run: 'timeout 0.5 redis-cli -h {{address "db"}} ping', expect: {exit: 124}}
expect: {wan.dropped.no_host: ">= 5", ops.ok: "> 0"}`})
	})

	It("hear no broadcast from another", func(ctx context.Context) {
		needs("socat")
		pass(ctx, harness.Config{YAML: `
programs:
  - {name: far, networks: b, command: &listen [socat, -u, "UDP4-RECV:7400", "OPEN:heard,creat,append"]}
  - {name: near, networks: a, command: *listen}
  - {name: speaker, networks: a}
  - {name: neighbour, networks: b}
steps:
  - {on: neighbour, retry: 1m, run: "echo b | socat -u - UDP4-DATAGRAM:255.255.255.255:7400,broadcast; grep b ../far/heard"}
  - {on: speaker, retry: 1m, run: "echo a | socat -u - UDP4-DATAGRAM:255.255.255.255:7400,broadcast; grep a ../near/heard"}
  - {on: far, run: grep a heard, expect: {exit: 1}}`})
	})

	It("have the same names, ports and restarts in containers", Label("docker", "full"), func(ctx context.Context) {
		needsDocker()
		image := imageOf([]string{"sh", "getent", "uname", "redis-server", "redis-cli"})
		pass(ctx, harness.Config{Runtime: "docker", YAML: fmt.Sprintf(`
programs:
  - name: db
    image: %[1]s
    networks: back
    hostname: Store.example
    extra_hosts: {old: 10.0.9.9}
    ports: 6379
    restart: always
    command: [redis-server, --protected-mode, "no", --save, ""]
    ready: {tcp: 6379}
  - {name: other, image: %[1]s, command: [redis-server]}
steps:
  - {on: db, run: uname -n; getent hosts old, expect: {matches: 'Store.example\s+10.0.9.9'}}
  - {on: other, run: getent hosts db || getent hosts old, expect: {exit: 2}}
  - {on: outside, run: 'redis-cli -p {{(published "db" 6379).Port}} shutdown'}
  - {on: outside, retry: 1m, run: 'redis-cli -p {{(published "db" 6379).Port}} ping'}
expect: {host.restarts: 1}`, image)})
	})
})
