# A StatefulSet, because its stable names keep each replica's place on HAProxy's ring.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: slotwise
spec:
  serviceName: slotwise-replicas
  replicas: 3
  podManagementPolicy: Parallel
  # Longer than the cluster's DNS keeps an old address (30 s), so the proxy has each new pod before the next one goes.
  minReadySeconds: 40
  selector:
    matchLabels: { app: slotwise }
  template:
    metadata:
      labels: { app: slotwise }
    spec:
      enableServiceLinks: false
      terminationGracePeriodSeconds: 60
      securityContext:
        fsGroup: 1000
      containers:
        - name: slotwise
          image: slotwise
          ports:
            - { name: http, containerPort: 8080 }
          env:
            - name: SLOTWISE_API_KEY
              valueFrom:
                secretKeyRef: { name: slotwise, key: api-key }
            - { name: SLOTWISE_DRAIN_MS, value: "2000" }
            - { name: SLOTWISE_WORKERS, value: "1" }
            - { name: SLOTWISE_STATE_FILE, value: /var/lib/slotwise/cells.jsonl }
          volumeMounts:
            - { name: state, mountPath: /var/lib/slotwise }
          # It loads its cells before it listens.
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 2
            failureThreshold: 60
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            periodSeconds: 2
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            timeoutSeconds: 5
          resources:
            requests: { cpu: "2", memory: 1Gi }
            limits: { memory: 2Gi }
          securityContext:
            runAsNonRoot: true
            readOnlyRootFilesystem: true
            allowPrivilegeEscalation: false
  # Kubernetes cannot add these to a running StatefulSet: delete it with --cascade=orphan, and apply again.
  volumeClaimTemplates:
    - metadata: { name: state }
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests: { storage: 2Gi }
---
apiVersion: v1
kind: Service
metadata:
  name: slotwise-replicas
spec:
  clusterIP: None
  # HAProxy checks readiness itself, and sooner than DNS would tell it.
  publishNotReadyAddresses: true
  selector: { app: slotwise }
  ports:
    - { name: http, port: 8080 }
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: slotwise
spec:
  maxUnavailable: 1
  selector:
    matchLabels: { app: slotwise }
