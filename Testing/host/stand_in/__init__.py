"""What the application has and slicer-core lacks. Only the tests use it."""
