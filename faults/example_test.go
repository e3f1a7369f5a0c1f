package faults_test

import (
	"fmt"
	"log"
	"time"

	"github.com/ringlab/ringlab/faults"
)

func ExampleTimeline() {
	hosts := []faults.Host{
		{Name: "db-0", Site: "tokyo", Role: faults.RoleProgram},
		{Name: "db-1", Site: "paris", Role: faults.RoleProgram},
		{Name: "db-2", Site: "paris", Role: faults.RoleProgram},
	}
	tokyo := faults.Targets{Sites: []string{"tokyo"}}
	events, err := faults.Timeline(1, hosts,
		faults.Fault{At: 5 * time.Second, For: 10 * time.Second, Partition: &faults.Partition{Sides: []faults.Targets{tokyo, faults.Rest()}}},
		faults.Fault{At: 8 * time.Second, Crash: &faults.Targets{Hosts: []string{"db-2"}}},
	)
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range events {
		switch {
		case e.End:
			fmt.Println(e.At, e.Effect, "ends")
		case e.Impairment != nil:
			fmt.Println(e.At, e.Effect, e.Impairment.Paths)
		default:
			fmt.Println(e.At, e.Effect, hosts[e.Host].Name)
		}
	}
	// Output:
	// 5s impair [{[0] [1 2]} {[1 2] [0]}]
	// 8s crash db-2
	// 15s impair ends
}
