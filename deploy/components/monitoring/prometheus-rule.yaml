# Generated from rules.yaml by `make rules`.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: wearline
spec:
  groups:
    - name: wearline
      rules:
        - alert: WearlineDown
          # A replica that cannot be scraped counts as one with no workers.
          expr: |
            sum by (namespace) (wearline_workers_ready or 0 * up{job="wearline"}) == 0
            or absent(up{job="wearline"})
          for: 2m
          labels: {severity: critical}
          annotations:
            summary: No worker is taking calls.
        - alert: WearlineReplicaUnreachable
          expr: up{job="wearline"} == 0
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: A replica cannot be scraped.
        - alert: WearlineInternalErrors
          expr: |
            sum by (namespace, rpc) (rate(wearline_calls_total{status="INTERNAL"}[5m]))
            / sum by (namespace, rpc) (rate(wearline_calls_total[5m])) > 0.01
          for: 5m
          labels: {severity: critical}
          annotations:
            summary: Over 1% of calls end in INTERNAL.
        - alert: WearlineSheddingLoad
          expr: |
            sum by (namespace, rpc) (rate(wearline_calls_shed_total[5m]))
            / sum by (namespace, rpc) (rate(wearline_calls_total[5m])) > 0.01
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: Over 1% of calls meet a full queue.
        - alert: WearlineSlowQueue
          expr: |
            histogram_quantile(0.99,
              sum by (namespace, rpc, le) (rate(wearline_queue_seconds_bucket[5m]))) > 1
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: Over 1% of calls wait more than a second for a thread.
        - alert: WearlineWorkersRestarting
          expr: increase(wearline_worker_restarts_total[15m]) > 2.5
          labels: {severity: warning}
          annotations:
            summary: A replica keeps replacing its workers.
        - alert: WearlineCertificateExpiring
          expr: |
            max by (namespace, certificate) (
              time() + 7 * 86400 - wearline_certificate_expiry_timestamp_seconds) > 0
          for: 10m
          labels: {severity: warning}
          annotations:
            summary: A certificate in use expires within a week.
        - alert: WearlineFitsFailing
          expr: |
            sum by (namespace, model_kind) (rate(wearline_fit_failures_total[30m]))
            / sum by (namespace, model_kind) (rate(wearline_calls_total{rpc="FitModel"}[30m])) > 0.5
          for: 30m
          labels: {severity: info}
          annotations:
            summary: Over half of the fits fail.
        - alert: WearlineReadingsUnlikely
          expr: |
            sum by (namespace) (increase(wearline_warnings_total{code="UNLIKELY_READINGS"}[6h]))
            / (100 + sum by (namespace) (increase(wearline_items_total{rpc="UpdatePosterior"}[6h])))
            > 0.05
          for: 15m
          labels: {severity: warning}
          annotations:
            summary: Over 5% of updated units have readings that their model finds unlikely.
        - alert: WearlineBacktestMismatch
          expr: sum by (namespace) (increase(wearline_warnings_total{code="BACKTEST_MISMATCH"}[6h])) > 0
          labels: {severity: info}
          annotations:
            summary: A backtest's records differ from what its model predicts.
    # Silent where no bridge runs. Send these to a receiver that does not go through the bridge.
    - name: wearline-bridge
      rules:
        - alert: WearlineBridgeDown
          expr: |
            max by (namespace) (up{job="wearline-bridge"}) == 0
            or max by (namespace) (max_over_time(up{job="wearline-bridge"}[1h]))
            unless max by (namespace) (up{job="wearline-bridge"})
          for: 2m
          labels: {severity: critical}
          annotations:
            summary: No bridge answers.
        - alert: WearlineBridgeFailing
          expr: sum by (namespace, cause) (rate(wearline_bridge_failures_total[6m])) > 0
          for: 10m
          labels: {severity: critical}
          annotations:
            summary: A bridge keeps failing to decide or deliver alerts.
        - alert: WearlineBridgeAlertsUndecided
          expr: |
            sum by (namespace) (increase(wearline_bridge_alerts_total{outcome=~"undecided|truncated"}[15m])) > 0
            or sum by (namespace) (increase(wearline_bridge_dead_letters_total[15m])) > 0
          labels: {severity: warning}
          annotations:
            summary: Alerts went on undecided, were cut off by Alertmanager, or became dead letters.
        - alert: WearlineBridgeConfigRefused
          expr: min by (namespace) (wearline_bridge_config_ok) == 0
          for: 5m
          labels: {severity: warning}
          annotations:
            summary: A bridge refused a change to its files, and serves the old ones.
