"""Free layouts over an area or dense targets, by gradients."""
