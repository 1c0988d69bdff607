"""Which of many directions reach a surface: hours of sun, and faces that are never seen."""
