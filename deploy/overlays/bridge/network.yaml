apiVersion: v1
kind: Service
metadata:
  name: wearline-bridge
spec:
  selector: {app.kubernetes.io/name: wearline-bridge}
  ports:
    - {name: webhook, port: 9466, targetPort: webhook}
---
# Alertmanager and Prometheus are taken to be in `monitoring`. Egress is left open, since only you
# know where your receiver and brokers are.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: wearline-bridge
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: wearline-bridge}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - {port: webhook, protocol: TCP}
        - {port: metrics, protocol: TCP}
---
apiVersion: monitoring.coreos.com/v1
kind: PodMonitor
metadata:
  name: wearline-bridge
spec:
  jobLabel: app.kubernetes.io/name
  selector:
    matchLabels: {app.kubernetes.io/name: wearline-bridge}
  podMetricsEndpoints:
    - {port: metrics, interval: 15s}
