"""The picture that Live Preview shows, as arrays. ui/ draws it."""
