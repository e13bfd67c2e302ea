# docker compose --file docker/compose.yaml up --build
services:
  redis:
    # In a file written for Redis, these two lines take the place of `image: redis`.
    build: ..
    image: respite
    command: redis-server --appendonly yes
    ports:
      # There is no password, so only this machine may connect.
      - 127.0.0.1:6379:6379
    volumes:
      - data:/data
    healthcheck:
      test: redis-cli ping
      interval: 5s
      timeout: 3s
      retries: 5

volumes:
  data:
