x-app: &app
  build: {context: web, args: {BASE: $SHOP_IMAGE}}
  environment:
    DATABASE_URL: postgresql://postgres@shop_db/postgres?connect_timeout=3
    CACHE_HOST: redis
  secrets: [db_password]

services:
  web:
    <<: *app
    command: serve
    init: true
    ports: ["127.0.0.1:$SHOP_PORT:8000"]
    networks: [default, back]
    depends_on:
      migrate: {condition: service_completed_successfully}
      cache: {condition: service_healthy}
    healthcheck:
      test: [CMD, python3, -c, "import socket; socket.create_connection(('127.0.0.1', 8000))"]
      interval: 1s
      retries: 60

  migrate:
    <<: *app
    command: migrate
    networks: [back]
    depends_on:
      shop_db: {condition: service_healthy}

  shop_db:
    image: $SHOP_IMAGE
    pull_policy: never
    user: postgres
    command: sh /start.sh
    environment: [PGDATA=/var/lib/postgresql/data]
    volumes: ["data:/var/lib/postgresql", "./db/start.sh:/start.sh:ro"]
    secrets: [db_password]
    networks: [back]
    stop_signal: SIGINT
    healthcheck: {test: pg_isready -h 127.0.0.1, interval: 1s, retries: 60}

  cache:
    image: $SHOP_IMAGE
    pull_policy: never
    command: redis-server --protected-mode no --save ''
    restart: unless-stopped
    mem_limit: 64m
    networks:
      back: {aliases: [redis]}
    healthcheck: {test: [CMD, redis-cli, ping], interval: 1s, retries: 60}

networks:
  back:
volumes:
  data:
secrets:
  db_password: {file: db/password.txt}
