# An archive on AWS, reached through the service account's role and verified every week.
master:
  host: redis-master
  existingSecret: redis
auth:
  existingSecret: relay
archive:
  url: s3://backups/redis
  region: eu-west-1
  retention: 14d
  verify:
    enabled: true
serviceAccount:
  create: true
  annotations:
    eks.amazonaws.com/role-arn: arn:aws:iam::111122223333:role/psync-relay
