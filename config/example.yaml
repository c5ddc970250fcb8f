# granch serve --config config/example.yaml
# Every key is optional; docs/configuration.md lists them all.

# Without redis, everything is kept in dataDir.
redis: ${REDIS_URL:-redis://127.0.0.1:6379}
prefix: granch

# Loaded once. A path is relative to this file.
# edges: friends.csv

k: 10
ranker: general
maxStaleMs: 1000
impressionGapMinutes: 30
epsilon: 0.1
measure: commute

# Any other host than loopback needs the admin token.
host: 127.0.0.1
port: 8080
adminToken: ${ADMIN_TOKEN}

# See docs/kafka.md and docs/neo4j.md.
# sources:
#   - type: kafka
#     brokers: localhost:9092
#     topics: friendships
