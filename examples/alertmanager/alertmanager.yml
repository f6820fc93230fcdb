route:
  receiver: wearline
  group_by: [alertname]
  # Short, so that the example is quick.
  group_wait: 1s
  group_interval: 1s
receivers:
  - name: wearline
    webhook_configs:
      - url: http://127.0.0.1:9466/alertmanager
        send_resolved: true
        max_alerts: 0
