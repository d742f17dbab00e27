"""What users hand in: text, YAML, checked settings, the shipped files that they name, and their plugins."""
