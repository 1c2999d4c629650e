"""A host for the Slicer modules outside the application: real MRML from slicer-core, and a stand-in for the rest."""
