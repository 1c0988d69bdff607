"""What has a clear line to one source: shadow rays, and where shadows begin and end."""
