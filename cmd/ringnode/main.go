// Peers never use multipath TCP, and a listener that offers it slows the start.
//go:debug multipathtcp=0

// Ringnode is a peer-to-peer HTTP cache. Run it with --help for its flags.
package main

import (
	"os"

	"github.com/ringlab/ringlab/node"
)

func main() { os.Exit(node.Main(os.Args[1:])) }
