"""What people type or save, read safely: text, YAML, expressions and tables."""
