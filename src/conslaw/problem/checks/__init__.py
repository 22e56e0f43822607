"""What is wrong or suspect about a problem before it runs."""
