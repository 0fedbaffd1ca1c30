"""Devices as users describe them: manifests and lab tables."""
