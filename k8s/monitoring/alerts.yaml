# Without the Prometheus operator, `spec` is an ordinary rule file.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: geocert
spec:
  groups:
    - name: geocert
      rules:
        - alert: GeocertNoWorkers
          expr: absent(geocert_partitions{step="enrich"} > 0)
          for: 5m
          labels: { severity: critical }
          annotations:
            summary: No worker is reading the input.
        - alert: GeocertFallingBehind
          expr: sum(geocert_lag_messages{step="enrich"}) > 500000
          for: 10m
          labels: { severity: warning }
          annotations:
            summary: Over 500,000 notifications are unread. Add workers or partitions.
        - alert: GeocertWatermarkStalled
          expr: max(geocert_watermark_age_seconds{step="classify"}) > 600 and sum(rate(geocert_input_records_total[5m])) > 1
          for: 10m
          labels: { severity: critical }
          annotations:
            summary: Input arrives, but outcomes are over ten minutes behind the clock.
        - alert: GeocertStalled
          expr: max by (step) (geocert_stalled) > 0
          for: 2m
          labels: { severity: critical }
          annotations:
            summary: A step makes no progress. `geocert status` and the workers' logs say why.
        - alert: GeocertBrokerUnreachable
          expr: max_over_time(geocert_broker_reachable[1m]) == 0
          for: 2m
          labels: { severity: critical }
          annotations:
            summary: A pod cannot reach the brokers, or one of its topics is missing.
        - alert: GeocertInputGap
          # A gap that is found at a worker's start is in its first sample, and is no increase.
          expr: geocert_input_gaps_total > (geocert_input_gaps_total offset 1h or geocert_input_gaps_total * 0)
          labels: { severity: critical }
          annotations:
            summary: A topic was made again, or records were deleted before they were used. The log names them.
        - alert: GeocertUntrimmed
          expr: max by (step) (geocert_untrimmed) > 0
          for: 15m
          labels: { severity: warning }
          annotations:
            summary: The brokers do not trim an inner topic, so it keeps location data. Check the Delete ACL.
        - alert: GeocertRestarting
          expr: sum by (step) (increase(geocert_restarts_total[15m])) > 5
          for: 5m
          labels: { severity: warning }
          annotations:
            summary: A step keeps losing the broker or the table store. Its log has the cause.
        - alert: GeocertLateRecords
          expr: sum(rate(geocert_late_records_total[15m])) / sum(rate(geocert_input_records_total[15m])) > 0.05
          for: 15m
          labels: { severity: warning }
          annotations:
            summary: Over 5% of notifications come too late to be checked. See stream.lateness_s.
        - alert: GeocertRejecting
          expr: sum(rate(geocert_rejected_total[15m])) / sum(rate(geocert_input_records_total[15m])) > 0.05
          for: 15m
          labels: { severity: warning }
          annotations:
            summary: Over 5% of the input is rejected. The rejected table says why.
        - alert: GeocertOverloaded
          expr: sum(rate(geocert_outcomes_total{reason="overloaded"}[5m])) > 0
          for: 5m
          labels: { severity: critical }
          annotations:
            summary: A memory limit is reached, and notifications go unchecked.
        - alert: GeocertManyRefuted
          expr: sum(rate(geocert_outcomes_total{verdict="refuted"}[15m])) / sum(rate(geocert_outcomes_total[15m])) > 0.1
          for: 15m
          labels: { severity: warning }
          annotations:
            summary: Over 10% of claims are refuted, by an attack or by wrong radio settings.
        - alert: GeocertIngestFailing
          expr: sum(rate(geocert_http_requests_total{status="503"}[5m])) > 0
          for: 5m
          labels: { severity: critical }
          annotations:
            summary: The HTTP service cannot reach the broker or the tables.
