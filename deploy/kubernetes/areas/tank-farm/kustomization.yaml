apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: autotuner-tank-farm
resources: [../../gateway]
labels:
  - pairs: {area: tank-farm}
    includeSelectors: true
configMapGenerator:
  - name: autotuner
    files: [plant.yaml]
    # Under a fixed name an edit is reloaded, and does not restart the pod.
    options: {disableNameSuffixHash: true}
