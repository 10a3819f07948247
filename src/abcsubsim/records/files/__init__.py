"""Bytes and text on disk, within limits."""
