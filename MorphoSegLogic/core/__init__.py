"""What every layer shares: compiled kernels, array checks and crops, and volumes."""
