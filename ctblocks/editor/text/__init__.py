"""Changing YAML by splicing its text, so that all else in the file stays as it was typed."""
