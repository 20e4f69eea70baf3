"""The topics' JSON, and the messages that pass between the parts of the service."""
