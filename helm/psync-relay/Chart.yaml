apiVersion: v2
name: psync-relay
description: A tier of transparent Redis replication relays, each with a backlog on disk.
type: application
version: 0.3.0
appVersion: "0.3.0"
keywords:
  - redis
  - valkey
  - replication
