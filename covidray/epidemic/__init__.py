"""The individual model: disease, state, kernels, actions and costs."""
