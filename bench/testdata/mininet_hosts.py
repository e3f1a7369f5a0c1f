"""Prints the seconds that Mininet takes to start and to stop idle hosts on one Linux bridge.

Between the two, and untimed, each host must get an answer from the next.
"""

import sys
import time

from mininet.net import Mininet
from mininet.nodelib import LinuxBridge
from mininet.topo import SingleSwitchTopo

# Mininet would otherwise raise the machine's own sysctls.
Mininet.inited = True

began = time.monotonic()
net = Mininet(topo=SingleSwitchTopo(int(sys.argv[1])), switch=LinuxBridge, controller=None)
net.start()
up = time.monotonic() - began

# All pairs would overflow the machine's ARP table.
for host, following in zip(net.hosts, net.hosts[1:] + net.hosts[:1]):
    output = host.cmd("ping -c 1 -w 10", following.IP())
    if " 1 received" not in output:
        sys.exit(f"{host} does not reach {following}: {output}")

began = time.monotonic()
net.stop()
print(up, time.monotonic() - began)
