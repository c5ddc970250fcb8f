# granch with Redis, Kafka and Neo4j on one machine, or with PostgreSQL alone. See docs/docker.md.

x-granch: &granch
  build: .
  init: true
  restart: unless-stopped
  stop_grace_period: 30s

services:
  granch:
    <<: *granch
    command:
      [
        serve,
        --config,
        /etc/granch/compose.yaml,
        --redis,
        "redis://redis:6379",
        --host,
        0.0.0.0,
        --port,
        "8080",
      ]
    environment:
      GRANCH_ADMIN_TOKEN: ${GRANCH_ADMIN_TOKEN:?set it to a long random text}
      KAFKA_BROKERS: kafka:19092
      NEO4J_URL: bolt://neo4j:7687
      NEO4J_PASSWORD: ${NEO4J_PASSWORD:?set it to at least 8 characters}
    volumes:
      - ./config/compose.yaml:/etc/granch/compose.yaml:ro
    ports:
      - 127.0.0.1:8080:8080
    depends_on:
      redis: { condition: service_healthy }
      neo4j: { condition: service_healthy }
      topics: { condition: service_completed_successfully }

  # It publishes no port, so that `--scale worker=N` works. The image's health check uses --port.
  worker:
    <<: *granch
    command: [worker, --redis, "redis://redis:6379", --port, "8080"]
    depends_on:
      granch: { condition: service_healthy }

  redis:
    image: redis:7.4
    restart: unless-stopped
    # Redis holds the log, not only a cache: it must write to disk and never evict.
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
    volumes:
      - redis:/data
    ports:
      - 127.0.0.1:6379:6379
    healthcheck:
      test: [CMD-SHELL, redis-cli ping | grep -q PONG]
      interval: 2s
      retries: 60

  kafka:
    image: apache/kafka:4.4.0
    restart: unless-stopped
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_LISTENERS: CONTAINERS://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: CONTAINERS://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTAINERS:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: CONTAINERS
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes:
      - kafka:/var/lib/kafka/data
    ports:
      - 127.0.0.1:9092:9092
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 15s
      timeout: 15s
      start_period: 1m

  # granch never creates a topic, so this does, once.
  topics:
    image: apache/kafka:4.4.0
    entrypoint: [/opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092"]
    command: [--create, --if-not-exists, --topic, friendships, --partitions, "6"]
    depends_on:
      kafka: { condition: service_healthy }

  neo4j:
    image: neo4j:5.26-community
    restart: unless-stopped
    environment:
      NEO4J_AUTH: neo4j/${NEO4J_PASSWORD:?set it to at least 8 characters}
      NEO4J_dbms_usage__report_enabled: "false"
    volumes:
      - neo4j:/data
    ports:
      - 127.0.0.1:7474:7474
      - 127.0.0.1:7687:7687
    healthcheck:
      test: [CMD-SHELL, 'cypher-shell -u neo4j -p "$${NEO4J_AUTH#*/}" "RETURN 1"']
      interval: 15s
      timeout: 15s
      start_period: 2m

  # The profile postgres: `docker compose up granch-postgres` starts these two and nothing else.
  granch-postgres:
    <<: *granch
    profiles: [postgres]
    command: [serve, --config, /etc/granch/compose-postgres.yaml, --host, 0.0.0.0, --port, "8080"]
    environment:
      GRANCH_ADMIN_TOKEN: ${GRANCH_ADMIN_TOKEN:?set it to a long random text}
      DATABASE_URL: postgres://app@postgres/app
      PGPASSWORD: ${POSTGRES_PASSWORD:-}
    volumes:
      - ./config/compose-postgres.yaml:/etc/granch/compose-postgres.yaml:ro
      - granch:/data
    ports:
      - 127.0.0.1:8081:8080
    depends_on:
      postgres: { condition: service_healthy }

  postgres:
    image: postgres:17
    profiles: [postgres]
    restart: unless-stopped
    command: [postgres, -c, wal_level=logical, -c, max_slot_wal_keep_size=10GB]
    environment:
      POSTGRES_USER: app
      # Not required here, since that would hold for the other services too. The image refuses an empty one.
      POSTGRES_PASSWORD: ${POSTGRES_PASSWORD:-}
    volumes:
      - postgres:/var/lib/postgresql/data
      - ./config/compose-postgres.sql:/docker-entrypoint-initdb.d/tables.sql:ro
    ports:
      - 127.0.0.1:5432:5432
    healthcheck:
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, app]
      interval: 2s
      retries: 60

volumes:
  granch:
  postgres:
  redis:
  kafka:
  neo4j:
