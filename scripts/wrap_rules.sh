#!/bin/sh
# The Prometheus Operator takes rules only inside a resource, and Kustomize cannot include a file.
set -eu
cd "$(dirname "$0")/../deploy/components/monitoring"
{
    cat <<HEAD
# Generated from rules.yaml by \`make rules\`.
apiVersion: monitoring.coreos.com/v1
kind: PrometheusRule
metadata:
  name: wearline
spec:
HEAD
    sed 's/^./  &/' rules.yaml
} >prometheus-rule.yaml
