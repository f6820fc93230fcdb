apiVersion: autoscaling/v2
kind: HorizontalPodAutoscaler
metadata:
  name: wearline
spec:
  scaleTargetRef: {apiVersion: apps/v1, kind: Deployment, name: wearline}
  minReplicas: 2
  maxReplicas: 10
  metrics:
    - type: Resource
      resource:
        name: cpu
        target: {type: Utilization, averageUtilization: 60}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: wearline
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: wearline}
