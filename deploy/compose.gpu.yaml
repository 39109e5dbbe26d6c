# docker compose -f compose.yaml -f compose.gpu.yaml up
version: "3.9"

services:
  server:
    image: stdgmrf:cuda
    build: {context: .., target: cuda}
    deploy:
      resources:
        reservations:
          devices: [{driver: nvidia, count: 1, capabilities: [gpu]}]
