# A playground: a master with a trickle of writes, a relay, three leaves, Prometheus and Grafana.
#   export REDIS_PASSWORD=$(openssl rand -hex 16)
#   docker compose -f deploy/compose.yaml up --build
# The password shows in `docker inspect`. Outside a playground, use masterauth-file and requirepass-file.

x-password: &password ${REDIS_PASSWORD:?set it to any password}

x-redis: &redis
  image: ${REDIS_IMAGE:-redis:8.0}
  environment:
    REDISCLI_AUTH: *password

x-leaf: &leaf
  <<: *redis
  command: [redis-server, --replicaof, relay, "6380", --masterauth, *password, --requirepass, *password]
  depends_on: [relay]

services:
  master:
    <<: *redis
    command: [redis-server, --requirepass, *password]
    ports: ["127.0.0.1:6379:6379"]

  writer:
    <<: *redis
    command: [redis-cli, -h, master, -r, "-1", -i, "0.1", incr, counter]
    restart: on-failure
    depends_on: [master]

  relay:
    image: psync-relay:0.3.0
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    command:
      [--replicaof, master, "6379", --masterauth, *password, --requirepass, *password,
       --repl-backlog-size, 512mb, --max-disk, 2gb, --archive, "file:///var/lib/psync-relay-archive"]
    read_only: true
    cap_drop: [ALL]
    security_opt: ["no-new-privileges:true"]
    mem_limit: 1g
    volumes: ["backlog:/var/lib/psync-relay", "archive:/var/lib/psync-relay-archive"]
    ports: ["127.0.0.1:6380:6380", "127.0.0.1:9380:9380"]
    depends_on: [master]

  leaf-1: *leaf
  leaf-2: *leaf
  leaf-3: *leaf

  # A new server from the archive alone: docker compose -f deploy/compose.yaml up restored
  export:
    profiles: [restore]
    image: psync-relay:0.3.0
    entrypoint: [sh, -c]
    command:
      - rm -rf restored && mkdir restored && psync-relay export
        --archive file:///var/lib/psync-relay-archive --out restored/appendonly.aof
    volumes: ["restore:/var/lib/psync-relay", "archive:/var/lib/psync-relay-archive:ro"]

  restored:
    <<: *redis
    profiles: [restore]
    # The export's files are private to the relay's user.
    user: "10001:10001"
    command: [redis-server, --dir, /restore/restored, --appendonly, "yes", --requirepass, *password]
    volumes: ["restore:/restore"]
    ports: ["127.0.0.1:6381:6379"]
    depends_on:
      export: {condition: service_completed_successfully}

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes:
      - ./prometheus/prometheus.yaml:/etc/prometheus/prometheus.yml:ro
      - ../helm/psync-relay/files/alerts.yaml:/etc/prometheus/alerts.yaml:ro
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_SECURITY_ADMIN_PASSWORD: *password
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/psync-relay.json
    volumes:
      - ./grafana/datasource.yaml:/etc/grafana/provisioning/datasources/prometheus.yaml:ro
      - ./grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/psync-relay.yaml:ro
      - ../helm/psync-relay/files/dashboard.json:/etc/grafana/dashboards/psync-relay.json:ro
    ports: ["127.0.0.1:3000:3000"]
    depends_on: [prometheus]

volumes:
  backlog:
  archive:
  restore:
