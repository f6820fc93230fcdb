apiVersion: apps/v1
kind: Deployment
metadata:
  name: wearline-bridge
spec:
  replicas: 2
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  selector:
    matchLabels: {app.kubernetes.io/name: wearline-bridge}
  template:
    metadata:
      labels: {app.kubernetes.io/name: wearline-bridge, wearline-client: "true"}
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      containers:
        - name: bridge
          image: wearline
          args: [bridge, /etc/wearline/bridge/bridge.toml]
          ports:
            - {name: webhook, containerPort: 9466}
            - {name: metrics, containerPort: 9465}
          resources:
            requests: {cpu: 250m, memory: 512Mi}
            limits: {memory: 1Gi}
          startupProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 3
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
          lifecycle:
            preStop:
              exec:
                command: [sleep, "10"]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: config, mountPath: /etc/wearline/bridge, readOnly: true}
            - {name: secrets, mountPath: /etc/wearline/secrets, readOnly: true}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 256Mi}
        - name: config
          configMap: {name: wearline-bridge}
        - name: secrets
          secret: {secretName: wearline-bridge, defaultMode: 0440}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: wearline-bridge
spec:
  maxUnavailable: 1
  selector:
    matchLabels: {app.kubernetes.io/name: wearline-bridge}
