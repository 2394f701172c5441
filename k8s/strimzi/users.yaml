# Reads the input and the registry, and alone writes the output and reads the inner topics.
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: geocert-worker
  labels: { strimzi.io/cluster: kafka }
spec:
  authentication: { type: scram-sha-512 }
  authorization:
    type: simple
    acls:
      - resource: { type: topic, name: geocert., patternType: prefix }
        operations: [Read, Describe, DescribeConfigs, Create]
      - resource: { type: topic, name: geocert.inner., patternType: prefix }
        operations: [Write, Delete]
      - resource: { type: topic, name: geocert.outcomes }
        operations: [Write]
      - resource: { type: topic, name: geocert.certified }
        operations: [Write]
      - resource: { type: topic, name: geocert.sources }
        operations: [Write]
      - resource: { type: topic, name: geocert.rejected }
        operations: [Write]
      - resource: { type: topic, name: geocert.exposure }
        operations: [Write]
      - resource: { type: topic, name: geocert.subscription., patternType: prefix }
        operations: [Write]
      - resource: { type: group, name: geocert., patternType: prefix }
        operations: [Read]
      - resource: { type: transactionalId, name: geocert., patternType: prefix }
        operations: [Write]
---
# The HTTP service.
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: geocert-serve
  labels: { strimzi.io/cluster: kafka }
spec:
  authentication: { type: scram-sha-512 }
  authorization:
    type: simple
    acls:
      - resource: { type: topic, name: geocert.raw }
        operations: [Write]
      - resource: { type: topic, name: geocert.trusted }
        operations: [Write]
      - resource: { type: topic, name: geocert.sightings }
        operations: [Write]
      - resource: { type: topic, name: geocert.outcomes }
        operations: [Read]
      - resource: { type: topic, name: geocert.sources }
        operations: [Read]
      - resource: { type: topic, name: geocert.devices }
        operations: [Read]
      - resource: { type: group, name: geocert.reader }
        operations: [Read]
      # The console shows it. MQTT and polled feeds write it, since their senders cannot be told of a rejection.
      - resource: { type: topic, name: geocert.rejected }
        operations: [Read, Write]
      # For publishing over MQTT.
      - resource: { type: topic, name: geocert.certified }
        operations: [Read]
      - resource: { type: group, name: geocert.tap.mqtt }
        operations: [Read]
---
# For `geocert devices` and `geocert forget`. It alone writes the registry, and so can take any name.
# For `locate.quarantine_s`, give the workers Write on geocert.devices too.
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: geocert-registrar
  labels: { strimzi.io/cluster: kafka }
spec:
  authentication: { type: scram-sha-512 }
  authorization:
    type: simple
    acls:
      - resource: { type: topic, name: geocert.devices }
        operations: [Read, Write]
      - resource: { type: group, name: geocert.reader }
        operations: [Read]
      # `forget` follows the workers by their notices and by where their topics end.
      - resource: { type: topic, name: geocert.inner.notices }
        operations: [Read, Write]
      - resource: { type: topic, name: geocert., patternType: prefix }
        operations: [Describe]
---
# Whatever relays devices' own messages. It must never write to geocert.trusted or geocert.devices.
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: geocert-devices
  labels: { strimzi.io/cluster: kafka }
spec:
  authentication: { type: scram-sha-512 }
  authorization:
    type: simple
    acls:
      - resource: { type: topic, name: geocert.raw }
        operations: [Write]
---
# Gateways, trusted participants and monitors.
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: geocert-gateways
  labels: { strimzi.io/cluster: kafka }
spec:
  authentication: { type: scram-sha-512 }
  authorization:
    type: simple
    acls:
      - resource: { type: topic, name: geocert.trusted }
        operations: [Write]
      - resource: { type: topic, name: geocert.sightings }
        operations: [Write]
---
# A city platform that consumes certified records.
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: geocert-platform
  labels: { strimzi.io/cluster: kafka }
spec:
  authentication: { type: scram-sha-512 }
  authorization:
    type: simple
    acls:
      - resource: { type: topic, name: geocert.certified }
        operations: [Read]
      - resource: { type: topic, name: geocert.subscription., patternType: prefix }
        operations: [Read]
      - resource: { type: group, name: platform., patternType: prefix }
        operations: [Read]
---
# The load test and its own worker.
apiVersion: kafka.strimzi.io/v1
kind: KafkaUser
metadata:
  name: geocert-loadtest
  labels: { strimzi.io/cluster: kafka }
spec:
  authentication: { type: scram-sha-512 }
  authorization:
    type: simple
    acls:
      - resource: { type: topic, name: loadtest., patternType: prefix }
        operations: [Read, Write, Describe, Create, Delete]
      - resource: { type: group, name: loadtest., patternType: prefix }
        operations: [Read]
      - resource: { type: transactionalId, name: loadtest., patternType: prefix }
        operations: [Write]
