// Package sockdiag makes the kernel forget TCP connections, as `ss --kill` does.
package sockdiag
