services:
  cache:
    build: {dockerfile_inline: FROM redis}
    scale: 3
    labels: [tier=cache]
