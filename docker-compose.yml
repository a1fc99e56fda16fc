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
  volumes:
    - files:/files

# A name with no value is passed on from your environment or your .env file, if it is set there.
x-settings: &settings
  FARKAS_REDIS_URL: redis://redis:6379/0
  FARKAS_FILES: ${FARKAS_FILES:-/files}
  FARKAS_RETENTION_SECONDS:
  FARKAS_LEASE_SECONDS:
  FARKAS_JOB_MEMORY:
  FARKAS_MAX_SOLVE_SECONDS:
  FARKAS_LOG_LEVEL:
  AWS_ACCESS_KEY_ID:
  AWS_SECRET_ACCESS_KEY:
  AWS_SESSION_TOKEN:
  AWS_DEFAULT_REGION:
  AWS_ENDPOINT_URL:

services:
  api:
    <<: *farkas
    command: api
    ports:
      - "${FARKAS_PORT:-8000}:8000"
    environment:
      <<: *settings
      FARKAS_API_KEYS: ${FARKAS_API_KEYS:?set it to one or more keys, separated by commas}
      FARKAS_PATH_PREFIX:
      FARKAS_ALLOW_ANONYMOUS:
      FARKAS_ALLOWED_HOSTS:
      FARKAS_CORS_ORIGINS:
      FARKAS_CALLBACK_ORIGINS:
      FARKAS_CALLBACK_SECONDS:
      FARKAS_MAX_BODY:
      FARKAS_MAX_UPLOADING:
      FARKAS_MAX_DOWNLOADING:
      FARKAS_MAX_NESTING:
      FARKAS_MAX_DIMENSION:
      FARKAS_MAX_ORDER:
      FARKAS_MAX_READING_SECONDS:
      FARKAS_MAX_READING_MEMORY:
      FARKAS_MAX_QUEUED_JOBS:
      FARKAS_MAX_STORED:
      FARKAS_MAX_SCENARIOS:
      FARKAS_MAX_STUDY_BYTES:
      FARKAS_MAX_RATE:
    healthcheck:
      test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8000/healthz', timeout=4)"]
      interval: 10s
      start_period: 2m

  worker:
    <<: *farkas
    command: worker
    environment:
      <<: *settings
      FARKAS_READY_FILE: /tmp/ready
      # Each replica takes the whole machine for its own, unless these two and FARKAS_JOB_MEMORY divide it.
      FARKAS_WORKERS:
      FARKAS_THREADS:
      FARKAS_SMALL_JOB_SECONDS:
      FARKAS_HARD_STOP_SECONDS:
      FARKAS_DRAIN_SECONDS:
      FARKAS_MAX_TRACE_ROWS:
    healthcheck:
      test: [CMD-SHELL, "find /tmp/ready -newermt '-15 seconds' | grep -q ."]
      interval: 10s
      start_period: 2m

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
  files:
  jobs:
