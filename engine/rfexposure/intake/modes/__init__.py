"""This package finds the modes that a document gives, each with all its inputs."""
