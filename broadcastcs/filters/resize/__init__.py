"""Scaling, cropping and padding."""
