# docker compose up, then open Grafana at http://127.0.0.1:3000 or the live page at
# http://127.0.0.1:8000. Settings go in .env: see .env.example and docs/deploying.md.

x-container: &container
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 10m, max-file: "3"}

x-livemap: &livemap
  build: .
  init: true
  cap_drop: [ALL]
  entrypoint: [sh, /compose/start.sh, /given/password]
  depends_on:
    kafka: {condition: service_healthy}

# A user's files are mounted in here. It is new at each start, so that a mistyped path, which was
# mounted as a folder, can be a file the next time.
x-given: &given
  type: tmpfs
  target: /given

x-start: &start
  type: bind
  source: ./deploy/compose
  target: /compose
  read_only: true

# A mount cannot be left out, so an unset variable mounts a harmless stand-in.
x-secrets: &secrets
  type: bind
  source: ${LIVEMAP_SECRETS:-./deploy/compose}
  target: /secrets
  read_only: true

x-log: &log
  type: bind
  source: ${LIVEMAP_LOG:-./deploy/compose}
  target: /given/log
  read_only: true

x-sources: &sources
  type: bind
  source: ${LIVEMAP_SOURCES:-./deploy/compose}
  target: /given/sources.toml
  read_only: true

x-password-file: &password-file
  type: bind
  source: ${LIVEMAP_HTTP_PASSWORD_FILE:-./deploy/compose}
  target: /given/password
  read_only: true

x-password: &password
  LIVEMAP_HTTP_PASSWORD:
  LIVEMAP_HTTP_PASSWORD_FILE:

# A variable with no value is passed on from .env or the shell, if it is set there.
x-shared-settings: &shared-settings
  # For start.sh
  LIVEMAP_LOG:
  LIVEMAP_REPLAY_FLAGS:
  LIVEMAP_SOURCES:
  # Attributes, for a log's columns and for the service
  LIVEMAP_BY:
  LIVEMAP_BY_NUMBER:
  # Kafka
  LIVEMAP_BROKERS:
  LIVEMAP_TOPIC:
  LIVEMAP_SNAPSHOT_TOPIC:
  LIVEMAP_NAME:
  LIVEMAP_PARTITIONS:
  LIVEMAP_CONNECT_TIMEOUT: ${LIVEMAP_CONNECT_TIMEOUT:-0}
  LIVEMAP_TLS:
  LIVEMAP_TLS_CA:
  LIVEMAP_TLS_CERTIFICATE:
  LIVEMAP_TLS_KEY:
  LIVEMAP_SASL_MECHANISM:
  LIVEMAP_SASL_USERNAME:
  LIVEMAP_SASL_PASSWORD:
  LIVEMAP_EVENT_HUBS:
  LIVEMAP_KAFKA_CONFIG:
  LIVEMAP_KAFKA_OPTION:
  LIVEMAP_SCHEMA_REGISTRY:
  # Logging
  LIVEMAP_LOG_FORMAT:
  LIVEMAP_LOG_LEVEL:

services:
  kafka:
    <<: *container
    image: apache/kafka:4.3.1
    ports: ["127.0.0.1:${KAFKA_PORT:-9092}:9092"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:29093
      KAFKA_LISTENERS: CONTROLLER://:29093,HOST://:9092,PLAINTEXT://:19092
      KAFKA_ADVERTISED_LISTENERS: HOST://127.0.0.1:${KAFKA_PORT:-9092},PLAINTEXT://kafka:19092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: CONTROLLER:PLAINTEXT,HOST:PLAINTEXT,PLAINTEXT:PLAINTEXT
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: PLAINTEXT
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      # By size, not by age: a stack that was stopped for a week can still be mined afresh.
      KAFKA_LOG_RETENTION_MS: "-1"
      KAFKA_LOG_RETENTION_BYTES: "1000000000"
      KAFKA_LOG_SEGMENT_BYTES: "100000000"
      # A subscriber that came first would have the snapshot topic created uncompacted.
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "localhost:19092", --list]
      interval: 15s
      timeout: 15s
      start_period: 90s
    stop_grace_period: 30s

  livemap:
    <<: [*container, *livemap]
    command: [serve]
    environment:
      <<: [*shared-settings, *password]
      # For start.sh, which names the page's port, and describes the events if they are made up
      PAGE_PORT: ${PAGE_PORT:-8000}
      LIVEMAP_SYNTHETIC:
      LIVEMAP_RATE:
      LIVEMAP_SPEED:
      # Mining
      LIVEMAP_POLICY:
      LIVEMAP_BUDGET:
      LIVEMAP_ACCURACY:
      LIVEMAP_NAME_BYTES:
      LIVEMAP_MAX_CASES:
      LIVEMAP_CASE_BYTES:
      LIVEMAP_CASE_TIMEOUT:
      LIVEMAP_END_ACTIVITY:
      LIVEMAP_AFTER_END:
      LIVEMAP_REOPEN_ACTIVITY:
      LIVEMAP_MAX_ENDED_CASES:
      LIVEMAP_EVENT_ID_WINDOW:
      LIVEMAP_GRACE:
      LIVEMAP_NODES:
      LIVEMAP_SKIP_REPEATS:
      LIVEMAP_CASE_ANALYSIS:
      LIVEMAP_VARIANT_BUDGET:
      LIVEMAP_TOP_VARIANTS:
      LIVEMAP_MAX_PATH:
      LIVEMAP_HIDE_CASE_IDS:
      LIVEMAP_HISTORY_BUDGET:
      LIVEMAP_SEGMENT_BUDGET:
      LIVEMAP_TIMEZONE:
      LIVEMAP_WORKING_HOURS:
      LIVEMAP_HOLIDAYS:
      LIVEMAP_DEADLINE:
      LIVEMAP_PAUSE_ACTIVITY:
      LIVEMAP_SKIP_UNKNOWN_RULES:
      LIVEMAP_RULES:
      LIVEMAP_DECLARE:
      LIVEMAP_DECLARE_BUDGET:
      LIVEMAP_MIN_CONFIDENCE:
      LIVEMAP_MIN_SUPPORT:
      # Users' own messages
      LIVEMAP_CASE:
      LIVEMAP_CASE_ENCODING:
      LIVEMAP_ACTIVITY:
      LIVEMAP_TIMESTAMP:
      LIVEMAP_START_TIMESTAMP:
      LIVEMAP_LIFECYCLE:
      LIVEMAP_LIFECYCLE_COLUMN:
      LIVEMAP_EVENT_ID:
      LIVEMAP_RESOURCE:
      LIVEMAP_END_MARK:
      LIVEMAP_WHERE:
      LIVEMAP_EACH:
      LIVEMAP_TIME_UNIT:
      LIVEMAP_EPOCH_UNIT:
      LIVEMAP_DATE_ORDER:
      # Service
      LIVEMAP_ADVERTISED_ADDRESS:
      LIVEMAP_SNAPSHOT_INTERVAL:
      LIVEMAP_CHECKPOINT_INTERVAL:
      LIVEMAP_SNAPSHOT_FORMAT:
      LIVEMAP_STUCK_AFTER:
      LIVEMAP_METRICS_ACTIVITIES:
      LIVEMAP_METRICS_ARCS:
      LIVEMAP_METRICS_SEGMENTS:
      LIVEMAP_NOTE:
    volumes: [*start, *secrets, *given, *password-file]
    # The health check is the image's own.
    stop_grace_period: 20s

  producer:
    <<: [*container, *livemap]
    command: [play, /given/log, /failures]
    environment:
      <<: *shared-settings
      LIVEMAP_SYNTHETIC:
      LIVEMAP_RATE:
      LIVEMAP_SPEED:
    volumes: [*start, *secrets, *given, *log, "failures:/failures"]
    # It has no port to ask.
    healthcheck: {disable: true}
    # Any policy that outlasts a restart of the host would also retry an unreadable log for ever.
    restart: on-failure:3

  gather:
    <<: [*container, *livemap]
    command: [gather, /given/sources.toml]
    environment:
      <<: [*shared-settings, *password]
      LIVEMAP_MERGE_WAIT:
      LIVEMAP_FROM_START:
      LIVEMAP_STUCK_AFTER:
    volumes: [*start, *secrets, *given, *sources, *password-file]
    healthcheck:
      # With no file of sources, it idles.
      test:
        - CMD-SHELL
        - >-
          [ -z "$$LIVEMAP_SOURCES" ] || python -c "import http.client;
          c = http.client.HTTPConnection('127.0.0.1', 8000); c.request('GET', '/readyz');
          raise SystemExit(c.getresponse().status != 200)"
      interval: 10s
      timeout: 5s
      start_period: 60s
    restart: on-failure
    stop_grace_period: 20s

  # One address for the live page, however many copies of the service there are.
  page:
    <<: *container
    image: haproxy:3.2.24-alpine
    init: true
    command: [haproxy, -f, /compose/haproxy.cfg]
    ports: ["127.0.0.1:${PAGE_PORT:-8000}:8000"]
    volumes: [*start]
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:8000/healthz"]
      interval: 10s
      timeout: 5s
      start_period: 90s
    stop_signal: SIGTERM
    depends_on: [livemap]

  prometheus:
    <<: *container
    image: prom/prometheus:v3.13.1
    entrypoint:
      [sh, /compose/prometheus.sh, /given/password, /etc/prometheus, /tmp/config, /bin/prometheus]
    environment:
      <<: *password
      LIVEMAP_SOURCES:
    command:
      - --config.file=/tmp/config/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.size=5GB
      - --log.level=warn
    ports: ["127.0.0.1:${PROMETHEUS_PORT:-9090}:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - *start
      - *given
      - *password-file
      - prometheus:/prometheus
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]
      interval: 10s
      timeout: 5s
      start_period: 60s

  grafana:
    <<: *container
    image: grafana/grafana:12.4.0
    ports: ["127.0.0.1:${GRAFANA_PORT:-3000}:3000"]
    entrypoint: [sh, /compose/grafana.sh, /given/password, /dashboards, /tmp/dashboards, /run.sh]
    environment:
      <<: *password
      PAGE_URL: ${PAGE_URL:-}
      PAGE_PORT: ${PAGE_PORT:-8000}
      GF_LOG_LEVEL: warn
      # Everyone is a viewer, and there is no account to log in to.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_AUTH_BASIC_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /tmp/dashboards/process.json
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_ANALYTICS_CHECK_FOR_UPDATES: "false"
      GF_ANALYTICS_CHECK_FOR_PLUGIN_UPDATES: "false"
      GF_PLUGINS_PREINSTALL_DISABLED: "true"
    volumes:
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/dashboards:/dashboards:ro
      - *start
      - *given
      - *password-file
      - grafana:/var/lib/grafana
    healthcheck:
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]
      interval: 10s
      timeout: 5s
      start_period: 90s
    depends_on: [prometheus]

  # Prints the addresses once they answer, and what has failed. The image is only there for its sh and wget.
  welcome:
    <<: *container
    image: haproxy:3.2.24-alpine
    init: true
    entrypoint: [sh, /compose/welcome.sh]
    command: [/given/log, /given/sources.toml, /secrets, /failures, /tmp/welcomed]
    environment:
      GRAFANA_URL: http://127.0.0.1:${GRAFANA_PORT:-3000}
      PAGE_URL: http://127.0.0.1:${PAGE_PORT:-8000}
      PROMETHEUS_URL: http://127.0.0.1:${PROMETHEUS_PORT:-9090}
      LIVEMAP_LOG:
      LIVEMAP_SOURCES:
      LIVEMAP_SECRETS:
    volumes: [*start, *given, *log, *sources, *secrets, "failures:/failures"]
    healthcheck:
      test: [CMD, test, -e, /tmp/welcomed]
      interval: 5s
      timeout: 5s
      start_period: 10m
    stop_signal: SIGTERM
    restart: "no"

volumes:
  kafka:
  prometheus:
  grafana:
  # The producer's word to welcome. It is in memory, and is empty again once both have stopped.
  failures:
    driver_opts: {type: tmpfs, device: tmpfs, o: "size=64k,mode=1777"}
