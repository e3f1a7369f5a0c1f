"""Prints the seconds that Mininet takes to start and to stop idle hosts on one Linux bridge."""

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
started = time.monotonic()
net.stop()
print(started - began, time.monotonic() - started)
