# Every key that is honoured, and some that have no effect.
version: "3.9"
name: shop
include: [parts/cache.yaml]

x-logs: &logs
  logging: {driver: json-file}

services:
  web_app:
    <<: *logs
    build:
      context: app
      dockerfile: Containerfile
      args: {FLAVOUR: plain, FROM_OUTSIDE: null}
      target: serve
      pull: true
    command: serve --greeting "it's {{.Name}}" --price $$5
    working_dir: /srv
    environment:
      ZONE: ${ZONE:-north}
      PASSWORD: ${SHOP_PASSWORD}
      UNSET: ${SHOP_NOT_SET}
      INHERITED:
    env_file:
      - app/web.env
      - {path: app/raw.env, format: raw}
      - {path: app/absent.env, required: false}
    deploy:
      replicas: 2
      resources:
        limits: {cpus: "0.1", memory: 64M, pids: 100}
      restart_policy: {condition: on-failure, max_attempts: 3}
    depends_on:
      db: {condition: service_healthy}
      migrate: {condition: service_completed_successfully}
      debugger: {condition: service_started, required: false}
    links: ["node:api"]
    extra_hosts: ["mail:10.9.9.9", "host.docker.internal:host-gateway"]
    ports: ["8080-8081:80", "0.0.0.0::53/udp"]
    healthcheck: {test: [CMD, probe], disable: true}
    networks:
      front:
        aliases: [www]
      back:
    volumes:
      - ./app:/srv:ro,z
      - {type: bind, source: app, target: /app, read_only: true, bind: {create_host_path: false}}
      - {type: volume, source: data, target: /data, volume: {nocopy: true}}
      - {type: tmpfs, target: /scratch, tmpfs: {size: 1m, mode: 0o1777}}
    tmpfs: /run:size=2m,exec
    configs:
      - {source: banner, target: /etc/banner, uid: "33", gid: "34", mode: 0o440}
    secrets: [key, {source: token, target: api-token, uid: "5", gid: "6", mode: 0o400}]
    x-ringlab: {sites: [east, west]}

  db:
    <<: *logs
    extends: {file: base/common.yaml, service: hardened}
    image: postgres:17
    pull_policy: never
    container_name: Main.DB
    hostname: primary
    user: "999"
    shm_size: 128m
    stop_signal: SIGINT
    stop_grace_period: 1m
    restart: unless-stopped
    networks: [back]
    volumes: ["data:/var/lib/postgresql:nocopy", /var/log]
    healthcheck:
      test: pg_isready -U $$POSTGRES_USER
      interval: 2s
      timeout: 1s
      retries: 4
      start_period: 9s
      start_interval: 500ms

  migrate:
    image: shop-web_app
    entrypoint: [migrate, --all]
    command: [--quiet]
    cpu_quota: 25000
    cpu_period: 50000
    mem_limit: 32m
    pids_limit: 10
    network_mode: none

  node:
    image: node
    cpus: 1.5
    ports: [{target: 3000, published: "3001", host_ip: 127.0.0.2, protocol: udp}]
    networks: [back]

  debugger:
    image: tools
    profiles: [debug]
    privileged: true

networks:
  front: {enable_ipv6: true}
  back:
volumes:
  data: {external: true}
configs:
  banner: {content: "{{ welcome }} to ${ZONE:-north}"}
secrets:
  key: {file: app/key.txt}
  token: {environment: SHOP_TOKEN}

x-ringlab:
  topology: {sites: [east, west], links: [{between: [east, west], rtt: 20ms}]}
