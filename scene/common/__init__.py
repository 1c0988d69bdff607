"""What every part of scene/ shares: messages, units, preferences, colours and limits."""
