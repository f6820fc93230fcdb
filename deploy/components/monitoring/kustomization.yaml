apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
resources:
  - scraping.yaml
  - prometheus-rule.yaml
configMapGenerator:
  - name: wearline-dashboard
    files: [wearline.json=dashboard.json]
    options:
      disableNameSuffixHash: true
      labels: {grafana_dashboard: "1"}
