format: 1
programs:
  # Like Mininet's, each host has a shell that has spoken and waits on a terminal.
  - {name: h, count: 500, command: "echo up; read line </dev/ptmx", ready: {log: up}}
steps:
  - {on: {program: h}, run: "ping -c 1 -w 10 h-$((({{.Index}} + 1) % 500))"}
