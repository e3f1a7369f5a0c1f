package nsinit

import (
	"errors"
	"net"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/ringlab/ringlab/harness/internal/network/forward"
	"github.com/ringlab/ringlab/harness/internal/network/wan"
)

// addDevice gives the calling thread's network namespace loopback and a TUN device
// with these addresses. Unless they are the router's, it routes all else there.
func addDevice(stack wan.Stack, addresses []netip.Addr) (tun int, err error) {
	if err := prepareIPv6(stack.IPv6); err != nil {
		return 0, err
	}
	if tun, err = openTUN(); err != nil {
		return 0, err
	}
	links, err := netlink.NewHandle(unix.NETLINK_ROUTE)
	if err != nil {
		return 0, err
	}
	defer links.Close()
	device, err := links.LinkByName(deviceName)
	if err != nil {
		return 0, err
	}
	loopback := &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: 1}}
	err = errors.Join(
		links.LinkSetUp(loopback),
		links.LinkSetTxQLen(device, forward.DeviceQueue),
		links.LinkSetUp(device),
	)
	if mtu := stack.PacketSize(); mtu != device.Attrs().MTU {
		err = errors.Join(err, links.LinkSetMTU(device, mtu))
	}
	isRouter := slices.Equal(addresses, stack.RouterAddresses())
	for _, address := range addresses {
		assigned, nextHop := assignments(address, isRouter)
		for _, a := range assigned {
			err = errors.Join(err, links.AddrAdd(device, a))
		}
		if !isRouter {
			err = errors.Join(err, links.RouteAdd(&netlink.Route{LinkIndex: device.Attrs().Index, Gw: nextHop.AsSlice()}))
		}
	}
	return tun, err
}

// assignments returns what a device needs to have an address, and the router's
// address for its default route.
func assignments(address netip.Addr, isRouter bool) (_ []*netlink.Addr, nextHop netip.Addr) {
	assign := func(a netip.Addr, bits, flags int) *netlink.Addr {
		return &netlink.Addr{IPNet: &net.IPNet{IP: a.AsSlice(), Mask: net.CIDRMask(bits, a.BitLen())}, Flags: flags}
	}
	if address.Is4() {
		return []*netlink.Addr{assign(address, wan.PrefixBits, 0)}, wan.Router
	}
	flags := unix.IFA_F_NODAD
	if !isRouter {
		// Even without neighbour discovery, each next hop takes an entry in a table
		// that the whole machine shares. So the router is a host's only one.
		flags |= unix.IFA_F_NOPREFIXROUTE
	}
	bits := wan.Prefix6.Bits()
	return []*netlink.Addr{assign(wan.LinkLocal(address), bits, unix.IFA_F_NODAD), assign(address, bits, flags)}, wan.LinkLocal(wan.Router6)
}
