# What docker-compose.yml mounts: friendships from Kafka and from Neo4j, suggestions back into Neo4j.
ranker: general
maxStaleMs: 1000
sources:
  - type: kafka
    brokers: ${KAFKA_BROKERS}
    topics: friendships

  - type: neo4j
    url: ${NEO4J_URL}
    password: ${NEO4J_PASSWORD}
    mapping:
      label: Person
      idProperty: id
      relationship: KNOWS
    follow:
      timestampProperty: updatedAt
      reconcileSeconds: 60
    writeBack:
      list: suggestions
      relationship: SUGGESTED
      # People who came by Kafka have no node yet.
      createNodes: true
