"""What every part of scene/ shares: messages, units, colours, limits, frames, private scenes."""
