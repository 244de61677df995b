"""The labeling algorithms that find routes of negative reduced cost."""
