apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
labels:
  - pairs:
      app.kubernetes.io/name: wearline
    includeSelectors: true
resources:
  - deployment.yaml
  - services.yaml
  - scaling.yaml
  - network-policy.yaml
images:
  - name: wearline
    newTag: 0.1.0
