// Package model is a file system that knows what a loss of power would leave of it.
//
// Names and attributes are in memory, and the bytes of each file in a file of a
// store. Changes are made in place, and what they replace is kept until they are
// synced. So a sync only forgets, and a loss of power puts the old state back.
//
// The package knows nothing of FUSE. It leaves permissions and most other checks to
// its caller, as a file system in the kernel does, and is not safe for concurrent use.
package model
