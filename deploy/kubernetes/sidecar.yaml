# A relay in the master's pod: the master feeds one replica over loopback, and leaves name the
# Service redis-relay. It needs Kubernetes 1.29 or later. docs/kubernetes.md shows how to make the
# Secret redis-auth.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: redis-master
spec:
  replicas: 1
  serviceName: redis-master
  # With the default policy, a pod that a bad update broke would block the update that mends it.
  podManagementPolicy: Parallel
  selector:
    matchLabels:
      app.kubernetes.io/name: redis-master
  template:
    metadata:
      labels:
        app.kubernetes.io/name: redis-master
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # Redis must have the time to save its dataset.
      terminationGracePeriodSeconds: 120
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        runAsGroup: 10001
        fsGroup: 10001
        fsGroupChangePolicy: OnRootMismatch
        seccompProfile:
          type: RuntimeDefault
      # A native sidecar starts before Redis and stops after it, so it gets the master's last writes.
      initContainers:
        - name: relay
          image: psync-relay:0.3.0
          restartPolicy: Always
          args:
            - --replicaof
            - 127.0.0.1
            - "6379"
            - --masterauth-file
            - /etc/redis-auth/password
            - --requirepass-file
            - /etc/redis-auth/password
            # Or the master would list its replica as 127.0.0.1.
            - --replica-announce-ip
            - $(POD_IP)
            - --dir
            - /var/lib/psync-relay/data
            - --max-disk
            - 16gb
          env:
            - name: POD_IP
              valueFrom:
                fieldRef:
                  fieldPath: status.podIP
          ports:
            - name: replication
              containerPort: 6380
            - name: http
              containerPort: 9380
          # No readiness probe: a relay in its first sync would take the master out of its Service.
          # Until it can serve, it tells leaves to try again.
          livenessProbe:
            httpGet:
              path: /livez
              port: http
            timeoutSeconds: 5
            failureThreshold: 6
            terminationGracePeriodSeconds: 10
          # The pod's address must outlive its place in the Service. A leaf that dials it after it
          # has gone gets no answer, and waits for its whole repl-timeout.
          lifecycle:
            preStop:
              exec:
                command: [bash, -c, "while psync-relay-probe 127.0.0.1:6379; do sleep 1; done; sleep 8"]
          resources:
            requests:
              cpu: 250m
              memory: 256Mi
            limits:
              memory: 1Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: backlog
              mountPath: /var/lib/psync-relay
            - name: auth
              mountPath: /etc/redis-auth
              readOnly: true
      containers:
        - name: redis
          image: redis:8.0
          # No appendonly: Redis keeps its replication id only if it starts from the RDB that it saved
          # as it stopped. With a new id, every leaf reloads.
          command: [redis-server, /etc/redis-auth/redis.conf, --dir, /data]
          ports:
            - name: redis
              containerPort: 6379
          readinessProbe:
            tcpSocket:
              port: redis
            periodSeconds: 1
          resources:
            requests:
              cpu: 250m
              memory: 1Gi
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - name: redis-data
              mountPath: /data
            - name: auth
              mountPath: /etc/redis-auth
              readOnly: true
      volumes:
        - name: auth
          secret:
            secretName: redis-auth
            defaultMode: 288 # 0440
  volumeClaimTemplates:
    - metadata:
        name: redis-data
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 5Gi
    - metadata:
        name: backlog
      spec:
        accessModes: [ReadWriteOnce]
        resources:
          requests:
            storage: 20Gi
---
apiVersion: v1
kind: Service
metadata:
  name: redis-master
spec:
  selector:
    app.kubernetes.io/name: redis-master
  ports:
    - name: redis
      port: 6379
      targetPort: redis
---
apiVersion: v1
kind: Service
metadata:
  name: redis-relay
spec:
  # No publishNotReadyAddresses, which would go on sending leaves to a pod that has stopped.
  selector:
    app.kubernetes.io/name: redis-master
  ports:
    - name: replication
      port: 6380
      targetPort: replication
