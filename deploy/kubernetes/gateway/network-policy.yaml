apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: autotuner
spec:
  podSelector:
    matchLabels: {app.kubernetes.io/name: autotuner}
  policyTypes: [Ingress]
  ingress:
    - from:
        - namespaceSelector:
            matchLabels: {kubernetes.io/metadata.name: monitoring}
      ports:
        - port: http
