"""What a disease is: its settings, its graph of stages, and how long each stage lasts."""
