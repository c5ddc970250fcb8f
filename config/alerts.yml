# Example Prometheus alert rules. They assume one scrape job named "granch" for servers and workers.
# Every server reports the state of the whole service, so those figures are combined with max, not sum.
groups:
  - name: granch
    rules:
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
        expr: max by (job) (granch_oldest_pending_seconds) > 300
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "A list has waited {{ $value | humanizeDuration }} to be recomputed."
          description: Unless this follows a rebuild, add workers or raise epsilon.

      - alert: GranchSourceFailing
        expr: max by (job, source) (granch_source_state{state=~"failed|retrying"}) == 1
        for: 5m
        labels: { severity: critical }
        annotations:
          summary: "The source {{ $labels.source }} is failing."
          description: The dashboard and granch doctor give the cause and the fix.

      - alert: GranchSourceBehind
        expr: max by (job, source) (granch_source_lag) > 10000
        for: 10m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value }} changes wait at the source {{ $labels.source }}."
          description: See whether it is paused.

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

      - alert: GranchRequestsFailing
        expr: >-
          sum by (job) (rate(granch_http_requests_total{status=~"429|5.."}[5m]))
          / sum by (job) (rate(granch_http_requests_total[5m])) > 0.01
        for: 5m
        labels: { severity: warning }
        annotations:
          summary: "{{ $value | humanizePercentage }} of requests fail or are shed."
          description: For 429, raise maxFreshReads or add servers. For 500, read the log.
