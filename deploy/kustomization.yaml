# kubectl create secret generic slotwise --from-literal=api-key=…
# kubectl apply -k deploy
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - kubernetes/replicas.yaml
  - kubernetes/haproxy.yaml
configMapGenerator:
  - name: slotwise-haproxy
    files: [haproxy.cfg]
images:
  # Point this at the image that you built and pushed.
  - name: slotwise
    newName: slotwise
    newTag: 1.0.0
