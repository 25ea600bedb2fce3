services:
  switchpoint:
    build:
      context: .
      dockerfile: deploy/Dockerfile
    # The port is published on the host's loopback alone. Before publishing it more widely,
    # set SWITCHPOINT_API_KEY and remove --allow-unauthenticated.
    command: ["serve", "--host", "0.0.0.0", "--allow-unauthenticated"]
    ports:
      - "127.0.0.1:8000:8000"
    environment:
      SWITCHPOINT_REDIS_URL: redis://redis:6379/0
      SWITCHPOINT_API_KEY: ${SWITCHPOINT_API_KEY:-}
      SWITCHPOINT_WEBHOOK_SECRET: ${SWITCHPOINT_WEBHOOK_SECRET:-}
      SWITCHPOINT_WEBHOOK_TOKEN: ${SWITCHPOINT_WEBHOOK_TOKEN:-}
    depends_on:
      redis:
        condition: service_healthy
    stop_grace_period: 30s
    restart: unless-stopped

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
