package forward

// SwitchOff has hosts neither send nor receive from the same moment on. What they sent
// before still arrives.
func (f *Forwarder) SwitchOff(hosts []int) {
	f.call(func() {
		for _, host := range hosts {
			f.devices[host].off++
		}
	})
}

// SwitchOn undoes one SwitchOff of a host. Nothing that it sent meanwhile gets out.
func (f *Forwarder) SwitchOn(host int) {
	f.call(func() { f.devices[host].off-- })
}
