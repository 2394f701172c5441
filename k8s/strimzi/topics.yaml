# The public topics. Workers create the inner ones, with as many partitions as geocert.raw.
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: geocert.raw
  labels: { strimzi.io/cluster: kafka }
spec:
  partitions: 12
  replicas: 3
  config: { min.insync.replicas: 2, retention.ms: 259200000, message.timestamp.type: LogAppendTime }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: geocert.trusted
  labels: { strimzi.io/cluster: kafka }
spec:
  partitions: 12
  replicas: 3
  config: { min.insync.replicas: 2, retention.ms: 259200000, message.timestamp.type: LogAppendTime }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: geocert.sightings
  labels: { strimzi.io/cluster: kafka }
spec:
  partitions: 12
  replicas: 3
  config: { min.insync.replicas: 2, retention.ms: 259200000, message.timestamp.type: LogAppendTime }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: geocert.devices
  labels: { strimzi.io/cluster: kafka }
spec:
  partitions: 1
  replicas: 3
  config:
    min.insync.replicas: 2
    message.timestamp.type: LogAppendTime
    cleanup.policy: compact
    # What an entry has replaced must outlast the input that came before the change.
    min.compaction.lag.ms: 604800000
    max.compaction.lag.ms: 1209600000
    segment.ms: 86400000
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: geocert.outcomes
  labels: { strimzi.io/cluster: kafka }
spec:
  partitions: 12
  replicas: 3
  config: { min.insync.replicas: 2, retention.ms: 604800000 }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: geocert.certified
  labels: { strimzi.io/cluster: kafka }
spec:
  partitions: 12
  replicas: 3
  config: { min.insync.replicas: 2, retention.ms: 604800000 }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: geocert.sources
  labels: { strimzi.io/cluster: kafka }
spec:
  partitions: 12
  replicas: 3
  config: { min.insync.replicas: 2, retention.ms: 604800000 }
---
apiVersion: kafka.strimzi.io/v1
kind: KafkaTopic
metadata:
  name: geocert.rejected
  labels: { strimzi.io/cluster: kafka }
spec:
  partitions: 12
  replicas: 3
  config: { min.insync.replicas: 2, retention.ms: 604800000 }
