apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources: [namespace.yaml, statefulset.yaml, service.yaml, network-policy.yaml]
images:
  - name: opcua-autotuner  # add `newName` for where you have pushed it
    newTag: 0.1.0
