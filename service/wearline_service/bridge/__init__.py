"""`wearline bridge`: a client that joins Alertmanager and Kafka to the service."""
