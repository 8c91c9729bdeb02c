"""Writes into a container's header what PyAV has no way to set.

Each function takes bytes that libav has just written for us. None reads a user's file.
"""
