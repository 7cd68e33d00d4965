# A relay in the master's pod: the master feeds one replica over loopback, and leaves name the
# Service redis-relay. docs/kubernetes.md shows how to make the Secret redis-auth.
apiVersion: v1
kind: Pod
metadata:
  name: redis-master
  labels:
    app.kubernetes.io/name: redis-master
spec:
  automountServiceAccountToken: false
  enableServiceLinks: false
  securityContext:
    runAsNonRoot: true
    runAsUser: 10001
    runAsGroup: 10001
    fsGroup: 10001
    fsGroupChangePolicy: OnRootMismatch
    seccompProfile:
      type: RuntimeDefault
  containers:
    - name: redis
      image: redis:8.0
      command: [redis-server, /etc/redis-auth/redis.conf, --dir, /data, --appendonly, "yes"]
      ports:
        - name: redis
          containerPort: 6379
      readinessProbe:
        tcpSocket:
          port: redis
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
    - name: relay
      image: psync-relay:0.1.0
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
  volumes:
    - name: redis-data
      persistentVolumeClaim:
        claimName: redis-master
    - name: backlog
      persistentVolumeClaim:
        claimName: redis-relay
    - name: auth
      secret:
        secretName: redis-auth
        defaultMode: 288 # 0440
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
  # Leaves can still sync while the Redis container is down and the pod is not ready.
  publishNotReadyAddresses: true
  selector:
    app.kubernetes.io/name: redis-master
  ports:
    - name: replication
      port: 6380
      targetPort: replication
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: redis-master
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 5Gi
---
apiVersion: v1
kind: PersistentVolumeClaim
metadata:
  name: redis-relay
spec:
  accessModes: [ReadWriteOnce]
  resources:
    requests:
      storage: 20Gi
