apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: wearline
spec:
  # Makes `job` equal "wearline", which the rules expect.
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels: {app.kubernetes.io/name: wearline}
  podMetricsEndpoints:
    - {port: metrics, interval: 15s}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: wearline-metrics
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: wearline}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - {port: metrics, protocol: TCP}
