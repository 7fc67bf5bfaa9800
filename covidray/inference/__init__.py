"""Inference from counts alone. Nothing here needs the network model or its kernel."""
