"""The central sulcus. Each hemisphere is reformatted to AC-PC space, the left one mirrored, and treated alike."""
