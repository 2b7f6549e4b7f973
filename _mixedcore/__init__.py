"""Private: what several of the four packages need. It holds no statistics."""
