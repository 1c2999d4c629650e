"""What only Slicer needs: the nodes and segments of a scene, and the messages to and from its worker."""
