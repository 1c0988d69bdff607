"""Tell whether a scene has changed in a way that results depend on."""
