# What the postgres profile of docker-compose.yml mounts: friendships and blocks from tables, suggestions into one.
ranker: general
maxStaleMs: 1000
impressionGapMinutes: 30
formerFriendDays: 90

sources:
  - type: postgres
    url: ${DATABASE_URL}
    tables:
      - table: friendships
        fields: { source: user_id, target: friend_id, op: status, time: created_at }
        ops: { accepted: upsert, pending: request, declined: dismiss }
      - { table: blocks, meaning: block, fields: { source: blocker_id, target: blocked_id } }
    writeBack: { table: granch_suggestions }
