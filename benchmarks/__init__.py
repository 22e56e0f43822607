"""Speed and memory, measured side by side with what a user would otherwise run."""
