# Every HAProxy computes the same ring, so any number of them can share the traffic.
apiVersion: apps/v1
kind: Deployment
metadata:
  name: slotwise-haproxy
spec:
  replicas: 2
  selector:
    matchLabels: { app: slotwise-haproxy }
  template:
    metadata:
      labels: { app: slotwise-haproxy }
    spec:
      enableServiceLinks: false
      containers:
        - name: haproxy
          image: haproxy:2.6
          ports:
            - { name: http, containerPort: 8080 }
          env:
            - name: NAMESPACE
              valueFrom:
                fieldRef: { fieldPath: metadata.namespace }
            - { name: SLOTWISE_BIND, value: ":8080" }
            # Full names, since HAProxy's resolver uses no search domains.
            - { name: SLOTWISE_REPLICA_1, value: "slotwise-0.slotwise-replicas.$(NAMESPACE).svc.cluster.local:8080" }
            - { name: SLOTWISE_REPLICA_2, value: "slotwise-1.slotwise-replicas.$(NAMESPACE).svc.cluster.local:8080" }
            - { name: SLOTWISE_REPLICA_3, value: "slotwise-2.slotwise-replicas.$(NAMESPACE).svc.cluster.local:8080" }
          readinessProbe:
            httpGet: { path: /readyz, port: http }
          volumeMounts:
            - { name: config, mountPath: /usr/local/etc/haproxy }
      volumes:
        - name: config
          configMap: { name: slotwise-haproxy }
---
apiVersion: v1
kind: Service
metadata:
  name: slotwise
spec:
  selector: { app: slotwise-haproxy }
  ports:
    - { name: http, port: 8080 }
