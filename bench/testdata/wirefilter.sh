# Runs a client, given as arguments, against an iperf3 server behind wirefilter,
# 10 ms away in each direction. It expects namespaces of its own, whose end
# removes all of this.
set -eu
mount -t tmpfs none /run

await() {
	for _ in $(seq 100); do
		"$@" && return
		sleep 0.1
	done
	return 1
}

{
	vde_switch --daemon --hub --tap near --sock /run/hub
	sleep infinity | wirefilter -v /run/hub:tap://far -d 10 &
	await ip link show far
	ip netns add server
	# The same socket buffers as ringlab's hosts have. They are each namespace's own.
	sysctl -w net.ipv4.tcp_wmem="4096 16384 33554432"
	ip netns exec server sysctl -w net.ipv4.tcp_rmem="4096 131072 33554432"
	ip link set far netns server
	ip address add 192.0.2.1/24 dev near
	ip link set near up
	ip -n server address add 192.0.2.2/24 dev far
	ip -n server link set far up
	ip netns exec server iperf3 --server --forceflush >/run/log &
	await grep listening /run/log
} >&2
"$@" 192.0.2.2
