"""Read a device's manifest, and flatten it into the cases to assess."""
