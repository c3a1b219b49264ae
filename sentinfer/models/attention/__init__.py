"""The default model. `equations` defines it, and its simulator, filter and smoother call those."""
