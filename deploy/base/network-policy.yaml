apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: wearline
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: wearline}
  # The server calls nobody, so no egress is allowed.
  policyTypes: [Ingress, Egress]
  ingress:
    - from:
        - podSelector:
            matchExpressions:
              - {key: wearline-client, operator: In, values: ["true"]}
        - namespaceSelector:
            matchLabels: {wearline-client: "true"}
      ports:
        - {port: grpc, protocol: TCP}
        - {port: http, protocol: TCP}
