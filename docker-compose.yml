x-switchpoint: &switchpoint
  build:
    context: .
    dockerfile: deploy/Dockerfile
  environment:
    # These two are places inside the containers. The rest come from your shell, or from .env.
    SWITCHPOINT_REDIS_URL: redis://redis:6379/0
    SWITCHPOINT_DATA_DIR: /data
    SWITCHPOINT_EXACT_MAX_Q: ${SWITCHPOINT_EXACT_MAX_Q:-}
    SWITCHPOINT_FALLBACK: ${SWITCHPOINT_FALLBACK:-}
    SWITCHPOINT_API_KEY: ${SWITCHPOINT_API_KEY:-}
    SWITCHPOINT_ALLOWED_HOSTS: ${SWITCHPOINT_ALLOWED_HOSTS:-}
    SWITCHPOINT_WEBHOOK_SECRET: ${SWITCHPOINT_WEBHOOK_SECRET:-}
    SWITCHPOINT_WEBHOOK_TOKEN: ${SWITCHPOINT_WEBHOOK_TOKEN:-}
    SWITCHPOINT_HOSPITABLE_SECRET: ${SWITCHPOINT_HOSPITABLE_SECRET:-}
    SWITCHPOINT_SHOPIFY_SECRET: ${SWITCHPOINT_SHOPIFY_SECRET:-}
    SWITCHPOINT_APPLY_SECRET: ${SWITCHPOINT_APPLY_SECRET:-}
    SWITCHPOINT_BEDS24_TOKEN: ${SWITCHPOINT_BEDS24_TOKEN:-}
    SWITCHPOINT_BEDS24_REFRESH_TOKEN: ${SWITCHPOINT_BEDS24_REFRESH_TOKEN:-}
    SWITCHPOINT_BEDS24_URL: ${SWITCHPOINT_BEDS24_URL:-}
    SWITCHPOINT_CACHE_MB: ${SWITCHPOINT_CACHE_MB:-}
    SWITCHPOINT_SEASON_CACHE_MB: ${SWITCHPOINT_SEASON_CACHE_MB:-}
    SWITCHPOINT_GRID_TTL_DAYS: ${SWITCHPOINT_GRID_TTL_DAYS:-}
    SWITCHPOINT_SOLVE_QUEUE: ${SWITCHPOINT_SOLVE_QUEUE:-}
    SWITCHPOINT_LOG_LEVEL: ${SWITCHPOINT_LOG_LEVEL:-}
    SWITCHPOINT_DECISION_LOG: ${SWITCHPOINT_DECISION_LOG:-}
    SWITCHPOINT_ROOT_PATH: ${SWITCHPOINT_ROOT_PATH:-}
    SWITCHPOINT_KEEP_ALIVE: ${SWITCHPOINT_KEEP_ALIVE:-}
  volumes:
    - switchpoint-data:/data
  depends_on:
    redis:
      condition: service_healthy
  stop_grace_period: 30s
  restart: unless-stopped

services:
  switchpoint:
    <<: *switchpoint
    # The port is published on the host's loopback alone. Before publishing it more widely,
    # set SWITCHPOINT_API_KEY and remove --allow-unauthenticated.
    command: ["serve", "--host", "0.0.0.0", "--allow-unauthenticated"]
    ports:
      - "127.0.0.1:8000:8000"

  # The port for a tunnel or a public proxy: docker compose --profile webhooks up
  webhooks:
    <<: *switchpoint
    profiles: [webhooks]
    command: ["serve", "--host", "0.0.0.0", "--webhooks-only"]
    ports:
      - "127.0.0.1:8001:8000"

  redis:
    image: redis:7.4-alpine
    command: ["redis-server", "/etc/redis.conf"]
    volumes:
      - ./deploy/redis.conf:/etc/redis.conf:ro
      - redis-data:/data
    healthcheck:
      test: ["CMD-SHELL", "redis-cli ping | grep -q PONG"]
      interval: 5s
      timeout: 3s
      retries: 12
    restart: unless-stopped

volumes:
  redis-data:
  switchpoint-data:
