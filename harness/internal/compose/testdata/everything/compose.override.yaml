services:
  db:
    environment: [POSTGRES_USER=shop]
    ports: !override ["127.0.0.1:5432:5432"]
