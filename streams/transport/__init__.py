"""Carries messages in and out: through Kafka, or within the process."""
