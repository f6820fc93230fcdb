# For `promtool test rules`. Each alert fires on a sick service, and not on a healthy one.
rule_files: [../../deploy/components/monitoring/rules.yaml]
evaluation_interval: 1m
tests:
  - name: small faults and callers' mistakes raise nothing
    interval: 1m
    input_series:
      - {series: 'up{job="wearline", instance="a"}', values: 1x60}
      - {series: 'up{job="wearline", instance="b"}', values: 1x50 0x5 1x5}
      - {series: 'wearline_workers_ready{job="wearline", instance="a"}', values: 2x60}
      - {series: 'wearline_worker_restarts_total{instance="a"}', values: 0x50 2x10}
      - {series: 'wearline_calls_total{rpc="FitModel", model_kind="lifetime", status="OK"}', values: 0+700x60}
      - {series: 'wearline_calls_total{rpc="FitModel", model_kind="lifetime", status="INVALID_ARGUMENT"}', values: 0+300x60}
      - {series: 'wearline_calls_total{rpc="FitModel", model_kind="lifetime", status="INTERNAL"}', values: 0+5x60}
      - {series: 'wearline_calls_shed_total{rpc="FitModel"}', values: 0+5x60}
      - {series: 'wearline_fit_failures_total{model_kind="lifetime"}', values: 0+300x60}
      - {series: 'wearline_queue_seconds_bucket{rpc="FitModel", le="1.0"}', values: 0+995x60}
      - {series: 'wearline_queue_seconds_bucket{rpc="FitModel", le="5.0"}', values: 0+1000x60}
      - {series: 'wearline_queue_seconds_bucket{rpc="FitModel", le="+Inf"}', values: 0+1000x60}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[1h])', eval_time: 60m, exp_samples: []}

  - name: one namespace has no workers and one cannot be scraped, while a third is well
    interval: 1m
    input_series:
      - {series: 'up{job="wearline", namespace="idle"}', values: 1x15}
      - {series: 'wearline_workers_ready{job="wearline", namespace="idle"}', values: 0x15}
      - {series: 'up{job="wearline", namespace="lost"}', values: 0x15}
      - {series: 'up{job="wearline", namespace="well"}', values: 1x15}
      - {series: 'wearline_workers_ready{job="wearline", namespace="well"}', values: 2x15}
    alert_rule_test:
      - {alertname: WearlineDown, eval_time: 1m, exp_alerts: []}
      - alertname: WearlineDown
        eval_time: 3m
        exp_alerts:
          - exp_labels: {severity: critical, namespace: idle}
            exp_annotations: &down {summary: No worker is taking calls.}
          - exp_labels: {severity: critical, namespace: lost}
            exp_annotations: *down
      - alertname: WearlineReplicaUnreachable
        eval_time: 11m
        exp_alerts:
          - exp_labels: {severity: warning, job: wearline, namespace: lost}
            exp_annotations: {summary: A replica cannot be scraped.}

  - name: there is no replica at all
    interval: 1m
    input_series:
      - {series: 'up{job="other"}', values: 1x5}
    alert_rule_test:
      - alertname: WearlineDown
        eval_time: 3m
        exp_alerts:
          - {exp_labels: {severity: critical, job: wearline}, exp_annotations: *down}

  - name: fits go wrong, and many healthy calls of another RPC do not hide it
    interval: 1m
    input_series:
      - {series: 'wearline_calls_total{rpc="EvaluateAlert", model_kind="lifetime", status="OK"}', values: 0+100000x40}
      - {series: 'wearline_calls_total{rpc="FitModel", model_kind="lifetime", status="OK"}', values: 0+98x40}
      - {series: 'wearline_calls_total{rpc="FitModel", model_kind="lifetime", status="INTERNAL"}', values: 0+2x40}
      - {series: 'wearline_calls_shed_total{rpc="FitModel"}', values: 0+2x40}
      - {series: 'wearline_fit_failures_total{model_kind="lifetime"}', values: 0+60x40}
      - {series: 'wearline_queue_seconds_bucket{rpc="FitModel", le="1.0"}', values: 0+98x40}
      - {series: 'wearline_queue_seconds_bucket{rpc="FitModel", le="5.0"}', values: 0+100x40}
      - {series: 'wearline_queue_seconds_bucket{rpc="FitModel", le="+Inf"}', values: 0+100x40}
      - {series: 'wearline_worker_restarts_total{instance="a"}', values: 0x20 1 2 3x18}
    alert_rule_test:
      - alertname: WearlineInternalErrors
        eval_time: 7m
        exp_alerts:
          - exp_labels: {severity: critical, rpc: FitModel}
            exp_annotations: {summary: Over 1% of calls end in INTERNAL.}
      - alertname: WearlineSheddingLoad
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, rpc: FitModel}
            exp_annotations: {summary: Over 1% of calls meet a full queue.}
      - alertname: WearlineSlowQueue
        eval_time: 12m
        exp_alerts:
          - exp_labels: {severity: warning, rpc: FitModel}
            exp_annotations: {summary: Over 1% of calls wait more than a second for a thread.}
      - alertname: WearlineWorkersRestarting
        eval_time: 24m
        exp_alerts:
          - exp_labels: {severity: warning, instance: a}
            exp_annotations: {summary: A replica keeps replacing its workers.}
      - {alertname: WearlineWorkersRestarting, eval_time: 40m, exp_alerts: []}
      - alertname: WearlineFitsFailing
        eval_time: 35m
        exp_alerts:
          - exp_labels: {severity: info, model_kind: lifetime}
            exp_annotations: {summary: Over half of the fits fail.}

  - name: one fleet drifts from its model, while a large one and a tiny one have a few odd units
    interval: 1m
    input_series:
      - {series: 'wearline_items_total{namespace="stale", rpc="UpdatePosterior"}', values: 0+100x60}
      - {series: 'wearline_items_total{namespace="stale", rpc="EvaluateAlert"}', values: 0+9000x60}
      - {series: 'wearline_warnings_total{namespace="stale", code="UNLIKELY_READINGS"}', values: 0+10x60}
      - {series: 'wearline_warnings_total{namespace="stale", code="BACKTEST_MISMATCH"}', values: 0x30 1x29}
      - {series: 'wearline_items_total{namespace="large", rpc="UpdatePosterior"}', values: 0+9000x60}
      - {series: 'wearline_warnings_total{namespace="large", code="UNLIKELY_READINGS"}', values: 0+20x60}
      - {series: 'wearline_warnings_total{namespace="large", code="BACKTEST_MISMATCH"}', values: 0x60}
      - {series: 'wearline_items_total{namespace="tiny", rpc="UpdatePosterior"}', values: 0x9 5x50}
      - {series: 'wearline_warnings_total{namespace="tiny", code="UNLIKELY_READINGS"}', values: 0x9 2x50}
    alert_rule_test:
      - alertname: WearlineReadingsUnlikely
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: stale}
            exp_annotations: {summary: Over 5% of updated units have readings that their model finds unlikely.}
      - {alertname: WearlineBacktestMismatch, eval_time: 25m, exp_alerts: []}
      - alertname: WearlineBacktestMismatch
        eval_time: 40m
        exp_alerts:
          - exp_labels: {severity: info, namespace: stale}
            exp_annotations: {summary: A backtest's records differ from what its model predicts.}

  - name: one replica keeps a certificate with six days left, and the authority has a month
    interval: 1m
    input_series:
      - {series: 'wearline_certificate_expiry_timestamp_seconds{pod="a", certificate="server"}', values: 518400x20}
      - {series: 'wearline_certificate_expiry_timestamp_seconds{pod="b", certificate="server"}', values: 2592000x20}
      - {series: 'wearline_certificate_expiry_timestamp_seconds{pod="a", certificate="client_ca"}', values: 2592000x20}
    alert_rule_test:
      - alertname: WearlineCertificateExpiring
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, certificate: server}
            exp_annotations: {summary: A certificate in use expires within a week.}

  - name: a bridge that fails once, and is replaced by another, raises nothing
    interval: 1m
    input_series:
      - {series: 'up{job="wearline"}', values: 1x60}
      - {series: 'wearline_workers_ready{job="wearline"}', values: 2x60}
      - {series: 'up{job="wearline-bridge", instance="a"}', values: 1x30 0 stale}
      - {series: 'up{job="wearline-bridge", instance="b"}', values: _x30 1x30}
      - {series: 'wearline_bridge_failures_total{cause="receiver"}', values: 0x20 5x40}
      - {series: 'wearline_bridge_alerts_total{outcome="dismiss"}', values: 0+100x60}
      - {series: 'wearline_bridge_alerts_total{outcome="undecided"}', values: 3x60}
      - {series: wearline_bridge_config_ok, values: 1x20 0x2 1x38}
    promql_expr_test:
      - {expr: 'count_over_time(ALERTS{alertstate="firing"}[1h])', eval_time: 60m, exp_samples: []}

  - name: bridges are down, gone, failing, given bad alerts and given bad files
    interval: 1m
    input_series:
      - {series: 'up{job="wearline-bridge", namespace="down"}', values: 0x20}
      - {series: 'up{job="wearline-bridge", namespace="gone"}', values: 1x5 stale}
      - {series: 'wearline_bridge_failures_total{cause="kafka"}', values: 0+1x20}
      - {series: 'wearline_bridge_alerts_total{outcome="truncated", namespace="a"}', values: 0x10 4x10}
      - {series: 'wearline_bridge_dead_letters_total{namespace="b"}', values: 0x10 1x10}
      - {series: wearline_bridge_config_ok, values: 0x20}
    alert_rule_test:
      - alertname: WearlineBridgeDown
        eval_time: 15m
        exp_alerts:
          - {exp_labels: {severity: critical, namespace: down}, exp_annotations: &no_bridge {summary: No bridge answers.}}
          - {exp_labels: {severity: critical, namespace: gone}, exp_annotations: *no_bridge}
      - alertname: WearlineBridgeFailing
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: critical, cause: kafka}
            exp_annotations: {summary: A bridge keeps failing to decide or deliver alerts.}
      - alertname: WearlineBridgeAlertsUndecided
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, namespace: a}
            exp_annotations: &undecided
              summary: Alerts went on undecided, were cut off by Alertmanager, or became dead letters.
          - {exp_labels: {severity: warning, namespace: b}, exp_annotations: *undecided}
      - alertname: WearlineBridgeConfigRefused
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning}
            exp_annotations: {summary: "A bridge refused a change to its files, and serves the old ones."}
