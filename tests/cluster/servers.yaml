# A master with the default 1mb backlog, about 0.9 MB/s of writes that do not commute, and leaves.
apiVersion: v1
kind: Service
metadata:
  name: master
spec:
  selector: {app: master}
  ports: [{port: 6379}]
---
apiVersion: v1
kind: Pod
metadata:
  name: master
  labels: {app: master}
spec:
  enableServiceLinks: false
  terminationGracePeriodSeconds: 1
  containers:
    - name: redis
      image: redis:8.0
      # After SHUTDOWN SAVE, it stays down until the test makes the file "start".
      command:
        - sh
        - -c
        - >-
          while [ -e /data/dump.rdb ] && [ ! -e /data/start ]; do sleep 0.2; done;
          exec redis-server --dir /data --save '' --repl-diskless-sync-delay 0 --enable-debug-command local
          --requirepass "$REDISCLI_AUTH"
      env: &login
        - name: REDISCLI_AUTH
          valueFrom: {secretKeyRef: {name: master, key: password}}
      readinessProbe: {tcpSocket: {port: 6379}, periodSeconds: 1}
      volumeMounts: [{name: data, mountPath: /data}]
    - name: writer
      image: redis:8.0
      command:
        - sh
        - -c
        - >-
          while sleep 0.2; do redis-cli -r -1 -i 0.01 eval "local n = redis.call('incr', 'counter')
          redis.call('append', 'trail' .. n % 100, n % 7)
          redis.call('set', 'pad' .. n % 100, string.rep('x', 10000))" 0 >/dev/null; done
      env: *login
  volumes: [{name: data, emptyDir: {}}]
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: leaf
spec:
  replicas: 3
  serviceName: leaf
  podManagementPolicy: Parallel
  selector:
    matchLabels: {app: leaf}
  template:
    metadata:
      labels: {app: leaf}
    spec:
      enableServiceLinks: false
      terminationGracePeriodSeconds: 1
      containers:
        - name: redis
          image: redis:8.0
          command: [redis-server, --dir, /tmp, --save, "", --enable-debug-command, local,
            --requirepass, $(REDISCLI_AUTH), --replicaof, psync-relay, "6380", --masterauth, $(RELAY_PASSWORD)]
          env:
            - &password
              name: REDISCLI_AUTH
              valueFrom: {secretKeyRef: {name: master, key: password}}
            - name: RELAY_PASSWORD
              valueFrom: {secretKeyRef: {name: relay, key: password}}
          readinessProbe:
            exec: {command: [sh, /checks/psync-relay-leaf-ready]}
            periodSeconds: 3
            timeoutSeconds: 10
          volumeMounts: [{name: checks, mountPath: /checks}]
        # Its log, with the kubelet's timestamps, shows for how long the leaf's data stood still.
        - name: reader
          image: redis:8.0
          command: [sh, -c, "while sleep 0.1; do redis-cli -r -1 -i 0.1 get counter; done"]
          env: [*password]
      volumes: [{name: checks, configMap: {name: leaf-ready}}]
