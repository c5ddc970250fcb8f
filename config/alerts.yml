# Example Prometheus alert rules. They assume one scrape job named "granch" for servers and workers.
# Every server reports the state of the whole service, so those figures are combined with max, not sum.
groups:
  - name: granch
    rules:
      - alert: GranchHistoryLost
        expr: max by (job) (granch_incidents{kind="history-lost"}) > 0
        labels: { severity: critical }
        annotations:
          summary: The store lost writes that it had acknowledged.
          description: >-
            The incident says whether to restore a backup, and from what time to send writes again.
            Set minReplicas so that a failover cannot lose them.

      - alert: GranchStoreIncident
        expr: max by (job, kind) (granch_incidents{level="error", kind!="history-lost"}) > 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "The store has the fault {{ $labels.kind }}."
          description: The dashboard and /v1/status give the cause and the fix.

      - alert: GranchIncident
        expr: max by (job, kind) (granch_incidents{level="warning", kind!="history-lost"}) > 0
        for: 1m
        labels: { severity: warning }
        annotations:
          summary: "The incident {{ $labels.kind }} is open."
          description: Read it on the dashboard. If it was intended, as a change of settings may be, dismiss it.

      - alert: GranchProcessDown
        expr: up{job="granch"} == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."
          description: See whether it runs, and whether Prometheus sends the read token.

      - alert: GranchUnavailable
        expr: granch_available == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: "{{ $labels.instance }} answers 503."
          description: The store is down or the graph is loading. The dashboard gives the cause.

      - alert: GranchNoPlanner
        expr: max by (job) (granch_planners) == 0
        for: 1m
        labels: { severity: critical }
        annotations:
          summary: No process is planning, so writes do not reach the lists.
          description: Read the servers' logs.

      - alert: GranchListsStuck
        expr: >-
          max by (job) (granch_pending_lists) > 0
          and max by (job) (rate(granch_recomputed_lists_total[2m])) == 0
        for: 2m
        labels: { severity: critical }
        annotations:
          summary: "{{ $value }} lists wait, and none is being recomputed."
          description: See that a worker runs and that no queue is paused.

      - alert: GranchListsBehind
        # With maxStaleMs on every server, a backlog reaches no reader.
        expr: max by (job) (granch_oldest_pending_seconds) > 300 unless min by (job) (granch_bounds_staleness) == 1
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "A list has waited {{ $value | humanizeDuration }} to be recomputed."
          description: Unless this follows a rebuild, set maxStaleMs or add workers.

      - alert: GranchServingOldLists
        expr: histogram_quantile(0.9, sum by (job, le) (rate(granch_served_stale_seconds_bucket[10m]))) > 300
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "One list in ten has been stale for over {{ $value | humanizeDuration }} when it is read."
          description: Set maxStaleMs, or add workers.

      - alert: GranchReadsOverdue
        expr: sum by (job) (rate(granch_overdue_reads_total[5m])) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Reads get lists that are staler than maxStaleMs, because no search is free.
          description: Add servers, or raise maxStaleMs.

      - alert: GranchRankerNeverAccepted
        expr: >-
          max by (job, ranker) (increase(granch_ranker_shown_total[6h])) > 10000
          and max by (job, ranker) (increase(granch_ranker_accepted_total[6h])) == 0
        labels: { severity: warning }
        annotations:
          summary: "Nothing that the ranker {{ $labels.ranker }} showed in six hours was accepted."
          description: See that requests or edges reach granch. If they do, take the ranker out of the experiment.

      - alert: GranchSourceFailing
        expr: max by (job, source) (granch_source_state{state=~"failed|retrying"}) == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "The source {{ $labels.source }} is failing."
          description: The dashboard and granch doctor give the cause and the fix.

      - alert: GranchSourceWarning
        expr: max by (job, source) (granch_source_warnings) > 0
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "The graph may differ from the source {{ $labels.source }}."
          description: The dashboard gives the cause, such as expired messages or a scan that waits to be confirmed.

      - alert: GranchSourceUnresolved
        expr: max by (job, source) (delta(granch_source_unresolved[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: "The source {{ $labels.source }} sends changes to rows that granch never saw."
          description: Take a new snapshot of the table.

      - alert: GranchErasedIdRevived
        expr: max by (job) (increase(granch_erasures_revived_total[1h])) > 0
        labels: { severity: warning }
        annotations:
          summary: A write brought an erased id back.
          description: If a late retry did it, erase the id again, and send an Idempotency-Key or set finalErasure.

      - alert: GranchErasedIdStillWritten
        expr: max by (job) (rate(granch_erasures_skipped_total[15m])) > 0
        for: 1h
        labels: { severity: info }
        annotations:
          summary: Events that name erased ids keep arriving, and are skipped.
          description: Your app or a source may still hold these people.

      - alert: GranchSourceBehind
        expr: max by (job, source) (granch_source_lag) > 10000
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} changes wait at the source {{ $labels.source }}."
          description: See whether it is paused.

      - alert: GranchHoldsWal
        expr: max by (job, source) (granch_source_held_bytes) > 1e9
        for: 10m
        labels: { severity: critical }
        annotations:
          summary: "PostgreSQL keeps {{ $value | humanize }}B of WAL for the source {{ $labels.source }}."
          description: >-
            See whether the source is paused or failing, or whether a transaction has been open for long.
            To free the WAL at once, stop granch and run granch detach.

      - alert: GranchWrittenListsRepaired
        expr: max by (job, source) (increase(granch_repaired_lists_total[1h])) > 0
        labels: { severity: info }
        annotations:
          summary: "{{ $labels.source }} found lists that were changed or missing, and wrote them again."
          description: Unless the database was restored, find out what else writes to these lists.

      - alert: GranchDeadLetters
        expr: max by (job) (granch_dead_letters) > 0
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} messages could not become events."
          description: Mend the cause shown on the dashboard's Operate page, then replay or discard them.

      - alert: GranchSlowReads
        expr: histogram_quantile(0.95, sum by (job, le) (rate(granch_read_duration_seconds_bucket[5m]))) > 0.25
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "One read in twenty takes over {{ $value | humanizeDuration }}."
          description: Reads with fresh=true, or with a k above the configured one, may have to search.

      - alert: GranchWrongTokens
        expr: sum by (job) (rate(granch_wrong_tokens_total[5m])) > 0.2
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: Wrong tokens keep arriving.
          description: A client has an old token, or someone is guessing.

      - alert: GranchRequestsFailing
        expr: >-
          sum by (job) (rate(granch_http_requests_total{status=~"429|5.."}[5m]))
          / sum by (job) (rate(granch_http_requests_total[5m])) > 0.01
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests fail or are shed."
          description: For 429 without wrong tokens, raise maxFreshReads or add servers. For 500, read the log.
