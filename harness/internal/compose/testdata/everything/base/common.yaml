services:
  hardened:
    read_only: true
    init: true
    cap_drop: [ALL]
    cap_add: [CHOWN]
    group_add: [audio]
    security_opt: ["no-new-privileges:true"]
    sysctls: {net.core.somaxconn: 1024}
    ulimits:
      nproc: 500
      nofile: {soft: 1024, hard: 4096}
