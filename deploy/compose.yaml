# SLOTWISE_API_KEY=… docker compose -f deploy/compose.yaml up --build
x-replica: &replica
  build: ..
  restart: unless-stopped
  read_only: true
  stop_grace_period: 60s
  environment:
    SLOTWISE_API_KEY: ${SLOTWISE_API_KEY:?set SLOTWISE_API_KEY}
    # Longer than HAProxy takes to see /readyz fail.
    SLOTWISE_DRAIN_MS: "2000"
    SLOTWISE_STATE_FILE: /var/lib/slotwise/cells.jsonl

volumes:
  state1:
  state2:
  state3:

services:
  replica1: { <<: *replica, volumes: ["state1:/var/lib/slotwise"] }
  replica2: { <<: *replica, volumes: ["state2:/var/lib/slotwise"] }
  replica3: { <<: *replica, volumes: ["state3:/var/lib/slotwise"] }
  haproxy:
    image: haproxy:2.6
    restart: unless-stopped
    depends_on: [replica1, replica2, replica3]
    ports: ["8080:8080"]
    volumes: ["./haproxy.cfg:/usr/local/etc/haproxy/haproxy.cfg:ro"]
    environment:
      SLOTWISE_BIND: ":8080"
      SLOTWISE_REPLICA_1: replica1:8080
      SLOTWISE_REPLICA_2: replica2:8080
      SLOTWISE_REPLICA_3: replica3:8080
