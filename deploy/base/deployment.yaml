apiVersion: apps/v1
kind: Deployment
metadata:
  name: wearline
spec:
  # No `replicas`: the autoscaler owns the count, and applying would reset it.
  strategy:
    rollingUpdate: {maxUnavailable: 0, maxSurge: 1}
  template:
    spec:
      automountServiceAccountToken: false
      # Otherwise the Service named wearline sets WEARLINE_PORT to a tcp:// address.
      enableServiceLinks: false
      # The pause in preStop, the drain, and the time that the supervisor gives a stuck worker.
      terminationGracePeriodSeconds: 40
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {app.kubernetes.io/name: wearline}
      containers:
        - name: wearline
          image: wearline
          args: [serve]
          env:
            - {name: WEARLINE_HOST, value: 0.0.0.0}
            - {name: WEARLINE_HTTP_PORT, value: "8080"}
            - {name: WEARLINE_DRAIN_SECONDS, value: "20"}
            - {name: WEARLINE_TOKEN_FILE, value: /etc/wearline/tokens/tokens}
          ports:
            - {name: grpc, containerPort: 50051}
            - {name: http, containerPort: 8080}
            - {name: metrics, containerPort: 9464}
          # The CPU limit sets the number of workers.
          resources:
            requests: {cpu: "2", memory: 2Gi}
            limits: {cpu: "2", memory: 2Gi}
          # Five minutes: on a CPU unlike the build machine's, every kernel is compiled again.
          startupProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 2
            failureThreshold: 150
          readinessProbe:
            httpGet: {path: /readyz, port: metrics}
            periodSeconds: 5
            timeoutSeconds: 3
            failureThreshold: 2
          livenessProbe:
            httpGet: {path: /healthz, port: metrics}
            periodSeconds: 10
            timeoutSeconds: 5
            failureThreshold: 3
          lifecycle:
            # Keep answering while the pod's removal reaches proxies and DNS.
            preStop:
              exec:
                command: [sleep, "10"]
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities: {drop: [ALL]}
          volumeMounts:
            - {name: tmp, mountPath: /tmp}
            - {name: tokens, mountPath: /etc/wearline/tokens, readOnly: true}
      volumes:
        - name: tmp
          emptyDir: {sizeLimit: 256Mi}
        - name: tokens
          secret: {secretName: wearline-tokens, defaultMode: 0440}
