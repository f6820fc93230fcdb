apiVersion: apps/v1
kind: Deployment
metadata:
  name: wearline
spec:
  template:
    spec:
      containers:
        - name: wearline
          env:
            - {name: WEARLINE_TLS_CERT, value: /etc/wearline/tls/tls.crt}
            - {name: WEARLINE_TLS_KEY, value: /etc/wearline/tls/tls.key}
          volumeMounts:
            - {name: tls, mountPath: /etc/wearline/tls, readOnly: true}
      volumes:
        - name: tls
          secret: {secretName: wearline-tls, defaultMode: 0440}
