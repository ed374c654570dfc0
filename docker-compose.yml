# docker compose up --build --scale worker=3
# Set POSTGRES_PASSWORD, REDIS_PASSWORD and DASHBOARD_TOKEN, of letters and digits, in the environment or in .env.

x-rowgraft: &rowgraft
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s
  environment: &settings
    ROWGRAFT_DATABASE_URL: postgres://rowgraft:${POSTGRES_PASSWORD:?set POSTGRES_PASSWORD}@postgres/rowgraft
    ROWGRAFT_REDIS_URL: redis://:${REDIS_PASSWORD:?set REDIS_PASSWORD}@redis
    ROWGRAFT_MIGRATIONS: /migrations
  volumes:
    - ${MIGRATIONS:-./examples}:/migrations:ro
  depends_on:
    postgres: { condition: service_healthy }
    redis: { condition: service_healthy }

services:
  postgres:
    image: postgres:18
    restart: unless-stopped
    environment:
      POSTGRES_USER: rowgraft
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD}
    ports: ["127.0.0.1:5432:5432"]
    volumes: ["postgres:/var/lib/postgresql"]
    healthcheck:
      test: ["CMD", "pg_isready", "-h", "127.0.0.1", "-U", "rowgraft"]
      interval: 3s
      retries: 20

  redis:
    image: redis:7
    restart: unless-stopped
    command:
      ["redis-server", "--appendonly", "yes", "--maxmemory-policy", "noeviction", "--requirepass", "${REDIS_PASSWORD}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD}
    ports: ["127.0.0.1:6379:6379"]
    volumes: ["redis:/data"]
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 3s
      retries: 20

  worker:
    <<: *rowgraft
    command: ["worker", "--heartbeat-file", "/tmp/heartbeat"]
    healthcheck:
      test: ["CMD-SHELL", "find /tmp/heartbeat -mmin -1 | grep -q ."]
      interval: 10s

  dashboard:
    <<: *rowgraft
    command: ["dashboard", "--host", "0.0.0.0"]
    environment:
      <<: *settings
      ROWGRAFT_TOKEN: ${DASHBOARD_TOKEN:?set DASHBOARD_TOKEN}
    ports: ["127.0.0.1:3700:3700"]
    healthcheck:
      test: ["CMD", "node", "-e", "fetch('http://127.0.0.1:3700/healthz').then(({ ok }) => process.exit(ok ? 0 : 1))"]
      interval: 10s

volumes:
  postgres:
  redis:
