# The set-up for several processes. See docs/deployment.md, which also shows how to make the secrets.
version: "3.8"

x-printsvc: &printsvc
  build: .
  restart: unless-stopped
  init: true
  stop_grace_period: 45s
  volumes:
    - data:/data
  environment:
    PRINTSVC_DATABASE_URL: postgresql://printsvc:${POSTGRES_PASSWORD:?set it in .env}@postgres:5432/printsvc
    PRINTSVC_BROKER_URL: redis://:${REDIS_PASSWORD:?set it in .env}@redis:6379/0
    PRINTSVC_SECRET_KEY: ${PRINTSVC_SECRET_KEY:?set it in .env}
    PRINTSVC_ADMIN_PASSWORD: ${PRINTSVC_ADMIN_PASSWORD:?set it in .env}
    PRINTSVC_ALLOWED_HOSTS: ${PRINTSVC_ALLOWED_HOSTS:-}
    PRINTSVC_PUBLIC_URL: ${PRINTSVC_PUBLIC_URL:-}
    PRINTSVC_TIME_ZONE: ${PRINTSVC_TIME_ZONE:-}
    PRINTSVC_REQUIRE_HTTPS: "on"
    # DNS-SD does not cross Docker's bridge. It needs host networking.
    PRINTSVC_DISCOVERY: "off"
  depends_on:
    postgres:
      condition: service_healthy
    redis:
      condition: service_healthy

services:
  serve:
    <<: *printsvc
    command: ["printsvc", "serve", "--host", "0.0.0.0", "--port", "8631"]
    ports:
      - "631:8631"
    healthcheck:
      test: ["CMD", "python", "-c", "import urllib.request as r; r.urlopen('http://127.0.0.1:8631/healthz')"]
      interval: 15s
      timeout: 10s
      start_period: 30s

  worker:
    <<: *printsvc
    command: ["printsvc", "worker"]
    healthcheck:
      test: ["CMD", "printsvc", "health"]
      interval: 60s
      timeout: 20s
      start_period: 30s

  postgres:
    image: postgres:15
    restart: unless-stopped
    environment:
      POSTGRES_USER: printsvc
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:?set it in .env}
    volumes:
      - postgres:/var/lib/postgresql/data
    healthcheck:
      test: ["CMD", "pg_isready", "--host", "127.0.0.1", "--username", "printsvc"]
      interval: 5s

  # It keeps nothing on disk: the database is the queue.
  redis:
    image: redis:7
    restart: unless-stopped
    command: ["redis-server", "--save", "", "--requirepass", "${REDIS_PASSWORD:?set it in .env}"]
    environment:
      REDISCLI_AUTH: ${REDIS_PASSWORD:?set it in .env}
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s

volumes:
  data:
  postgres:
