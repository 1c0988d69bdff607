"""Which sources, probes and targets the sidebar and the selection mean."""
