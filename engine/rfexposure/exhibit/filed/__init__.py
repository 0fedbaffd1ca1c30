"""Build the exhibit that is filed, which shows one regulator one route to compliance in about two pages."""
