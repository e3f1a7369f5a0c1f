// Whoami prints the name that it was given and the file that it runs from.
package main

import (
	"fmt"
	"os"
)

func main() {
	file, _ := os.Executable()
	fmt.Println(os.Args[0], file)
}
