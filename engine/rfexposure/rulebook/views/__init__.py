"""This package tries a rule set without a device, and shows it as tables and curves."""
