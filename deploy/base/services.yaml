# One address, for proxies and meshes that balance each call.
apiVersion: v1
kind: Service
metadata:
  name: wearline
spec:
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
    - {name: http, port: 8080, targetPort: http}
---
# Every pod's address, for clients that balance their own calls.
apiVersion: v1
kind: Service
metadata:
  name: wearline-headless
spec:
  clusterIP: None
  ports:
    - {name: grpc, port: 50051, targetPort: grpc}
