# For `promtool test rules`, beside the rules that scripts/manifests.js extracts.
rule_files: [rules.json]
tests:
  - name: a healthy pipeline raises nothing
    interval: 1m
    input_series:
      - { series: 'geocert_partitions{step="enrich"}', values: 12+0x60 }
      - { series: 'geocert_lag_messages{step="enrich"}', values: 2000+0x60 }
      - { series: 'geocert_watermark_age_seconds{step="classify"}', values: 80+0x60 }
      - { series: 'geocert_stalled{step="verify"}', values: 0+0x60 }
      - { series: 'geocert_input_gaps_total{step="enrich"}', values: 0+0x60 }
      - { series: geocert_broker_reachable, values: 1+0x60 }
      - { series: geocert_input_records_total, values: 0+6000x60 }
      - { series: geocert_late_records_total, values: 0+60x60 }
      - { series: 'geocert_outcomes_total{verdict="certified"}', values: 0+5800x60 }
      - { series: 'geocert_outcomes_total{verdict="refuted"}', values: 0+100x60 }
    promql_expr_test:
      - { expr: ALERTS, eval_time: 50m, exp_samples: [] }
  - name: a sick pipeline raises every alert
    interval: 1m
    input_series:
      - { series: 'geocert_partitions{step="enrich"}', values: 0+0x60 }
      - { series: 'geocert_lag_messages{step="enrich"}', values: 900000+0x60 }
      - { series: 'geocert_watermark_age_seconds{step="classify"}', values: 0+60x60 }
      - { series: 'geocert_stalled{step="verify"}', values: 1+0x60 }
      - { series: 'geocert_untrimmed{step="verify"}', values: 1+0x60 }
      - { series: 'geocert_input_gaps_total{step="enrich"}', values: 1+0x60 }
      - { series: geocert_broker_reachable, values: 0+0x60 }
      - { series: 'geocert_restarts_total{step="tables"}', values: 0+1x60 }
      - { series: geocert_input_records_total, values: 0+6000x60 }
      - { series: geocert_late_records_total, values: 0+600x60 }
      - { series: 'geocert_rejected_total{reason="malformed"}', values: 0+600x60 }
      - { series: 'geocert_outcomes_total{verdict="unverified",reason="overloaded"}', values: 0+3000x60 }
      - { series: 'geocert_outcomes_total{verdict="refuted"}', values: 0+1000x60 }
      - { series: 'geocert_http_requests_total{status="503"}', values: 0+1x60 }
    promql_expr_test:
      - expr: count(ALERTS{alertstate="firing"})
        eval_time: 50m
        exp_samples: [{ labels: "{}", value: 13 }]
