"""Array helpers and types, threads, and the checks on what callers pass. Nothing about light."""
