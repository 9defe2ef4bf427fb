"""What play leaves: results, run folders and TensorBoard curves. It knows no engine."""
