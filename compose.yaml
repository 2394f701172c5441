# One Apache Kafka broker, a worker and the HTTP service, for a trial on one machine.
name: geocert

x-geocert: &geocert
  # No `image`: Compose then gives each service's build a tag of its own, and the second comes from the cache.
  build: .
  depends_on:
    kafka: { condition: service_healthy }
  volumes:
    - ./examples/geocert.toml:/etc/geocert/geocert.toml:ro
    - data:/data
  restart: unless-stopped
  stop_grace_period: 30s

x-environment: &environment
  GEOCERT_BROKERS: kafka:9092
  GEOCERT_CONFIG: /etc/geocert/geocert.toml
  GEOCERT_TABLES: /data/tables

services:
  kafka:
    image: apache/kafka:4.0.0
    ports: ["127.0.0.1:9092:9094"]
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: INNER://:9092,CONTROLLER://localhost:9093,HOST://:9094
      KAFKA_ADVERTISED_LISTENERS: INNER://kafka:9092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INNER:PLAINTEXT,CONTROLLER:PLAINTEXT,HOST:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INNER
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: 0
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "localhost:9092", --list]
      interval: 10s
      timeout: 10s
      retries: 12

  worker:
    <<: *geocert
    command: [run, --listen, "0.0.0.0:9464"]
    environment: *environment

  serve:
    <<: *geocert
    command: [serve, --listen, "0.0.0.0:8080"]
    ports: ["127.0.0.1:8080:8080"]
    environment:
      <<: *environment
      GEOCERT_READER_TOKEN: ${GEOCERT_READER_TOKEN:?set it to 16 or more random characters}
      GEOCERT_DEVICE_TOKEN: ${GEOCERT_DEVICE_TOKEN:-}
      GEOCERT_TRUSTED_TOKEN: ${GEOCERT_TRUSTED_TOKEN:-}

volumes:
  data:
  kafka:
