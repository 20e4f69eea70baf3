# The whole stack on one machine: `docker compose up -d`, then http://localhost:3000.
# docs/guides/operations.md describes it.

x-service: &service
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: json-file
    options: {max-size: 20m, max-file: "5"}

x-build: &build
  context: .
  dockerfile: deploy/Dockerfile

x-check: &check
  interval: 10s
  timeout: 10s
  retries: 6
  start_period: 60s

services:
  kafka:
    <<: *service
    image: apache/kafka:4.1.1
    ports: ["127.0.0.1:9092:9092"]
    environment:
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_INTER_BROKER_LISTENER_NAME: STACK
      KAFKA_LISTENERS: STACK://:19092,HOST://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: STACK://kafka:19092,HOST://127.0.0.1:9092
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: STACK:PLAINTEXT,HOST:PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
      # A producer that came first would otherwise make its topic with a single partition.
      KAFKA_NUM_PARTITIONS: "8"
      # 400 days, since lost state is rebuilt from what the topics still hold.
      KAFKA_LOG_RETENTION_HOURS: "9600"
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: ["kafka:/var/lib/kafka/data"]
    healthcheck:
      <<: *check
      test: [CMD, /opt/kafka/bin/kafka-broker-api-versions.sh, --bootstrap-server, "kafka:19092"]
      interval: 20s
      timeout: 20s

  redis:
    <<: *service
    image: redis:7.4.11-alpine
    # An input is acknowledged once its effect is saved, so every write must reach the disk.
    command: [redis-server, --appendonly, "yes", --appendfsync, always, --maxmemory-policy, noeviction]
    volumes: ["redis:/data"]
    healthcheck:
      <<: *check
      test: [CMD-SHELL, "redis-cli ping | grep -q PONG"]

  postgres:
    <<: *service
    image: postgres:15.18-alpine
    shm_size: 256mb  # parallel queries and vacuums outgrow Docker's 64 MB
    stop_grace_period: 60s
    environment:
      POSTGRES_PASSWORD_FILE: /run/passwords/postgres/password
    volumes:
      - ./deploy/postgres:/docker-entrypoint-initdb.d:ro
      - postgres:/var/lib/postgresql/data
      - postgres-password:/run/passwords/postgres:ro
      - archive-password:/run/passwords/archive:ro
      - grafana-password:/run/passwords/grafana:ro
    depends_on:
      passwords: {condition: service_completed_successfully}
    healthcheck:
      <<: *check
      # Over TCP, since the server that runs the first start's script listens only on its socket.
      test: [CMD, pg_isready, -q, -h, 127.0.0.1, -U, postgres]

  # Makes PostgreSQL's passwords, on the first start. With a volume each, no service sees another's.
  passwords:
    build: *build
    network_mode: none
    entrypoint: [sh, -ec]
    command:
      - >-
        for folder in /run/passwords/*; do
        test -s $$folder/password ||
        python -c "import secrets; print(secrets.token_urlsafe(32), end='')" > $$folder/password;
        done
    volumes:
      - postgres-password:/run/passwords/postgres
      - archive-password:/run/passwords/archive
      - grafana-password:/run/passwords/grafana

  # Makes the token that the workers ask for and Prometheus sends, on the first start.
  token:
    build: *build
    network_mode: none
    entrypoint: [sh, -c]
    command:
      - >-
        test -s /run/gridahead/token ||
        python -c "import secrets; print(secrets.token_urlsafe(32), end='')" > /run/gridahead/token
    volumes: ["token:/run/gridahead"]

  worker:
    <<: *service
    build: *build
    command: [serve, --config, /etc/gridahead/areas.toml]
    deploy:
      replicas: 2
    cap_drop: [ALL]
    stop_grace_period: 30s
    ports: ["127.0.0.1::8480"]  # any free one, so that workers scale
    environment:
      GRIDAHEAD_BROKER: kafka://kafka:19092
      GRIDAHEAD_REDIS: redis://redis:6379
      GRIDAHEAD_HOST: 0.0.0.0
      GRIDAHEAD_TOKEN_FILE: /run/gridahead/token
      GRIDAHEAD_ARCHIVE: postgresql://gridahead@postgres/gridahead
      GRIDAHEAD_ARCHIVE_PASSWORD_FILE: /run/passwords/archive/password
      GRIDAHEAD_NOTIFY: ${GRIDAHEAD_NOTIFY:-}  # from the shell, or from .env
    volumes:
      - ./deploy/areas.toml:/etc/gridahead/areas.toml:ro
      - token:/run/gridahead:ro
      - archive-password:/run/passwords/archive:ro
    # Not on postgres: output waits for it in Redis, and a gate must not.
    depends_on:
      kafka: {condition: service_healthy}
      redis: {condition: service_healthy}
      passwords: {condition: service_completed_successfully}
      token: {condition: service_completed_successfully}
    healthcheck: &healthz
      <<: *check
      test:
        - CMD
        - python
        - -c
        - import http.client as h; c = h.HTTPConnection("127.0.0.1", 8480); c.request("GET", "/healthz"); exit(c.getresponse().status != 200)

  # For the areas that have `sources`: `docker compose --profile sources up -d`. Run only one.
  poller:
    <<: *service
    build: *build
    profiles: [sources]
    command: [poll, --config, /etc/gridahead/areas.toml]
    cap_drop: [ALL]
    ports: ["127.0.0.1::8480"]
    environment:
      GRIDAHEAD_BROKER: kafka://kafka:19092
      GRIDAHEAD_REDIS: redis://redis:6379
      GRIDAHEAD_HOST: 0.0.0.0
      GRIDAHEAD_TOKEN_FILE: /run/gridahead/token
      GRIDAHEAD_CACHE: /var/lib/gridahead/cache
      # From the shell, or from .env. No other service is given them.
      GRIDAHEAD_OPEN_METEO_KEY: ${GRIDAHEAD_OPEN_METEO_KEY:-}
      GRIDAHEAD_OPEN_METEO_URL: ${GRIDAHEAD_OPEN_METEO_URL:-}
      GRIDAHEAD_ENTSOE_KEY: ${GRIDAHEAD_ENTSOE_KEY:-}
      GRIDAHEAD_EIA_KEY: ${GRIDAHEAD_EIA_KEY:-}
      GRIDAHEAD_CONTACT: ${GRIDAHEAD_CONTACT:-}
    volumes:
      - ./deploy/areas.toml:/etc/gridahead/areas.toml:ro
      - token:/run/gridahead:ro
      - poller:/var/lib/gridahead
    depends_on:
      kafka: {condition: service_healthy}
      redis: {condition: service_healthy}
      token: {condition: service_completed_successfully}
    healthcheck: *healthz

  feed:
    <<: *service
    build: *build
    command: [simulate, --broker, "kafka://kafka:19092", --bookmark, /var/lib/gridahead/bookmark]
    init: true
    cap_drop: [ALL]
    volumes: ["feed:/var/lib/gridahead"]
    depends_on:
      kafka: {condition: service_healthy}
    healthcheck:
      <<: *check
      # The bookmark is written after each hour that is sent.
      test: [CMD-SHELL, "find /var/lib/gridahead/bookmark -mmin -65 | grep -q ."]

  prometheus:
    <<: *service
    image: prom/prometheus:v3.5.0
    command:
      - --config.file=/etc/prometheus/prometheus.yml
      - --storage.tsdb.path=/prometheus
      - --storage.tsdb.retention.time=90d
      - --web.external-url=http://localhost:9090
    ports: ["127.0.0.1:9090:9090"]
    volumes:
      - ./deploy/prometheus:/etc/prometheus:ro
      - token:/run/gridahead:ro
      - prometheus:/prometheus
    depends_on:
      token: {condition: service_completed_successfully}
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9090/-/ready"]

  alertmanager:
    <<: *service
    image: prom/alertmanager:v0.28.1
    command:
      - --config.file=/etc/alertmanager/alertmanager.yml
      - --storage.path=/alertmanager
      - --cluster.listen-address=
      - --web.external-url=http://localhost:9093
    ports: ["127.0.0.1:9093:9093"]
    volumes:
      - ./deploy/alertmanager:/etc/alertmanager:ro
      - alertmanager:/alertmanager
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:9093/-/ready"]

  grafana:
    <<: *service
    image: grafana/grafana:12.1.1
    ports: ["127.0.0.1:3000:3000"]
    environment:
      # Whoever is on this machine may look. There is no account, and so no default password.
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_AUTH_ANONYMOUS_ORG_ROLE: Viewer
      GF_AUTH_BASIC_ENABLED: "false"
      GF_AUTH_DISABLE_LOGIN_FORM: "true"
      GF_SECURITY_DISABLE_INITIAL_ADMIN_CREATION: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/trading.json
    volumes:
      - ./deploy/grafana/provisioning/datasources:/etc/grafana/provisioning/datasources:ro
      - ./deploy/grafana/provisioning/dashboards:/etc/grafana/provisioning/dashboards:ro
      - ./deploy/grafana/dashboards:/etc/grafana/dashboards:ro
      - grafana-password:/run/passwords/grafana:ro
    depends_on:
      passwords: {condition: service_completed_successfully}
      prometheus: {condition: service_healthy}
    healthcheck:
      <<: *check
      test: [CMD, wget, -q, -O, /dev/null, "http://127.0.0.1:3000/api/health"]

volumes:
  alertmanager:
  archive-password:
  feed:
  grafana-password:
  kafka:
  poller:
  postgres:
  postgres-password:
  prometheus:
  redis:
  token:
