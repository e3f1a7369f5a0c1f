services:
  cache:
    build: {dockerfile_inline: FROM redis}
    scale: 3
    expose: [6379]
    labels: [tier=cache]
