# FARKAS_API_KEYS=KEY docker compose up --scale worker=2

x-farkas: &farkas
  build: .
  init: true
  read_only: true
  tmpfs: /tmp
  restart: unless-stopped
  stop_grace_period: 30s
  depends_on:
    redis:
      condition: service_healthy

services:
  api:
    <<: *farkas
    command: api
    ports:
      - "${FARKAS_PORT:-8000}:8000"
    environment:
      FARKAS_REDIS_URL: redis://redis:6379/0
      FARKAS_API_KEYS: ${FARKAS_API_KEYS:?set it to one or more keys, separated by commas}
      FARKAS_CALLBACK_ORIGINS: ${FARKAS_CALLBACK_ORIGINS:-}
      FARKAS_CORS_ORIGINS: ${FARKAS_CORS_ORIGINS:-}
      FARKAS_PATH_PREFIX: ${FARKAS_PATH_PREFIX:-}
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz', timeout=4)"]
      interval: 10s
      start_period: 2m

  worker:
    <<: *farkas
    command: worker
    environment:
      FARKAS_REDIS_URL: redis://redis:6379/0
      FARKAS_READY_FILE: /tmp/ready
      # Each replica takes the whole machine for its own, unless these divide it.
      FARKAS_WORKERS: ${FARKAS_WORKERS:-}
      FARKAS_THREADS: ${FARKAS_THREADS:-}
      FARKAS_JOB_MEMORY: ${FARKAS_JOB_MEMORY:-}
    healthcheck:
      test: [CMD-SHELL, "find /tmp/ready -newermt '-15 seconds' | grep -q ."]
      interval: 10s
      start_period: 5m

  # It has no password, so it publishes no port.
  redis:
    image: redis:7
    restart: unless-stopped
    environment:
      SIZE: ${FARKAS_STORE_MEMORY:-4GiB}
    # Redis knows no unit such as GiB, so the size is turned into bytes.
    command:
      - sh
      - -ec
      - >-
        bytes=$$(echo "$$SIZE" | tr -d ' ' | tr a-z A-Z | sed 's/B$$//; s/I$$/i/' | numfmt --from=auto);
        exec docker-entrypoint.sh redis-server --save "" --appendonly yes --appendfsync always
        --maxmemory "$$bytes" --maxmemory-policy noeviction
    volumes:
      - jobs:/data
    healthcheck:
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]
      interval: 5s
      start_period: 2m

volumes:
  jobs:
