"""Readers and writers of the files that MorphoSeg takes and gives."""
