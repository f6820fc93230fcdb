apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - ../monitoring
  - deployment.yaml
  - network.yaml
configMapGenerator:
  # Add your models' files. The name stays, so a change is reloaded and no pod restarts.
  - name: wearline-bridge
    files: [bridge.toml]
    options: {disableNameSuffixHash: true}
images:
  - name: wearline
    newTag: 0.1.0
